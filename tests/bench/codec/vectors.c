#include "tests/bench/codec/vectors.h"

#include <errno.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "config/forms.h"

void *allocate(size_t size)
{
    void *memory = calloc(size + 1, 1);
    if (!memory) {
        fprintf(stderr, "no memory for %zu bytes\n", size);
        exit(1);
    }
    return memory;
}

double vector_at(const struct vector *vector, const void *values, size_t index)
{
    return vector->type == VALUE_F32 ? ((const float *)values)[index]
                                     : ((const double *)values)[index];
}

double vector_range(const struct vector *vector)
{
    double least = INFINITY, most = -INFINITY;
    for (size_t i = 0; i < vector->count; i++) {
        least = fmin(least, vector_at(vector, vector->values, i));
        most = fmax(most, vector_at(vector, vector->values, i));
    }
    return most - least;
}

/* The Mersenne Twister, so that the noise is that of NumPy's RandomState(seed).uniform(-1, 1). */
struct twister {
    uint32_t state[624];
    int next;
};

static struct twister twister_of(uint32_t seed)
{
    struct twister twister = {.state = {seed}};
    for (uint32_t i = 1; i < 624; i++)
        twister.state[i] = 1812433253U * (twister.state[i - 1] ^ twister.state[i - 1] >> 30) + i;
    return twister;
}

static uint32_t next_word(struct twister *twister)
{
    uint32_t *state = twister->state;
    int i = twister->next;
    twister->next = (i + 1) % 624;
    uint32_t joined = (state[i] & 0x80000000U) | (state[twister->next] & 0x7fffffffU);
    uint32_t word = state[i] = state[(i + 397) % 624] ^ joined >> 1 ^ (joined & 1) * 0x9908b0dfU;
    word ^= word >> 11;
    word ^= word << 7 & 0x9d2c5680U;
    word ^= word << 15 & 0xefc60000U;
    return word ^ word >> 18;
}

static double next_uniform(struct twister *twister)
{
    double high = next_word(twister) >> 5, low = next_word(twister) >> 6;
    return (high * 0x1p26 + low) * 0x1p-52 - 1;
}

static struct vector blank(struct shape shape)
{
    size_t count = shape_product(&shape);
    return (struct vector){"", VALUE_F64, shape, count, allocate(count * sizeof(double))};
}

static struct vector noise(struct shape shape, uint32_t seed)
{
    struct vector vector = blank(shape);
    struct twister twister = twister_of(seed);
    for (size_t i = 0; i < vector.count; i++)
        ((double *)vector.values)[i] = next_uniform(&twister);
    return vector;
}

/* Four Gaussian sources in the unit cube, times the square of the spacing. */
static struct vector bumps(struct shape shape)
{
    static const double sources[4][5] = {{1.0, .31, .42, .27, .09},
                                         {-0.8, .68, .29, .61, .12},
                                         {0.6, .57, .76, .44, .07},
                                         {-0.5, .22, .66, .79, .10}};
    struct vector vector = blank(shape);
    double spacing = 1 / (double)(shape.axis[0] + 1);
    for (size_t i = 0; i < vector.count; i++) {
        double sum = 0;
        for (int source = 0; source < 4; source++) {
            double square = 0, width = sources[source][4];
            for (size_t axis = 0, rest = i; axis < 3; rest /= shape.axis[axis++]) {
                double place =
                    (double)(rest % shape.axis[axis] + 1) / (double)(shape.axis[axis] + 1);
                square += (place - sources[source][axis + 1]) * (place - sources[source][axis + 1]);
            }
            sum += sources[source][0] * exp(-square / (2 * width * width));
        }
        ((double *)vector.values)[i] = sum * spacing * spacing;
    }
    return vector;
}

