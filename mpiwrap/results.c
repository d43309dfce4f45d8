#include "mpiwrap/results.h"

#include <math.h>

enum { SAMPLES = 16 };

/* The standard makes the sized types optional, and Open MPI has them only with Fortran. */
#if defined(OPEN_MPI) && !defined(MPI_REAL8)
#define MPI_REAL8 MPI_DATATYPE_NULL
#define MPI_COMPLEX16 MPI_DATATYPE_NULL
#endif
#if defined(OPEN_MPI) && !defined(MPI_REAL4)
#define MPI_REAL4 MPI_DATATYPE_NULL
#define MPI_COMPLEX8 MPI_DATATYPE_NULL
#endif

struct results results[RESULT_STREAMS];
uint64_t results_sums;
bool results_hear_sent = true;
static uint64_t reduced_at_last_pass;

void results_pass_boundary(void)
{
    results_hear_sent = results[RESULTS_REDUCED].total == reduced_at_last_pass;
    reduced_at_last_pass = results[RESULTS_REDUCED].total;
}

void results_listen_anew(void)
{
    results_hear_sent = true;
    reduced_at_last_pass = results[RESULTS_REDUCED].total;
}

struct format {
    int width; /* 0: not floating point */
    int parts;
};

static __attribute__((noinline)) struct format classify(MPI_Datatype type)
{
    if (type == MPI_DOUBLE || type == MPI_DOUBLE_PRECISION || type == MPI_REAL8)
        return (struct format){8, 1};
    if (type == MPI_FLOAT || type == MPI_REAL || type == MPI_REAL4)
        return (struct format){4, 1};
    if (type == MPI_C_DOUBLE_COMPLEX || type == MPI_DOUBLE_COMPLEX || type == MPI_COMPLEX16 ||
        type == MPI_CXX_DOUBLE_COMPLEX)
        return (struct format){8, 2};
    if (type == MPI_C_FLOAT_COMPLEX || type == MPI_COMPLEX || type == MPI_COMPLEX8 ||
        type == MPI_CXX_FLOAT_COMPLEX)
        return (struct format){4, 2};
    if (type == MPI_LONG_DOUBLE)
        return (struct format){sizeof(long double), 1};
    return (struct format){0, 0};
}

/* Converting a signalling NaN, which is what a compiler may fill unset values with, would trap. */
static inline double widen(const float *value)
{
    uint32_t bits;
    __builtin_memcpy(&bits, value, sizeof bits);
    return (bits & 0x7fffffff) > 0x7f800000 ? NAN : *(const volatile float *)value;
}

static inline double value_at(const void *data, int width, long long index)
{
    if (width == 8)
        return ((const double *)data)[index];
    return width == 4 ? widen((const float *)data + index)
                      : (double)((const long double *)data)[index];
}

/* A buffer may hold litter, which must not trap in a program that has unmasked exceptions. */
static inline double blend_of(const void *data, int width, long long count)
{
    double blend = 0, weight = 1.0 / (2 * SAMPLES);
    for (long long i = 1, step = count / SAMPLES + 1; i < count; i += step) {
        double value = value_at(data, width, i);
        uint64_t bits;
        __builtin_memcpy(&bits, &value, sizeof bits);
        unsigned exponent = (unsigned)(bits >> 52) & 0x7ff;
        if (exponent > 64 && exponent < 0x7ff)
            blend += weight * value;
        weight += 1.0 / (32 * SAMPLES);
    }
    return blend;
}

const struct result *results_note(enum result_stream stream, uint64_t site,
                                  const struct values *values)
{
    static MPI_Datatype last_type;
    static struct format format;
    if (!call_on_main_thread || values->count <= 0 || !values->data)
        return NULL;
    if (values->type != last_type) {
        last_type = values->type;
        format = classify(values->type);
    }
    if (!format.width || !is_readable(values->data))
        return NULL;
    results_sums += values->sums;
    long long count = values->count * format.parts;
    double blend = format.width == 8 ? blend_of(values->data, 8, count)
                                     : blend_of(values->data, format.width, count);
    return results_add(stream, (struct result){site, value_at(values->data, format.width, 0), blend,
                                               format.width == 4});
}
