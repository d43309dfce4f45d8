#include "tests/bench/codec/methods.h"

#include <fcntl.h>
#include <math.h>
#include <spawn.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>
#include <zfp.h>
#include <zlib.h>
#include <zstd.h>

#include "config/units.h"

struct work {
    const struct trial *trial;
    const struct vector *vector;
    size_t size;
    double bound; /* absolute, unless pointwise */
    struct bytes packed;
    void *unpacked;
    struct codec_series series;
};

double cpu_seconds(void)
{
    struct timespec now;
    clock_gettime(CLOCK_PROCESS_CPUTIME_ID, &now);
    return (double)now.tv_sec + 1e-9 * (double)now.tv_nsec;
}

static bool run_ours(struct work *work, bool packing)
{
    const struct trial *trial = work->trial;
    if (trial->fresh)
        codec_series_end(&work->series);
    if (!packing)
        return codec_series_decode(&work->series, work->packed.data, work->packed.size,
                                   work->unpacked, work->size, NULL);
    /* Lossless data comes as it does from a checkpoint: memory of unknown type. */
    bool untyped = trial->bound.kind == BOUND_LOSSLESS && !trial->tell_shape;
    struct codec_request request = {
        .type = untyped ? VALUE_BYTES : work->vector->type,
        .limit = trial->bound.kind == BOUND_PWREL ? LIMIT_POINTWISE : LIMIT_ABSOLUTE,
        .bound = work->bound,
        .shape = trial->tell_shape ? work->vector->shape : (struct shape){{0}}};
    work->packed.size = 0;
    return codec_series_encode(&work->series, &request, work->vector->values,
                               untyped ? work->size : work->vector->count, &work->packed, NULL);
}

static bool run_zfp(struct work *work, bool packing)
{
    const size_t *axis = work->vector->shape.axis;
    size_t components = axis[3] ? axis[0] : 1, width = value_size(work->vector->type), used = 1;
    axis += axis[3] != 0;
    zfp_type type = work->vector->type == VALUE_F32 ? zfp_type_float : zfp_type_double;
    bitstream *bits = stream_open(work->packed.data, work->packed.capacity);
    zfp_stream *stream = zfp_stream_open(bits);
    if (work->bound > 0)
        zfp_stream_set_accuracy(stream, work->bound);
    else
        zfp_stream_set_reversible(stream);
    for (size_t component = 0; component < components && used; component++) {
        char *data = (char *)(packing ? work->vector->values : work->unpacked) + component * width;
        zfp_field *field = axis[2] > 1   ? zfp_field_3d(data, type, axis[0], axis[1], axis[2])
                           : axis[1] > 1 ? zfp_field_2d(data, type, axis[0], axis[1])
                                         : zfp_field_1d(data, type, axis[0]);
        if (components > 1)
            zfp_field_set_stride_3d(field, (ptrdiff_t)components, (ptrdiff_t)(components * axis[0]),
                                    (ptrdiff_t)(components * axis[0] * axis[1]));
        used = packing ? zfp_compress(stream, field) : zfp_decompress(stream, field);
        zfp_field_free(field);
    }
    zfp_stream_close(stream);
    stream_close(bits);
    work->packed.size = used;
    return used > 0;
}

static bool run_zstd(struct work *work, bool packing)
{
    struct bytes *packed = &work->packed;
    if (!packing)
        return ZSTD_decompress(work->unpacked, work->size, packed->data, packed->size) ==
               work->size;
    packed->size =
        ZSTD_compress(packed->data, packed->capacity, work->vector->values, work->size, 1);
    return !ZSTD_isError(packed->size);
}

static bool run_zlib(struct work *work, bool packing)
{
    struct bytes *packed = &work->packed;
    if (!packing)
        return uncompress(work->unpacked, &(uLongf){work->size}, packed->data, packed->size) ==
               Z_OK;
    packed->size = packed->capacity;
    return compress2(packed->data, &packed->size, work->vector->values, work->size, 6) == Z_OK;
}

static bool run_memcpy(struct work *work, bool packing)
{
    memcpy(packing ? work->packed.data : work->unpacked,
           packing ? work->vector->values : work->packed.data, work->size);
    work->packed.size = work->size;
    return true;
}

static const struct {
    const char *name;
    bool (*run)(struct work *work, bool packing); /* NULL for a command */
    bool lossy, lossless;
} methods[METHODS] = {
    [OURS] = {"tlc", run_ours, true, true},
    [ZFP] = {"zfp", run_zfp, true, true},
    [SZ3] = {"sz3", NULL, true, false},
    [SZX] = {"szx", NULL, true, false},
    [ZSTD] = {"zstd -1", run_zstd, false, true},
    [ZLIB] = {"zlib -6", run_zlib, false, true},
    [MEMCPY] = {"memcpy", run_memcpy, true, true},
};