/* out <- own * u + others * (the sum of u's neighbours, zero outside the grid) */
static void apply_stencil(struct shape shape, double own, double others, const double *u,
                          double *out)
{
    size_t nx = shape.axis[0], ny = shape.axis[1], nz = shape.axis[2];
    for (size_t z = 0, i = 0; z < nz; z++)
        for (size_t y = 0; y < ny; y++)
            for (size_t x = 0; x < nx; x++, i++)
                out[i] =
                    own * u[i] +
                    others * ((z > 0 ? u[i - nx * ny] : 0) + (z + 1 < nz ? u[i + nx * ny] : 0) +
                              (y > 0 ? u[i - nx] : 0) + (y + 1 < ny ? u[i + nx] : 0) +
                              (x > 0 ? u[i - 1] : 0) + (x + 1 < nx ? u[i + 1] : 0));
}

static double dot(const double *a, const double *b, size_t count)
{
    double total = 0;
    for (size_t first = 0; first < count; first += 1024) {
        double sum = 0;
        for (size_t i = first; i < first + 1024 && i < count; i++)
            sum += a[i] * b[i];
        total += sum;
    }
    return total;
}

struct krylov {
    struct vector x, p, r;
};

/* Takes over `b`, which becomes the residual. */
static struct krylov run_cg(struct vector b, int steps)
{
    struct krylov state = {blank(b.shape), blank(b.shape), b};
    double *x = state.x.values, *p = state.p.values, *r = b.values, *q = blank(b.shape).values;
    double diagonal = b.shape.axis[2] > 1 ? 6 : 4, rho = dot(r, r, b.count);
    memcpy(p, r, b.count * sizeof *p);
    for (int step = 0; step < steps; step++) {
        apply_stencil(b.shape, diagonal, -1, p, q);
        double alpha = rho / dot(p, q, b.count), old = rho;
        for (size_t i = 0; i < b.count; i++) {
            x[i] += alpha * p[i];
            r[i] -= alpha * q[i];
        }
        rho = dot(r, r, b.count);
        for (size_t i = 0; i < b.count; i++)
            p[i] = p[i] * (rho / old) + r[i];
    }
    free(q);
    return state;
}

static struct vector cg_iterate(struct vector b, int steps)
{
    struct krylov state = run_cg(b, steps);
    free(state.p.values);
    free(state.r.values);
    return state.x;
}

static struct vector jacobi_iterate(struct vector b, int steps)
{
    struct vector x = blank(b.shape);
    double *sums = blank(b.shape).values;
    for (int step = 0; step < steps; step++) {
        apply_stencil(b.shape, 0, 1, x.values, sums);
        for (size_t i = 0; i < b.count; i++)
            ((double *)x.values)[i] = (sums[i] + ((double *)b.values)[i]) / 6;
    }
    free(sums);
    free(b.values);
    return x;
}

static void add(struct bytes *vectors, const char *name, struct vector vector)
{
    vector.name = name;
    bytes_put(vectors, &vector, sizeof vector);
}

void add_reference_vectors(struct bytes *vectors)
{
    /* The steps are half of those that take the residual to 1e-7 of its start. */
    const struct shape cube = {{128, 128, 128}};
    struct krylov cg = run_cg(bumps(cube), 228);
    add(vectors, "cg_x", cg.x);
    add(vectors, "cg_p", cg.p);
    add(vectors, "cg_r", cg.r);
    add(vectors, "jacobi_x", jacobi_iterate(bumps(cube), 200));
    add(vectors, "rough_x", cg_iterate(noise(cube, 2018), 198));
    struct vector ones = blank(cube), b = blank(cube);
    for (size_t i = 0; i < ones.count; i++)
        ((double *)ones.values)[i] = 1;
    apply_stencil(cube, 6, -1, ones.values, b.values);
    free(ones.values);
    add(vectors, "ones_x", cg_iterate(b, 138));
}

/* Some planes of a grid, with `ghosts` zeros around each in x and y. */
static struct vector slab(struct vector whole, size_t first, size_t planes, size_t ghosts)
{
    size_t nx = whole.shape.axis[0], ny = whole.shape.axis[1];
    struct vector part = blank((struct shape){{nx + 2 * ghosts, ny + 2 * ghosts, planes}});
    for (size_t z = 0; z < planes; z++)
        for (size_t y = 0; y < ny; y++)
            memcpy((double *)part.values +
                       (z * part.shape.axis[1] + y + ghosts) * part.shape.axis[0] + ghosts,
                   (double *)whole.values + ((first + z) * ny + y) * nx, nx * sizeof(double));
    return part;
}

