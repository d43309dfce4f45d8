#include "preload/survey/trend.h"

#include <math.h>
#include <string.h>

/* Steps that died down to this share of their peak, and then grow so much, begin another solve. */
#define DIED_DOWN 3e-3
#define GREW_AGAIN 100

struct reading {
    double square, change; /* sums of squares */
    unsigned count, odd;
};

/* Steps of the golden ratio fall in step with no grid. */
static void read_words(const void *array, size_t size, uint64_t words[static TREND_SAMPLES])
{
    for (unsigned i = 0; i < TREND_SAMPLES; i++) {
        double fraction = (double)((i + 1) * 0x9e3779b9U) / 0x1p32;
        size_t count = size / sizeof *words, index = (size_t)(fraction * (double)count);
        memcpy(&words[i], (const char *)array + index * sizeof *words, sizeof *words);
    }
}

static void add_value(struct reading *reading, double old, double now, double least, double most)
{
    bool plausible = now == 0 || (fabs(now) > least && fabs(now) < most);
    reading->count++;
    reading->odd += !plausible;
    if (!plausible || !(fabs(old) < most))
        return;
    reading->square += now * now;
    reading->change += (now - old) * (now - old);
}

static struct reading read_as(enum value_type type, const uint64_t *old, const uint64_t *now)
{
    struct reading reading = {0};
    for (unsigned i = 0; i < TREND_SAMPLES; i++) {
        union {
            uint64_t word;
            double wide;
            float narrow[2];
        } a = {old[i]}, b = {now[i]};
        if (type == VALUE_F64)
            add_value(&reading, a.wide, b.wide, 1e-300, 1e150);
        for (unsigned half = 0; type == VALUE_F32 && half < 2; half++)
            add_value(&reading, a.narrow[half], b.narrow[half], 1e-37, 1e30);
    }
    return reading;
}

/* GMRES moves x once in a cycle, by the steps of all the cycle's passes. */
static void follow(struct course *course, struct reading reading, uint64_t passes, double rounding)
{
    course->odd += reading.odd;
    course->rms = sqrt(reading.square / reading.count);
    course->move = sqrt(reading.change / reading.count);
    double step = course->move / (double)passes;
    bool rebounds =
        course->trough < DIED_DOWN * course->peak &&
        course->move > GREW_AGAIN * fmax(course->trough * (double)passes, rounding * course->rms);
    if (rebounds || !course->solves) {
        course->solves++;
        course->peak = 0;
        course->steps.size = 0;
    }
    if (step > course->peak)
        course->peak = course->trough = step;
    course->trough = fmin(course->trough, step);
    for (uint64_t i = 0; i < passes; i++)
        bytes_put(&course->steps, &step, sizeof step);
}

static void note_change(struct trend *trend, const uint64_t *words)
{
    unsigned changed = 0;
    for (unsigned i = 0; i < TREND_SAMPLES; i++) {
        changed += words[i] != trend->words[i];
        trend->low_halves += (uint32_t)words[i] != 0;
        trend->high_halves += words[i] >> 32 != 0;
    }
    trend->breadth = changed > trend->breadth ? changed : trend->breadth;
    trend->changes++;
    follow(&trend->as_f64, read_as(VALUE_F64, trend->words, words), trend->passes_at_rest, 1e-15);
    follow(&trend->as_f32, read_as(VALUE_F32, trend->words, words), trend->passes_at_rest, 1e-7);
    trend->passes_at_rest = 0;
}

void trend_sample(struct trend *trend, const void *array, size_t size)
{
    uint64_t words[TREND_SAMPLES];
    read_words(array, size, words);
    trend->passes_at_rest += trend->passes > 0;
    if (trend->passes++ && memcmp(words, trend->words, sizeof words) != 0)
        note_change(trend, words);
    memcpy(trend->words, words, sizeof words);
}

/* A pair of floats passes for a double, but a double's low half is zero or noise. */
static enum value_type type_of(const struct trend *trend)
{
    uint64_t words = trend->changes * TREND_SAMPLES;
    if (50 * trend->as_f32.odd <= words && 2 * trend->low_halves > trend->high_halves)
        return VALUE_F32;
    return 20 * trend->as_f64.odd <= words ? VALUE_F64 : VALUE_BYTES;
}

static const struct course *course_of(const struct trend *trend)
{
    return type_of(trend) == VALUE_F32 ? &trend->as_f32 : &trend->as_f64;
}

void trend_conclude(struct trend *trend, const void *array, size_t size)
{
    uint64_t words[TREND_SAMPLES];
    read_words(array, size, words);
    struct reading reading =
        read_as(type_of(trend) == VALUE_F32 ? VALUE_F32 : VALUE_F64, trend->words, words);
    double move = sqrt(reading.change / reading.count);
    trend->overwritten = move > 2 * course_of(trend)->move && reading.square == 0;
    if (move > 0 && move <= course_of(trend)->move) {
        trend->passes_at_rest++;
        note_change(trend, words);
        memcpy(trend->words, words, sizeof words);
    }
}

/* The length of the path, over the last 1/`part` of the steps and at least two. */
static double last_moves(const struct course *course, size_t part)
{
    size_t count = BYTES_COUNT(course->steps, double);
    double sum = 0;
    for (size_t i = 0; i < count && (i < 2 || i < count / part); i++)
        sum += BYTES_ITEMS(course->steps, double)[count - 1 - i];
    return sum;
}

void trend_report(const struct trend *trend, struct event *event)
{
    const struct course *course = course_of(trend);
    size_t count = BYTES_COUNT(course->steps, double);
    event_text(event, "type", value_type_name(type_of(trend)));
    event_number(event, "breadth", (double)trend->breadth / TREND_SAMPLES);
    event_number(event, "activity", (double)trend->changes / (double)trend->passes);
    event_integer(event, "overwritten", trend->overwritten);
    event_integer(event, "solves", course->solves);
    event_number(event, "rms", course->rms);
    event_number(event, "peak_step", course->peak);
    event_number(event, "last_step", count ? BYTES_ITEMS(course->steps, double)[count - 1] : 0);
    event_number(event, "tenth", last_moves(course, 10));
    event_number(event, "fifth", last_moves(course, 5));
}

void trend_free(struct trend *trend)
{
    bytes_free(&trend->as_f64.steps);
    bytes_free(&trend->as_f32.steps);
    *trend = (struct trend){0};
}
