/* CG on a 27-point stencil that is stored row by row: 328 bytes of matrix for the 32 bytes that
 * the loop changes in each row. Each rank has a cube of its own. */
#include <mpi.h>
#include <stdio.h>
#include <stdlib.h>

enum { STENCIL = 27 };

struct matrix {
    int rows, *starts, *columns;
    double *values;
};

static void *zeroed(size_t count, size_t each)
{
    void *memory = calloc(count, each);
    if (!memory)
        abort();
    return memory;
}

static struct matrix assemble(int side)
{
    int rows = side * side * side, used = 0;
    struct matrix matrix = {rows, zeroed(rows + 1, sizeof(int)),
                            zeroed((size_t)rows * STENCIL, sizeof(int)),
                            zeroed((size_t)rows * STENCIL, sizeof(double))};
    for (int row = 0; row < rows; row++) {
        for (int point = 0; point < STENCIL; point++) {
            int x = row % side + point % 3 - 1, y = row / side % side + point / 3 % 3 - 1;
            int z = row / side / side + point / 9 - 1;
            if (x < 0 || y < 0 || z < 0 || x == side || y == side || z == side)
                continue;
            matrix.columns[used] = (z * side + y) * side + x;
            matrix.values[used++] = point == STENCIL / 2 ? STENCIL - 1 : -1;
        }
        matrix.starts[row + 1] = used;
    }
    return matrix;
}

static void multiply(const struct matrix *matrix, const double *in, double *out)
{
    for (int row = 0; row < matrix->rows; row++) {
        double sum = 0;
        for (int at = matrix->starts[row]; at < matrix->starts[row + 1]; at++)
            sum += matrix->values[at] * in[matrix->columns[at]];
        out[row] = sum;
    }
}

static double dot(int count, const double *a, const double *b)
{
    double sum = 0;
    for (int i = 0; i < count; i++)
        sum += a[i] * b[i];
    MPI_Allreduce(MPI_IN_PLACE, &sum, 1, MPI_DOUBLE, MPI_SUM, MPI_COMM_WORLD);
    return sum;
}

static void solve(const struct matrix *matrix, int iterations)
{
    int rows = matrix->rows;
    double *x = zeroed(rows, sizeof *x), *r = zeroed(rows, sizeof *r);
    double *p = zeroed(rows, sizeof *p), *q = zeroed(rows, sizeof *q);
    unsigned short seed[3] = {1, 2, 3};
    for (int i = 0; i < rows; i++)
        p[i] = r[i] = erand48(seed);
    double rho = dot(rows, r, r);
    for (int iteration = 1; iteration <= iterations; iteration++) {
        multiply(matrix, p, q);
        double alpha = rho / dot(rows, p, q), last_rho = rho;
        for (int i = 0; i < rows; i++) {
            x[i] += alpha * p[i];
            r[i] -= alpha * q[i];
        }
        rho = dot(rows, r, r);
        for (int i = 0; i < rows; i++)
            p[i] = r[i] + rho / last_rho * p[i];
    }
    printf("result %.17g\n", dot(rows, x, x));
    free(x);
    free(r);
    free(p);
    free(q);
}

int main(int argc, char **argv)
{
    long side = argc == 3 ? strtol(argv[1], NULL, 10) : 0;
    if (side < 2 || side > 400) {
        fprintf(stderr, "usage: %s SIDE ITERATIONS, with a side from 2 to 400\n", argv[0]);
        return 2;
    }
    MPI_Init(&argc, &argv);
    struct matrix matrix = assemble((int)side);
    solve(&matrix, (int)strtol(argv[2], NULL, 10));
    free(matrix.starts);
    free(matrix.columns);
    free(matrix.values);
    return MPI_Finalize();
}
