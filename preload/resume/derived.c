#include "preload/resume/derived.h"

#include "preload/vectors/selection.h"

#include <math.h>

enum { SAMPLES = 64, MAX_STRETCHES = 32 };

/* The sum of two unrelated vectors has a cosine of 0.7 or more with one of them. */
#define RESEMBLANCE 0.6

static enum value_type solver_type(void)
{
    size_t count;
    const struct vector *list = vectors_as_last_seen(&count);
    return count ? list[0].registered->type : VALUE_F64;
}

static double sample(struct span span, enum value_type type, unsigned number)
{
    double value = sample_at(span, type, number);
    return isless(fabs(value), 1e100) ? value : 0;
}

static bool is_in_a_vector(uintptr_t address)
{
    size_t count;
    const struct vector *list = vectors_as_last_seen(&count);
    for (size_t i = 0; i < count; i++)
        if (!vector_is_by_change(&list[i]) &&
            address - list[i].extent.span.address < list[i].extent.span.size)
            return true;
    return false;
}

static bool is_derived(const struct baseline *at_guess, const struct baseline *at_start,
                       const struct object *object, size_t index)
{
    size_t count;
    uintptr_t address = (uintptr_t)object_chunk(object, index, &count);
    return baseline_hash_numbers(at_start, object, index) && !is_in_a_vector(address) &&
           baseline_range_changed(at_guess, address, count * sizeof(word)) &&
           !baseline_chunk_changed(at_start, object, index);
}

static bool put_stretch(struct bytes *record, const struct object *object, size_t first, size_t end)
{
    size_t offset = first * CHUNK_SIZE;
    size_t stop = end * CHUNK_SIZE < object->region.size ? end * CHUNK_SIZE : object->region.size;
    struct span span = {object->region.address + offset, stop - offset};
    enum value_type type = solver_type();
    if (!looks_like_values(span, type))
        return false;
    bytes_put_u64(record, object->region.key);
    bytes_put_varint(record, offset);
    bytes_put_varint(record, span.size);
    /* Most are work arrays that the loop has not used yet, so zeros are left out. */
    uint64_t nonzero = 0;
    for (unsigned i = 0; i < SAMPLES; i++)
        nonzero |= (uint64_t)(sample(span, type, i) != 0) << i;
    bytes_put_u64(record, nonzero);
    for (unsigned i = 0; i < SAMPLES; i++)
        if (nonzero >> i & 1)
            bytes_put_f64(record, sample(span, type, i));
    return true;
}

void derived_put(struct bytes *record, const struct baseline *at_guess,
                 const struct baseline *at_start)
{
    size_t stretches = 0;
    for (size_t i = 0; i < at_start->object_count; i++) {
        const struct object *object = &at_start->objects[i];
        bool is_array = object->region.size >= CHUNK_SIZE && object_is_alive(object);
        size_t chunks = is_array ? object_chunk_count(object) : 0;
        for (size_t first = 0, end = 0; first < chunks && stretches < MAX_STRETCHES;
             first = ++end) {
            while (end < chunks && is_derived(at_guess, at_start, object, end))
                end++;
            stretches += end > first && put_stretch(record, object, first, end);
        }
    }
}

/* Sums of products over the samples that differ, and of the squares of all values. */
enum { NOW_NOW, OLD_OLD, NOW_OLD, GUESS_GUESS, NOW_GUESS, WHOLE_SQUARE, PRODUCTS };

static struct span read_span(struct reader *record, const struct baseline *now)
{
    uint64_t key = reader_u64(record);
    size_t offset = reader_varint(record), size = reader_varint(record);
    for (size_t i = 0; now && i < now->object_count; i++) {
        struct region region = now->objects[i].region;
        if (region.key == key && offset <= region.size && size <= region.size - offset)
            return (struct span){region.address + offset, size};
    }
    return (struct span){0};
}

static struct span guess_of_size(size_t size)
{
    size_t count;
    const struct vector *list = vectors_as_last_seen(&count);
    for (size_t i = 0; i < count; i++)
        if (!vector_is_by_change(&list[i]) && extent_is_alive(&list[i].extent) &&
            words_round_up(list[i].extent.span.size) == size)
            return list[i].extent.span;
    return (struct span){0};
}

static void compare_stretch(struct reader *record, const struct baseline *memory, double *sums)
{
    enum value_type type = solver_type();
    double rounding = component_size(type) == sizeof(float) ? 1e-4 : 1e-11;
    struct span span = read_span(record, memory), guess = guess_of_size(span.size);
    uint64_t nonzero = reader_u64(record);
    for (unsigned i = 0; i < SAMPLES; i++) {
        double old = nonzero >> i & 1 ? reader_f64(record) : 0;
        double now = span.size >= sizeof(word) ? sample(span, type, i) : old;
        if (fabs(now - old) <= rounding * fabs(old))
            continue;
        double x = guess.size ? sample(guess, type, i) : 0;
        sums[NOW_NOW] += now * now;
        sums[OLD_OLD] += old * old;
        sums[NOW_OLD] += now * old;
        sums[GUESS_GUESS] += x * x;
        sums[NOW_GUESS] += now * x;
    }
    for (size_t i = 0; i < span.size / component_size(type); i++) {
        double value = component_at((const void *)span.address, type, i);
        sums[WHOLE_SQUARE] += value * value;
    }
}

static bool resembles(const double *sums, int product, int square)
{
    return fabs(sums[product]) > RESEMBLANCE * sqrt(sums[NOW_NOW]) * sqrt(sums[square]);
}

/* GMRES leaves its first ones alone for a whole cycle, and a smooth residual resembles x. */
static bool is_basis_vector(const double *sums)
{
    return fabs(sums[WHOLE_SQUARE] - 1) <
           (component_size(solver_type()) == sizeof(float) ? 1e-4 : 1e-9);
}

bool derived_are_harmless(const struct team *team, struct reader record)
{
    double sums[MAX_STRETCHES][PRODUCTS] = {{0}};
    struct baseline *memory = record.left ? baseline_take(0, NULL) : NULL;
    bool harmless = memory || !record.left;
    size_t count = 0;
    while (record.left && count < MAX_STRETCHES)
        compare_stretch(&record, memory, sums[count++]);
    baseline_free(memory);
    struct team sharers = team_for_count(team, count);
    REAL(Allreduce)(MPI_IN_PLACE, sums, (int)count * PRODUCTS, MPI_DOUBLE, MPI_SUM, sharers.comm);
    for (size_t i = 0; i < count; i++)
        harmless = harmless && (sums[i][NOW_NOW] == 0 || is_basis_vector(sums[i]) ||
                                (sums[i][OLD_OLD] > 0 && !resembles(sums[i], NOW_OLD, OLD_OLD) &&
                                 !resembles(sums[i], NOW_GUESS, GUESS_GUESS)));
    return team_all(team, harmless);
}
