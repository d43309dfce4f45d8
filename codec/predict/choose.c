#include "codec/predict/choose.h"

#include <float.h>
#include <math.h>

#include "codec/predict/history.h"
#include "codec/predict/probe.h"

enum { MIN_LISTED_POINTS = 48 };

/* How much of their uniform error the points of a stencil are taken to pass on. Where most codes
 * are zero the errors are smooth, and interpolation does not amplify them. Measured. */
#define NOISE_IN_MIDDLE 0.1
#define NOISE_AT_EDGE 0.3

/* The variance that a stencil passes on from the errors of its points, per unit of theirs. */
static double noise_gain(struct stencil stencil)
{
    double gain = 0;
    for (size_t tap = 0; tap < stencil.taps; tap++)
        gain += stencil.weights[tap] * stencil.weights[tap];
    return gain;
}

/* Some consecutive even points along the pass's axis, and the odd ones after them. */
struct line {
    size_t first; /* even point */
    double even[MAX_TAPS], odd[MAX_TAPS];
};

static void load_line(const struct probe *probe, const size_t at[3], size_t first,
                      struct line *line)
{
    size_t from[3] = {at[0], at[1], at[2]}, stride = probe->grid->stride[probe->axis];
    from[probe->axis] = first;
    const uint8_t *even = probe_point(probe, from) - stride;
    size_t count = smaller(2 * (size_t)MAX_TAPS, probe->grid->size[probe->axis] - 2 * first);
    *line = (struct line){.first = first};
    for (size_t i = 0; i < count; i++)
        (i % 2 ? line->odd : line->even)[i / 2] =
            load_value(even + i * stride, probe->grid->single);
}

/* The error, in steps, of a stencil for odd point `index`. */
static double line_error(const struct probe *probe, const struct line *line, size_t index,
                         struct stencil stencil)
{
    double value = line->odd[index - line->first], predicted = stencil.taps ? 0 : probe->centre;
    for (size_t tap = 0; tap < stencil.taps; tap++)
        predicted += stencil.weights[tap] * line->even[stencil.first - line->first + tap];
    double size = fabs(value) / 2 + fabs(line->even[index - line->first]) / 2;
    return (value - predicted) * probe_per_step(probe, size);
}

static int cheapest(const double *costs, int count)
{
    int best = 0;
    for (int i = 1; i < count; i++)
        if (costs[i] < costs[best])
            best = i;
    return best;
}

/* Sets the taps. Returns the share of the points that they predict to within half a step. */
static double choose_taps(const struct probe *probe, struct pass *pass, size_t samples)
{
    enum { CHOICES = MAX_TAPS / 2 + 1 };
    double costs[CHOICES] = {0}, quiet[CHOICES] = {0}, gains[CHOICES];
    struct stencil stencils[CHOICES];
    /* A long axis is judged by its middle, a short one by the stencils that its centre gets. */
    size_t span = smaller(probe->evens, MAX_TAPS), middle = (span - 1) / 2;
    for (int i = 0; i < CHOICES; i++) {
        struct pass trial = {.taps = 2 * i, .edge_taps = 2 * i, .tail_taps = 1};
        stencils[i] = stencil_of(&trial, middle, span);
        gains[i] = noise_gain(stencils[i]) * NOISE_IN_MIDDLE;
    }
    for (size_t sample = 0; sample < samples; sample++) {
        size_t at[3];
        struct line line;
        probe_place(probe, sample, at);
        load_line(probe, at, spread(sample, probe->axis, probe->evens - span + 1), &line);
        line.first = 0;
        double errors[CHOICES], total = 0;
        for (int i = 0; i < CHOICES; i++)
            total += errors[i] = fabs(line_error(probe, &line, middle, stencils[i]));
        /* A NaN or a fill value is patched, and the decoder's stencils will not see it. */
        for (int i = 0; i < CHOICES && total < 0x1p60; i++) {
            costs[i] += probe_bits(errors[i] * errors[i], gains[i]);
            quiet[i] += errors[i] < 0.5;
        }
    }
    /* More taps take more time, and have to earn it. */
    for (int i = 0; i < CHOICES; i++)
        costs[i] *= 1 + 0.004 * i;
    int best = costs[0] + costs[1] > 0 ? cheapest(costs, CHOICES) : 1;
    pass->taps = (uint8_t)(2 * best);
    if (span < MAX_TAPS && pass->taps >= span)
        pass->taps = MAX_TAPS; /* the same here, and leaves the edges their choice */
    return quiet[best] / (double)samples;
}

/* The bits that odd point `index` takes under `pass`, over all lines. */
static double edge_bits(const struct probe *probe, const struct pass *pass, size_t index,
                        const struct line *lines, size_t count)
{
    struct stencil stencil = stencil_of(pass, index, probe->evens);
    double bits = 0, gain = noise_gain(stencil) * NOISE_AT_EDGE;
    for (size_t i = 0; i < count; i++) {
        double error = line_error(probe, &lines[i], index, stencil);
        bits += probe_bits(error * error, gain);
    }
    return bits;
}