static void add_slabs(struct bytes *vectors)
{
    struct krylov small = run_cg(bumps((struct shape){{32, 32, 40}}), 60);
    add(vectors, "slab_x", slab(small.x, 10, 10, 0));
    add(vectors, "slab_p", slab(small.p, 10, 10, 0));
    struct krylov medium = run_cg(bumps((struct shape){{64, 64, 64}}), 90);
    add(vectors, "ghost_x", slab(medium.x, 15, 18, 1));
    add(vectors, "ghost2_r", slab(medium.r, 14, 20, 2));
    struct vector stale = slab(medium.x, 15, 18, 1);
    for (size_t plane = stale.count / 18, i = 0; i < plane; i++) {
        ((double *)stale.values)[i] *= 0.9;
        ((double *)stale.values)[stale.count - 1 - i] *= 0.9;
    }
    add(vectors, "stale_x", stale);
    struct vector spent[] = {small.x, small.p, small.r, medium.x, medium.p, medium.r};
    for (int i = 0; i < 6; i++)
        free(spent[i].values);
}

void add_other_vectors(struct bytes *vectors)
{
    add_slabs(vectors);
    const struct shape box = {{96, 80, 72}};
    struct krylov early = run_cg(bumps(box), 70);
    struct vector jacobi = jacobi_iterate(bumps(box), 1000);
    add(vectors, "uneven_x", early.x);
    add(vectors, "uneven_p", early.p);
    add(vectors, "plane_x", cg_iterate(bumps((struct shape){{1000, 700, 1}}), 300));

    struct vector three = blank((struct shape){{3, 96, 80, 72}}), single = blank(box);
    struct vector mesh = blank((struct shape){{jacobi.count}});
    struct twister twister = twister_of(1);
    for (size_t i = 0; i < jacobi.count; i++) {
        double *point = (double *)three.values + 3 * i, *nodes = mesh.values;
        point[0] = vector_at(&jacobi, jacobi.values, i);
        point[1] = vector_at(&jacobi, early.x.values, jacobi.count - 1 - i);
        point[2] = 30 * vector_at(&jacobi, early.r.values, i);
        ((float *)single.values)[i] = (float)point[0];
        /* Numbered as an unstructured mesh is: near in space, but in no order. */
        size_t other = i - next_word(&twister) % (i % 61 + 1);
        nodes[i] = nodes[other];
        nodes[other] = point[0];
    }
    single.type = VALUE_F32;
    add(vectors, "three_x", three);
    add(vectors, "float_x", single);
    add(vectors, "mesh_x", mesh);
    add(vectors, "noise", noise((struct shape){{500009}}, 7));
    free(jacobi.values);
    free(early.r.values);
}

struct vector make_synthetic_vector(struct shape shape)
{
    struct vector vector = blank(shape);
    struct twister twister = twister_of(3);
    double *value = vector.values;
    for (size_t z = 0; z < shape.axis[2]; z++)
        for (size_t y = 0; y < shape.axis[1]; y++)
            for (size_t x = 0; x < shape.axis[0]; x++)
                *value++ = sin(0.05 * (double)x + cos(0.03 * (double)y)) * cos(0.04 * (double)z) +
                           1e-3 * next_uniform(&twister);
    return vector;
}

bool add_file_vector(struct bytes *vectors, char *argument, struct error *error)
{
    char *colon = strrchr(argument, ':');
    struct shape shape;
    if (!colon)
        return failure(error, "%s: expected FILE:SHAPE, such as x.f64:96x80x72", argument);
    *colon = '\0';
    if (!parse_shape(colon + 1, &shape, error))
        return false;
    FILE *file = fopen(argument, "rb");
    if (!file)
        return failure(error, "%s: %s", argument, strerror(errno));
    struct vector vector = blank(shape);
    bool fits = fread(vector.values, sizeof(double), vector.count, file) == vector.count &&
                vector.count > 0 && fgetc(file) == EOF;
    fclose(file);
    add(vectors, basename(argument), vector);
    return fits || failure(error, "%s does not hold %zu doubles", argument, vector.count);
}
