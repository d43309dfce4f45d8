#include "tests/bench/codec/scaling.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

#include "base/clock.h"
#include "tests/bench/codec/methods.h"

static double peak_mib(void)
{
    struct rusage usage;
    getrusage(RUSAGE_SELF, &usage);
    return (double)usage.ru_maxrss / 1024;
}

/* The first call of a process, as at a checkpoint: its scratch memory is yet to be mapped. */
static bool measure_first_call(struct shape shape, double bound, int threads)
{
    struct vector vector = make_synthetic_vector(shape);
    size_t size = vector.count * sizeof(double);
    struct bytes packed = {.data = memset(allocate(size), 1, size), .capacity = size};
    struct codec_request request = {.type = VALUE_F64, .bound = bound, .threads = threads};
    double memory = peak_mib(), began = cpu_seconds(), clock = clock_seconds();
    bool done = codec_encode(&request, vector.values, vector.count, &packed, NULL);
    double encoded = cpu_seconds(), waited = clock_seconds() - clock;
    done = done && codec_decode(packed.data, packed.size, vector.values, size, NULL);
    printf("%9.0f %7g %8d %7.2f %9.0f %9.0f %11.0f %12.1f\n", (double)size / 1e6, bound, threads,
           (double)size / (double)packed.size, (double)size / (encoded - began) / 1e6,
           (double)size / waited / 1e6, (double)size / (cpu_seconds() - encoded) / 1e6,
           peak_mib() - memory);
    bytes_free(&packed);
    free(vector.values);
    return done;
}

static void measure_in_child(struct shape shape, double bound, int threads)
{
    fflush(stdout);
    pid_t child = fork();
    if (child == 0)
        exit(!measure_first_call(shape, bound, threads));
    int status = -1;
    if (child < 0 || waitpid(child, &status, 0) < 0 || status != 0)
        exit(1);
}

void report_scaling(void)
{
    static const struct shape shapes[] = {{{128, 128, 128}}, {{200, 180, 175}}, {{320, 256, 256}}};
    printf("\n%9s %7s %8s %7s %9s %9s %11s %12s\n", "MB", "bound", "threads", "ratio", "compress",
           "by clock", "decompress", "scratch MiB");
    for (int lossless = 0; lossless < 2; lossless++) {
        for (int i = 0; i < 3; i++)
            measure_in_child(shapes[i], lossless ? 0 : 1e-4, 1);
        measure_in_child(shapes[2], lossless ? 0 : 1e-4, 2);
        measure_in_child(shapes[2], lossless ? 0 : 1e-4, 64);
    }
}

void report_small_calls(void)
{
    struct vector vector = make_synthetic_vector((struct shape){{32, 32, 32}});
    printf("\n%9s %7s %12s %14s\n", "bytes", "ratio", "compress us", "decompress us");
    for (size_t size = 64; size <= 262144; size *= 4) {
        vector.count = size / sizeof(double);
        struct trial trial = {&vector, {BOUND_LOSSLESS, 0}, .kernels = kernels_available(0)};
        struct result result = measure(OURS, &trial);
        printf("%9zu %7.2f %12.1f %14.1f\n", size, result.ratio, (double)size / result.compress,
               (double)size / result.decompress);
    }
    free(vector.values);
}