static void choose_edges(const struct probe *probe, struct pass *pass, size_t samples)
{
    enum { MAX_LINES = 32 };
    struct line low[MAX_LINES], high[MAX_LINES];
    size_t evens = probe->evens, lines = smaller(samples / 4, MAX_LINES);
    lines = smaller(lines, probe_count(probe) / probe->size[probe->axis]);
    for (size_t i = 0; i < lines; i++) {
        size_t at[3];
        probe_place(probe, i, at);
        load_line(probe, at, 0, &low[i]);
        load_line(probe, at, evens - smaller(evens, MAX_TAPS), &high[i]);
    }
    double costs[MAX_TAPS] = {0};
    struct pass trial = *pass;
    if (evens > 2) {
        for (int i = 0; i < pass->taps / 2; i++) {
            trial.edge_taps = (uint8_t)(2 * i + 2);
            for (size_t depth = 0; depth < 2 && 2 * depth + 2 < smaller(evens, pass->taps); depth++)
                costs[i] += edge_bits(probe, &trial, depth, low, lines) +
                            edge_bits(probe, &trial, evens - 2 - depth, high, lines);
        }
        pass->edge_taps = (uint8_t)(2 * cheapest(costs, pass->taps / 2) + 2);
    }
    if (probe->size[probe->axis] == evens) {
        int choices = (int)smaller(evens, MAX_TAPS);
        for (int i = 0; i < choices; i++) {
            trial.tail_taps = (uint8_t)(i + 1);
            costs[i] = edge_bits(probe, &trial, evens - 1, high, lines);
        }
        pass->tail_taps = (uint8_t)(cheapest(costs, choices) + 1);
    }
}

/* From some values below `ceiling`: the mean of the middle half, which no fill value can drag away,
 * and the largest magnitude. */
static void survey(const struct box *box, double ceiling, double *centre, double *largest)
{
    enum { SAMPLES = 48 };
    double sorted[SAMPLES];
    size_t count = 0;
    for (size_t i = 0; i < smaller(SAMPLES, 8 + box_count(box) / 64); i++) {
        double value = load_value(box_at(box, spread(i, 0, box->size[0]),
                                         spread(i, 1, box->size[1]), spread(i, 2, box->size[2])),
                                  box->single);
        if (!(fabs(value) < ceiling))
            continue;
        size_t at = count++;
        for (; at > 0 && sorted[at - 1] > value; at--)
            sorted[at] = sorted[at - 1];
        sorted[at] = value;
    }
    size_t quarter = count / 4;
    *centre = 0;
    for (size_t i = quarter; i < count - quarter; i++)
        *centre += sorted[i] / (double)(count - 2 * quarter);
    *centre = isfinite(*centre) ? *centre : 0;
    *largest = count > 0 ? fmax(fabs(sorted[0]), fabs(sorted[count - 1])) : 0;
}

/* The step leaves room for rounding to the values' type, so that few of them need a patch. With
 * half the bound none does: rounding moves a value no further than the original lies. */
static struct quantiser choose_quantiser(enum quantiser_kind kind, double bound, bool single,
                                         double largest)
{
    struct quantiser quantiser = {.kind = kind, .single = single};
    double rounding = single ? FLT_EPSILON / 2 : 8 * DBL_EPSILON;
    if (kind == QUANTISE_ABSOLUTE) {
        quantiser.bound = fmin(bound, DBL_MAX / 4);
        double reach = quantiser.bound * (1 - 0x1p-20) - largest * rounding;
        quantiser.step = fmax(2 * reach, quantiser.bound);
    } else if (kind == QUANTISE_POINTWISE) {
        quantiser.bound = fmin(bound, 0.5); /* signs stay */
        double reach = fmax(quantiser.bound - 2 * rounding, quantiser.bound / 2);
        /* reach / (1 + reach / 2) < ln(1 + reach), and an octave is at most 0.7072 of that. */
        quantiser.step = 2 * reach / (1 + reach / 2) / 0.7072;
    }
    return quantiser;
}

void plan_choose(struct plan *plan, const struct levels *levels, enum quantiser_kind kind,
                 double bound)
{
    double largest;
    survey(&levels->box, kind == QUANTISE_ABSOLUTE ? bound * 0x1p56 : INFINITY, &plan->centre,
           &largest);
    plan->quantiser = choose_quantiser(kind, bound, levels->box.single, largest);
    plan->listed = 0;

    /* Where most codes are zero, finer points inherit the errors of coarser ones unmended, so
     * storing those few more closely pays. */
    double tightening = 1;
    for (int level = 0; level < levels->top; level++) {
        for (int axis = 2; axis >= 0; axis--) {
            struct probe probe = probe_of(levels_originals(levels, level), axis, plan, tightening);
            size_t count = probe_count(&probe);
            if (count == 0)
                continue;
            if (count < MIN_LISTED_POINTS && plan->listed > 0)
                return;
            struct pass *pass = &plan->passes[plan->listed++];
            *pass = (struct pass){.edge_taps = 2,
                                  .tail_taps = 1,
                                  .tighten = (uint8_t)((tightening - 1) * TIGHTEN_ONE + 0.5)};
            size_t samples = smaller(24 + count / 256, 80);
            double quiet = choose_taps(&probe, pass, samples);
            if (pass->taps > 0)
                choose_edges(&probe, pass, samples);
            choose_history(&probe, pass);
            if (kind != QUANTISE_EXACT)
                tightening = fmin(tightening * (1 + 0.2 * quiet * quiet),
                                  1 + (double)MAX_TIGHTEN / TIGHTEN_ONE);
        }
    }
}
