#include "cli/rehearsal/comparison.h"

#include <errno.h>
#include <fcntl.h>
#include <math.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

/* Shares of a vector's RMS. */
#define ROUNDING_F64 1e-12
#define ROUNDING_F32 1e-5

/* At the same residual, a restarted Krylov method keeps more of the smoothest error. */
#define SMOOTH_SLACK 3

struct contents {
    void *data; /* NULL if the file is missing or empty */
    size_t size;
};

/* Sums of squares. */
struct sums {
    double count, size, difference, roughness;
    bool differ;
};

static struct path array_path(const struct stage *stage, const char *survey, size_t rank,
                              const struct array *array, const char *suffix)
{
    return stage_path(stage, "%s/%zu/%s%s", survey, rank, array->key, suffix);
}

static struct contents contents_open(struct path path)
{
    struct stat status;
    int file = open(path.text, O_RDONLY | O_CLOEXEC);
    if (file < 0)
        return (struct contents){0};
    size_t size = fstat(file, &status) == 0 ? (size_t)status.st_size : 0;
    void *data = mmap(NULL, size, PROT_READ, MAP_PRIVATE, file, 0);
    close(file);
    return data == MAP_FAILED ? (struct contents){0} : (struct contents){data, size};
}

static void contents_close(struct contents contents)
{
    if (contents.data)
        munmap(contents.data, contents.size);
}

/* Beside a solution, the other arrays are the method's own, and end as chance has it. One that the
 * loop seldom writes may be mostly uninitialised. */
static bool is_compared(const struct reference *reference, const struct array *array)
{
    const struct array *other;
    if (reference_solution(reference))
        return reference_is_solution(reference, array);
    for (size_t i = 0; !array->is_busy && (other = reference_array(reference, i)); i++)
        if (other->is_busy)
            return false;
    return true;
}

static bool make_empty(struct path path)
{
    int file = open(path.text, O_WRONLY | O_CREAT | O_CLOEXEC, 0600);
    return file >= 0 && close(file) == 0;
}

bool comparison_prepare(const struct reference *reference, const struct stage *stage,
                        const char *survey, struct error *error)
{
    const struct array *array;
    bool made = mkdir(stage_path(stage, "%s", survey).text, 0700) == 0;
    for (size_t rank = 0; made && rank < reference->ranks; rank++) {
        made = mkdir(stage_path(stage, "%s/%zu", survey, rank).text, 0700) == 0;
        for (size_t i = 0; made && (array = reference_array(reference, i)); i++)
            made = !is_compared(reference, array) ||
                   (make_empty(array_path(stage, survey, rank, array, "")) &&
                    make_empty(array_path(stage, survey, rank, array, ".sample")));
    }
    return made || failure(error, "cannot write in %s: %s", stage->folder.text, strerror(errno));
}

static double value_at(struct contents contents, enum value_type type, size_t index)
{
    return type == VALUE_F32 ? ((const float *)contents.data)[index]
                             : ((const double *)contents.data)[index];
}

/* Values that the loop left as they were `early` on are passed over: after a restart, a ghost cell
 * holds whatever the guess put there. Roughness is over triples of 8-byte words, as in the survey.
 */
static void add_up(struct sums *sums, struct contents early, struct contents old,
                   struct contents now, enum value_type type)
{
    size_t stride = sizeof(double) / value_size(type), count = old.size / value_size(type);
    double changes[6];
    for (size_t i = 0; i < count; i++) {
        double a = value_at(old, type, i), b = value_at(now, type, i);
        bool is_idle = early.data && early.size == old.size && value_at(early, type, i) == a;
        size_t slot = i % (3 * stride);
        changes[slot] = is_idle || a == b || (isnan(a) && isnan(b)) ? 0 : b - a;
        sums->count += !is_idle;
        sums->size += isfinite(a * a) ? a * a : 0;
        sums->difference += changes[slot] * changes[slot];
        sums->differ |= changes[slot] != 0;
        if (slot >= 2 * stride)
            sums->roughness +=
                3 * pow(changes[slot - 2 * stride] - 2 * changes[slot - stride] + changes[slot], 2);
    }
}