const char *method_name(enum method method)
{
    return methods[method].name;
}

static double best_speed(enum method method, struct work *work, bool packing)
{
    double best = INFINITY, began = cpu_seconds(), now = began;
    for (int runs = 0; now - began < (runs < 3 ? 0.4 : 0.06); runs++) {
        double start = now;
        if (!methods[method].run(work, packing)) {
            fprintf(stderr, "%s failed on %s\n", methods[method].name, work->vector->name);
            exit(1);
        }
        now = cpu_seconds();
        best = fmin(best, now - start);
    }
    return (double)work->size / best / 1e6;
}

static void check_bound(const struct work *work)
{
    const struct vector *vector = work->vector;
    for (size_t i = 0; i < vector->count; i++) {
        double value = vector_at(vector, vector->values, i);
        double allowed = work->bound * (work->trial->bound.kind == BOUND_PWREL ? fabs(value) : 1);
        if (fabs(vector_at(vector, work->unpacked, i) - value) > allowed ||
            isnan(value) != isnan(vector_at(vector, work->unpacked, i))) {
            fprintf(stderr, "value %zu of %s is not within the bound\n", i, vector->name);
            exit(1);
        }
    }
}

static bool run_quietly(char *const *arguments)
{
    posix_spawn_file_actions_t actions;
    posix_spawn_file_actions_init(&actions);
    posix_spawn_file_actions_addopen(&actions, STDOUT_FILENO, "/dev/null", O_WRONLY, 0);
    pid_t child;
    int status = -1;
    if (posix_spawnp(&child, arguments[0], &actions, NULL, arguments, environ) == 0)
        waitpid(child, &status, 0);
    posix_spawn_file_actions_destroy(&actions);
    return status == 0;
}

/* The ratio of the command sz3 or szx, or 0. Its time would be mostly that of its files. */
static double command_ratio(enum method method, const struct work *work)
{
    char in[] = P_tmpdir "/bench_codec.XXXXXX", out[sizeof in + 4];
    int file = mkstemp(in);
    if (file < 0)
        return 0;
    bool written = write(file, work->vector->values, work->size) == (ssize_t)work->size;
    close(file);
    snprintf(out, sizeof out, "%s.szx", in);
    struct formatted bound = format_number(work->bound, 0), sizes[4];
    char rank[] = "-0", *type = work->vector->type == VALUE_F32 ? "-f" : "-d";
    char *arguments[20] = {(char *)methods[method].name,
                           type,
                           "-i",
                           in,
                           "-z",
                           out,
                           "-M",
                           "ABS",
                           "-A",
                           bound.text,
                           rank};
    for (int axis = 0; axis < 4 && work->vector->shape.axis[axis] > 1; axis++) {
        snprintf(sizes[axis].text, sizeof sizes[axis].text, "%zu", work->vector->shape.axis[axis]);
        arguments[11 + axis] = sizes[axis].text;
        rank[1]++;
    }
    struct stat packed;
    bool ran = written && run_quietly(arguments) && stat(out, &packed) == 0 && packed.st_size > 0;
    unlink(in);
    unlink(out);
    return ran ? (double)work->size / (double)packed.st_size : 0;
}

struct result measure(enum method method, const struct trial *trial)
{
    const struct vector *vector = trial->vector;
    enum bound_kind kind = trial->bound.kind;
    if (!(kind == BOUND_LOSSLESS ? methods[method].lossless : methods[method].lossy) ||
        (kind == BOUND_PWREL && method != OURS))
        return (struct result){0};
    struct work work = {trial, vector, vector->count * value_size(vector->type),
                        .bound =
                            trial->bound.value * (kind == BOUND_REL ? vector_range(vector) : 1)};
    if (!methods[method].run)
        return (struct result){.ratio = command_ratio(method, &work)};
    work.packed.capacity = 2 * work.size + 65536;
    work.packed.data = allocate(work.packed.capacity);
    work.unpacked = allocate(work.size);
    work.series.kernels = trial->kernels;
    struct result result = {.compress = best_speed(method, &work, true)};
    result.ratio = (double)work.size / (double)work.packed.size;
    result.decompress = best_speed(method, &work, false);
    if (method == OURS)
        check_bound(&work);
    codec_series_end(&work.series);
    bytes_free(&work.packed);
    free(work.unpacked);
    return result;
}
