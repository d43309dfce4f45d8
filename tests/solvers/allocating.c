/* Jacobi that keeps a linked queue of records, adding and freeing some in each iteration. They
 * point at each other, into themselves, at static data and at functions. The argument names the
 * allocator: malloc, realloc, aligned, mmap or mpi. */
#include "tests/solvers/model.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>

struct record {
    struct record *next;
    size_t bytes;
    double (*weigh)(double);
    const char *label;
    double *last_sample;
    double samples[];
};

static char **arguments;
static struct record *oldest, **end = &oldest;

static void *obtain(size_t bytes)
{
    void *block = NULL;
    if (variant_is(arguments, "mmap"))
        block = mmap(NULL, bytes, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    else if (variant_is(arguments, "mpi"))
        MPI_Alloc_mem((MPI_Aint)bytes, MPI_INFO_NULL, &block);
    else if (variant_is(arguments, "aligned"))
        require(posix_memalign(&block, 256, bytes) == 0, "aligned memory");
    else if (variant_is(arguments, "realloc"))
        block = realloc(strdup("a seed"), bytes);
    else
        block = malloc(bytes);
    if (!block || block == MAP_FAILED)
        abort();
    return block;
}

static void release(struct record *record)
{
    if (variant_is(arguments, "aligned"))
        require((size_t)record % 256 == 0, "the alignment that was asked for");
    if (variant_is(arguments, "mmap"))
        require(munmap(record, record->bytes) == 0, "a mapping");
    else if (variant_is(arguments, "mpi"))
        MPI_Free_mem(record);
    else
        free(record);
}

static double halve(double value)
{
    return value / 2;
}

static void push(int serial, const double *x)
{
    size_t count = serial % 9 == 0 ? POINTS : 1 + (size_t)serial * 37 % 600;
    size_t bytes = sizeof(struct record) + count * sizeof *x;
    struct record *record = obtain(bytes);
    *record = (struct record){.bytes = bytes,
                              .weigh = serial % 2 ? halve : cos,
                              .label = serial % 3 ? "short" : "somewhat longer",
                              .last_sample = record->samples + count - 1};
    memcpy(record->samples, x, count * sizeof *x);
    *end = record;
    end = &record->next;
}

static double pop(void)
{
    struct record *record = oldest;
    double value = record->weigh(*record->last_sample) + (double)strlen(record->label);
    oldest = record->next;
    release(record);
    return value;
}

int main(int argc, char **argv)
{
    struct model *model = model_start(&argc, &argv, JACOBI_DIAGONAL);
    double *x = new_vector(), total = 0;
    arguments = argv;
    /* Some of these are freed by the time of a checkpoint, and some outlive it. */
    for (int serial = 0; serial < 120; serial++)
        push(serial, model->b);
    while (!converged(model, relax(model, x))) {
        push(model->iterations, x);
        if (model->iterations % 3)
            total += pop();
    }
    while (oldest)
        total += pop();
    report_sum(model, "records", total);
    return model_finish(model, x);
}
