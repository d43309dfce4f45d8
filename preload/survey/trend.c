#include "preload/survey/trend.h"

#include <math.h>
#include <string.h>

/* Steps that died down to this share of their peak, and then grow so much, begin another solve. */
#define DIED_DOWN 3e-3
#define GREW_AGAIN 100

struct reading {
    double rms;
    struct move move;
};

/* Steps of the golden ratio fall in step with no grid. */
static void read_words(const void *array, size_t size, uint64_t words[static TREND_WORDS])
{
    size_t starts = size / sizeof *words - 2;
    for (size_t i = 0; i < TREND_TRIPLES; i++) {
        double fraction = (double)(uint32_t)((i + 1) * 0x9e3779b9U) / 0x1p32;
        size_t index = (size_t)(fraction * (double)starts);
        memcpy(&words[3 * i], (const char *)array + index * sizeof *words, 3 * sizeof *words);
    }
}

/* Of a pair of floats, the first. NAN unless it is a plausible number. */
static double value_of(uint64_t word, enum value_type type)
{
    union {
        uint64_t word;
        double wide;
        float narrow;
    } bits = {word};
    bool single = type == VALUE_F32;
    double value = single ? bits.narrow : bits.wide, size = fabs(value);
    bool plausible = single ? size > 1e-37 && size < 1e30 : size > 1e-300 && size < 1e150;
    return plausible || value == 0 ? value : NAN;
}

static struct reading read_as(enum value_type type, const uint64_t *old, const uint64_t *now)
{
    double square = 0, change = 0, roughness = 0, changes[3];
    for (size_t i = 0; i < TREND_WORDS; i++) {
        double value = value_of(now[i], type), step = value - value_of(old[i], type);
        square += isnan(value) ? 0 : value * value;
        changes[i % 3] = isnan(step) ? 0 : step;
        change += changes[i % 3] * changes[i % 3];
        if (i % 3 == 2)
            roughness += pow(changes[0] - 2 * changes[1] + changes[2], 2);
    }
    return (struct reading){sqrt(square / TREND_WORDS),
                            {sqrt(change / TREND_WORDS), sqrt(roughness / TREND_TRIPLES)}};
}

/* GMRES moves x once in a cycle, by the steps of all the cycle's passes. They are taken to shrink
 * at the `rate` at which the moves do. */
static void add_steps(struct course *course, struct move move, uint64_t passes, double rate)
{
    double share = rate < 1 ? (1 - rate) / (1 - pow(rate, (double)passes)) : 1 / (double)passes;
    for (uint64_t i = 0; i < passes; i++) {
        struct move step = {share * move.size, share * move.roughness};
        bytes_put(&course->steps, &step, sizeof step);
        share *= fmin(rate, 1);
    }
}

static void follow(struct course *course, struct reading reading, uint64_t passes, double rounding)
{
    double move = reading.move.size, step = move / (double)passes;
    bool rebounds =
        course->trough < DIED_DOWN * course->peak &&
        move > GREW_AGAIN * fmax(course->trough * (double)passes, rounding * reading.rms);
    double rate = course->move > 0 ? pow(move / course->move, 1 / (double)course->passes) : 1;
    if (rebounds || !course->solves) {
        course->solves++;
        course->earlier_passes += BYTES_COUNT(course->steps, struct move);
        course->peak = 0;
        course->steps.size = 0;
    }
    if (step > course->peak)
        course->peak = course->trough = step;
    course->trough = fmin(course->trough, step);
    course->rms = reading.rms;
    course->move = move;
    course->passes = passes;
    add_steps(course, reading.move, passes, rate);
}

/* Two neighbouring floats are of like size. Read as a float, a double's low half is noise. */
static bool looks_like_floats(uint64_t word)
{
    double ratio = fabs(value_of(word >> 32, VALUE_F32) / value_of(word, VALUE_F32));
    return ratio == 0 || (ratio > 1e-3 && ratio < 1e3);
}

