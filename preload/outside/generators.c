#include "preload/outside/generators.h"

#include "base/export.h"
#include "base/interpose.h"

#include <stdlib.h>
#include <string.h>

enum { LONGEST_FORTRAN_SEED = 64 };

/* glibc's random: the table's first word holds its type, modulo 5, once another is in use. */
static size_t table_size(const char *table)
{
    static const size_t sizes[] = {8, 32, 64, 128, 256};
    uint32_t first;
    memcpy(&first, table, sizeof first);
    return sizes[first % COUNT_OF(sizes)];
}

static char *set_table_aside(void)
{
    static int32_t spare[2];
    return initstate(1, (char *)spare, sizeof spare);
}

static void save_random(struct bytes *record)
{
    char *table = set_table_aside();
    bytes_put_blob(record, table, table_size(table));
    setstate(table);
}

static bool restore_random(struct reader *record)
{
    struct reader saved = reader_blob(record);
    char *table = set_table_aside();
    bool fits = saved.left == table_size(table);
    if (fits)
        memcpy(table, saved.at, saved.left);
    setstate(table);
    return fits;
}

/* x <- a x + c (mod 2^48), with the a and c in use. */
static uint64_t step48(unsigned short x)
{
    unsigned short words[3] = {x, 0, 0};
    jrand48(words);
    return words[0] | (uint64_t)words[1] << 16 | (uint64_t)words[2] << 32;
}

/* seed48 alone tells x, and it resets a and c. */
static void save_rand48(struct bytes *record)
{
    uint64_t c = step48(0), a = step48(1) - c;
    unsigned short state[7] = {0, 0, 0, a, a >> 16, a >> 32, c};
    memcpy(state, seed48(state), 3 * sizeof state[0]);
    lcong48(state);
    bytes_put(record, state, sizeof state);
}

static void restore_rand48(struct reader *record)
{
    unsigned short state[7];
    const void *saved = reader_take(record, sizeof state);
    if (saved)
        lcong48(memcpy(state, saved, sizeof state));
}

/* gfortran's descriptor of a vector of default integers. */
struct integer_vector {
    int32_t *data;
    ptrdiff_t offset;
    size_t element_size;
    int32_t version;
    int8_t rank, type;
    int16_t attribute;
    ptrdiff_t span, stride, lower, upper;
};

static struct integer_vector vector_of(int32_t *data, ptrdiff_t count)
{
    return (struct integer_vector){data, -1, sizeof *data, 0, 1, 1, 0, sizeof *data, 1, 1, count};
}

struct fortran_generators {
    void (*random_seed)(int32_t *size, struct integer_vector *put, struct integer_vector *get);
    int32_t (*irand)(int32_t *flag);
    void (*srand)(int32_t *seed);
};

static bool find_fortran(struct fortran_generators *fortran)
{
    fortran->random_seed = dlsym(RTLD_NEXT, "_gfortran_random_seed_i4");
    fortran->irand = dlsym(RTLD_NEXT, "_gfortran_irand");
    fortran->srand = dlsym(RTLD_NEXT, "_gfortran_srand");
    return fortran->random_seed && fortran->irand && fortran->srand;
}

static void save_fortran(struct bytes *record)
{
    struct fortran_generators fortran;
    int32_t seed[LONGEST_FORTRAN_SEED], count = 0, next = 0;
    if (find_fortran(&fortran))
        fortran.random_seed(&count, NULL, NULL);
    if (count <= 0 || count > LONGEST_FORTRAN_SEED) {
        bytes_put_blob(record, NULL, 0);
        return;
    }
    struct integer_vector vector = vector_of(seed, count);
    fortran.random_seed(NULL, NULL, &vector);
    bytes_put_blob(record, seed, count * sizeof seed[0]);
    /* RAND is x <- 16807 x (mod 2^31 - 1): one step shows x, and the inverse takes it back. */
    int32_t x = (int32_t)(fortran.irand(&next) * INT64_C(1407677000) % INT32_MAX);
    fortran.srand(&x);
    bytes_put_u32(record, x);
}

static bool restore_fortran(struct reader *record)
{
    struct fortran_generators fortran;
    int32_t seed[LONGEST_FORTRAN_SEED], count = 0;
    struct reader saved = reader_blob(record);
    if (saved.left == 0)
        return true;
    if (find_fortran(&fortran))
        fortran.random_seed(&count, NULL, NULL);
    if (saved.left != count * sizeof seed[0] || saved.left > sizeof seed)
        return false;
    struct integer_vector vector = vector_of(memcpy(seed, saved.at, saved.left), count);
    fortran.random_seed(NULL, &vector, NULL);
    int32_t x = (int32_t)reader_u32(record);
    fortran.srand(&x);
    return true;
}

void generators_save(struct bytes *record)
{
    save_random(record);
    save_rand48(record);
    save_fortran(record);
}

bool generators_restore(struct reader *record, struct error *error)
{
    bool fits = restore_random(record);
    restore_rand48(record);
    return (restore_fortran(record) && fits) ||
           failure(error, "a random generator is of another kind than at the checkpoint");
}