static bool add_ranks(const struct reference *reference, const struct stage *stage,
                      const char *survey, const struct array *array, bool is_restart,
                      struct sums *sums)
{
    bool found = true, by_sample = array->overwritten && array->converges;
    const char *last = by_sample ? ".sample" : "", *first = by_sample ? ".early.sample" : ".early";
    for (size_t rank = 0; found && rank < reference->ranks; rank++) {
        struct contents early = {0};
        if (is_restart)
            early = contents_open(array_path(stage, REFERENCE_SURVEY, rank, array, first));
        struct contents old = contents_open(array_path(stage, REFERENCE_SURVEY, rank, array, last));
        struct contents now = contents_open(array_path(stage, survey, rank, array, last));
        found = !old.data || old.size == now.size;
        if (found && old.data && now.data)
            add_up(sums, early, old, now, array->type);
        contents_close(early);
        contents_close(old);
        contents_close(now);
    }
    return found && sums->count > 0;
}

static void weigh(struct comparison *worst, const struct array *array, double difference,
                  double allowed, bool is_of_roughness)
{
    difference = isnan(difference) ? INFINITY : difference;
    if (worst->array && difference / allowed <= worst->difference / worst->allowed)
        return;
    worst->array = array;
    worst->difference = difference;
    worst->allowed = allowed;
    worst->is_of_roughness = is_of_roughness;
}

static void judge(struct comparison *comparison, const struct array *array, struct sums sums,
                  struct allowance allowance)
{
    double size = sums.size > 0 ? sqrt(sums.size) : 1;
    double difference = sqrt(sums.difference) / size, roughness = sqrt(sums.roughness) / size;
    double rounding = array->type == VALUE_F32 ? ROUNDING_F32 : ROUNDING_F64;
    /* Each solve may add an error of its own. */
    double scale = array->converges ? sqrt(array->solves) / array->rms : 0;
    double most = fmax(SMOOTH_SLACK * scale * array->fifth, rounding);
    double roughest =
        fmax(scale * fmin(array->roughness, allowance.steps * array->last_roughness), rounding);
    bool is_given = allowance.tolerance > 0;
    weigh(comparison, array, difference, is_given ? allowance.tolerance : most, false);
    if (array->converges && !is_given && roughness > roughest)
        weigh(comparison, array, roughness, roughest, true);
    comparison->compared++;
    comparison->is_identical &= !sums.differ;
}

bool comparison_make(const struct reference *reference, const struct stage *stage,
                     const char *survey, struct allowance allowance, struct comparison *comparison,
                     struct error *error)
{
    const struct array *array;
    *comparison = (struct comparison){.is_identical = true};
    for (size_t i = 0; (array = reference_array(reference, i)); i++) {
        struct sums sums = {0};
        if (!is_compared(reference, array))
            continue;
        if (add_ranks(reference, stage, survey, array, allowance.is_restart, &sums))
            judge(comparison, array, sums, allowance);
        else if (array->converges)
            return failure(error, "the resumed run left no vector to compare with that of %s",
                           array->where);
    }
    return comparison->compared || failure(error, "the resumed run left no array to compare");
}

static size_t encoded_size(struct contents contents, enum value_type type, double bound,
                           struct codec_header *header)
{
    struct bytes stream = {0};
    struct codec_request request = {CODEC_LOSSY, type, LIMIT_ABSOLUTE, .bound = bound};
    bool encoded =
        contents.data && contents.size % value_size(type) == 0 &&
        codec_encode(&request, contents.data, contents.size / value_size(type), &stream, NULL) &&
        codec_describe(stream.data, stream.size, header, NULL);
    size_t size = encoded ? stream.size : SIZE_MAX;
    bytes_free(&stream);
    return size;
}

struct codec_header comparison_layout(const struct stage *stage, const struct array *array)
{
    struct contents contents = contents_open(array_path(stage, REFERENCE_SURVEY, 0, array, ""));
    struct codec_header real = {.type = array->type}, pairs = real;
    double bound = 1e-5 * array->rms;
    size_t as_real = encoded_size(contents, array->type, bound, &real);
    size_t as_pairs =
        encoded_size(contents, array->type == VALUE_F32 ? VALUE_C64 : VALUE_C128, bound, &pairs);
    contents_close(contents);
    return as_pairs < as_real - as_real / 8 ? pairs : real;
}