static void note_change(struct trend *trend, const uint64_t *words)
{
    for (size_t i = 0; i < TREND_WORDS; i++) {
        trend->has_moved[i] |= words[i] != trend->words[i];
        /* A double that has barely moved keeps the pattern of the constant that it was. */
        bool is_new =
            words[i] >> 32 ? (words[i] ^ trend->words[i]) >> 32 : words[i] != trend->words[i];
        if (!is_new || !words[i])
            continue;
        trend->new_words++;
        trend->like_floats += looks_like_floats(words[i]);
        trend->like_doubles += !isnan(value_of(words[i], VALUE_F64));
    }
    trend->changes++;
    follow(&trend->as_f64, read_as(VALUE_F64, trend->words, words), trend->passes_at_rest, 1e-15);
    follow(&trend->as_f32, read_as(VALUE_F32, trend->words, words), trend->passes_at_rest, 1e-7);
    trend->passes_at_rest = 0;
}

void trend_sample(struct trend *trend, const void *array, size_t size)
{
    uint64_t words[TREND_WORDS];
    read_words(array, size, words);
    trend->passes_at_rest += trend->passes > 0;
    if (trend->passes++ && memcmp(words, trend->words, sizeof words) != 0)
        note_change(trend, words);
    memcpy(trend->words, words, sizeof words);
}

/* A pair of floats passes for a double too. */
static enum value_type type_of(const struct trend *trend)
{
    if (2 * trend->like_floats > trend->new_words)
        return VALUE_F32;
    return 2 * trend->like_doubles >= trend->new_words ? VALUE_F64 : VALUE_BYTES;
}

static const struct course *course_of(const struct trend *trend)
{
    return type_of(trend) == VALUE_F32 ? &trend->as_f32 : &trend->as_f64;
}

void trend_conclude(struct trend *trend, const void *array, size_t size)
{
    uint64_t words[TREND_WORDS];
    read_words(array, size, words);
    double move = read_as(type_of(trend), trend->words, words).move.size;
    trend->overwritten = move > 2 * course_of(trend)->move;
    if (move > 0 && !trend->overwritten) {
        trend->passes_at_rest++;
        note_change(trend, words);
        memcpy(trend->words, words, sizeof words);
    }
}

/* The length of the path over so many of the last steps. */
static struct move last_moves(const struct course *course, size_t wanted)
{
    size_t count = BYTES_COUNT(course->steps, struct move);
    struct move sum = {0};
    for (size_t i = count > wanted ? count - wanted : 0; i < count; i++) {
        sum.size += BYTES_ITEMS(course->steps, struct move)[i].size;
        sum.roughness += BYTES_ITEMS(course->steps, struct move)[i].roughness;
    }
    return sum;
}

/* Ghost cells may hold large values for good, around a residual that tends to zero. */
static double moving_rms(const struct trend *trend)
{
    uint64_t words[TREND_WORDS];
    for (size_t i = 0; i < TREND_WORDS; i++)
        words[i] = trend->has_moved[i] ? trend->words[i] : 0;
    return read_as(type_of(trend), words, words).rms;
}

void trend_report(const struct trend *trend, struct event *event)
{
    const struct course *course = course_of(trend);
    size_t count = BYTES_COUNT(course->steps, struct move);
    struct move fifth = last_moves(course, count < 10 ? 2 : count / 5);
    event_text(event, "type", value_type_name(type_of(trend)));
    event_integer(event, "changes", trend->changes);
    event_integer(event, "overwritten", trend->overwritten);
    event_integer(event, "solves", course->solves);
    event_integer(event, "earlier_passes", course->earlier_passes);
    event_number(event, "rms", course->rms);
    event_number(event, "moving_rms", moving_rms(trend));
    event_number(event, "last_step", last_moves(course, 1).size);
    event_number(event, "last_roughness", last_moves(course, 1).roughness);
    event_number(event, "path", last_moves(course, count).size);
    event_number(event, "fifth", fifth.size);
    event_number(event, "roughness", fifth.roughness);
}

void trend_free(struct trend *trend)
{
    bytes_free(&trend->as_f64.steps);
    bytes_free(&trend->as_f32.steps);
    *trend = (struct trend){0};
}
