/* The kernels on rows of values, compiled once for each instruction set. */
#pragma once

#include <math.h>

#include "codec/box.h"
#include "codec/kernels/kernels.h"
#include "codec/kernels/lanes.h"

static void load_row(double *row, const uint8_t *from, size_t stride, size_t count, bool single)
{
    size_t x = 0;
    if (count % STRIP) /* leftovers in the spare lanes could be slow subnormals */
        memset(row + count / STRIP * STRIP, 0, STRIP * sizeof *row);
    if (!single && stride == sizeof(double)) {
        for (; x + LANES <= count; x += LANES)
            store_reals(row + x, load_reals(from + x * sizeof(double)));
    } else if (!single && stride == 2 * sizeof(double)) {
        for (; x + LANES < count; x += LANES) {
            const uint8_t *pairs = from + x * stride;
            reals first = load_reals(pairs), second = load_reals(pairs + sizeof first);
            store_reals(row + x, SHUFFLE(first, second, EVEN_LANES));
        }
    } else if (single && stride == sizeof(float)) {
        for (floats narrow; x + LANES <= count; x += LANES) {
            memcpy(&narrow, from + x * sizeof(float), sizeof narrow);
            store_reals(row + x, __builtin_convertvector(narrow, reals));
        }
    }
    for (; x < count; x++)
        row[x] = load_value(from + x * stride, single);
}

static void store_row(uint8_t *to, size_t stride, const double *row, size_t count, bool single)
{
    size_t x = 0;
    if (single) {
        for (; stride == sizeof(float) && x + LANES <= count; x += LANES) {
            floats narrow = __builtin_convertvector(load_reals(row + x), floats);
            memcpy(to + x * sizeof(float), &narrow, sizeof narrow);
        }
        for (; x < count; x++)
            memcpy(to + x * stride, &(float){(float)row[x]}, sizeof(float));
    } else {
        for (; stride == sizeof(double) && x + LANES <= count; x += LANES)
            store_reals(to + x * sizeof(double), load_reals(row + x));
        for (; x < count; x++)
            memcpy(to + x * stride, row + x, sizeof(double));
    }
}

static void take_odd(double *odd, const double *row, size_t odd_count)
{
    for (size_t x = 0; x < odd_count; x += LANES)
        store_reals(odd + x,
                    SHUFFLE(load_reals(row + 2 * x), load_reals(row + 2 * x + LANES), ODD_LANES));
}

static void interleave(double *row, const double *even, const double *odd, size_t count)
{
    for (size_t x = 0; x < count; x += 2 * LANES) {
        reals a = load_reals(even + x / 2), b = load_reals(odd + x / 2);
        store_reals(row + x, SHUFFLE(a, b, FIRST_PAIRS));
        if (x + LANES < count)
            store_reals(row + x + LANES, SHUFFLE(a, b, LAST_PAIRS));
    }
}

INLINE void load_tap_weights(const struct row *row, reals *weight)
{
    UNROLLED
    for (size_t tap = 0; tap < MAX_TAPS; tap++)
        weight[tap] = all_reals(row->tap_weights[tap]);
}

INLINE reals interpolation(const struct row *row, const reals *weight, size_t taps, size_t x)
{
    reals sum = weight[0] * load_reals(row->tap_rows[0] + x);
    UNROLLED
    for (size_t tap = 1; tap < MAX_TAPS; tap++) {
        if (tap == taps)
            break;
        sum += weight[tap] * load_reals(row->tap_rows[tap] + x);
    }
    return sum;
}

static void interpolate(double *out, const struct row *row)
{
    reals weight[MAX_TAPS];
    load_tap_weights(row, weight);
    for (size_t x = 0, taps = row->taps, width = row->width; x < width; x += LANES)
        store_reals(out + x, interpolation(row, weight, taps, x));
}

/* Adding this rounds to an integer, which then stands in the low bits. */
#define ROUNDER 0x1.8p52
#define MANTISSA_BITS 0x000fffffffffffffU
#define ONE_BITS 0x3ff0000000000000U
#define ROUNDER_BITS 0x4338000000000000U

/* 0 for what is too large or not a number. */
INLINE words to_integer(reals value)
{
    flags fits = less(magnitude(value), all_reals(0x1p50));
    return choose(fits, (words)(value + ROUNDER) - ROUNDER_BITS, (words){0});
}

INLINE words to_steps(const struct quantiser *quantiser, reals difference)
{
    words lean = (words)all_reals(quantiser->lean) | ((words)difference & SIGN_BIT);
    return to_integer(difference * quantiser->per_step - (reals)lean);
}

INLINE reals to_real(words integer)
{
    return (reals)(integer + ROUNDER_BITS) - ROUNDER;
}

INLINE words zigzag(words integer)
{
    return (integer << 1) ^ -(integer >> 63);
}

INLINE words unzigzag(words code)
{
    return (code >> 1) ^ -(code & 1);
}

/* A logarithm to base 2 whose inverse is cheap: the mantissa is 1 + f (2 + f) / 3. */
struct logarithm {
    words exponent;
    reals fraction;
};

INLINE struct logarithm logarithm_of(words size)
{
    reals mantissa = (reals)((size & MANTISSA_BITS) | ONE_BITS);
    return (struct logarithm){size >> 52, square_root(3 * mantissa - 2) - 1};
}

INLINE words power_of(words exponent, reals fraction)
{
    words whole = to_integer(fraction - 0.5);
    reals rest = fraction - to_real(whole);
    reals mantissa = 1 + rest * (2 + rest) * (1.0 / 3);
    return ((words)mantissa - ONE_BITS + ((exponent + whole) << 52)) & ~SIGN_BIT;
}

/* What one vector of values is coded as. */
struct coded {
    words steps, marks;
};

/* The mantissa bits that a float lacks. */
INLINE int spare_bits(const struct quantiser *quantiser)
{
    return quantiser->single ? 29 : 0;
}

INLINE struct coded code_of(enum quantiser_kind kind, const struct quantiser *quantiser,
                            reals value, reals predicted)
{
    const words none = {0};
    if (kind == QUANTISE_ABSOLUTE)
        return (struct coded){to_steps(quantiser, value - predicted), none};
    words size = (words)magnitude(value), expected = (words)magnitude(predicted), steps;
    if (kind == QUANTISE_EXACT) {
        steps = (size >> spare_bits(quantiser)) - (expected >> spare_bits(quantiser));
    } else {
        struct logarithm to = logarithm_of(size), from = logarithm_of(expected);
        reals octaves = to_real(to.exponent - from.exponent) + (to.fraction - from.fraction);
        steps = to_steps(quantiser, octaves);
    }
    flags skipped = same(size, none);
    if (kind == QUANTISE_POINTWISE || quantiser->single) /* to be patched: keep it out of the way */
        steps = choose(less((reals)size, all_reals(INFINITY)), steps, none);
    words zero_mark = choose(skipped & ~same(expected, none), none + 2, none);
    return (struct coded){choose(skipped, none, steps),
                          ((words)value ^ (words)predicted) >> 63 | zero_mark};
}

INLINE reals value_of(enum quantiser_kind kind, const struct quantiser *quantiser,
                      struct coded coded, reals predicted)
{
    if (kind == QUANTISE_ABSOLUTE)
        return predicted + to_real(coded.steps) * quantiser->step;
    words size = (words)magnitude(predicted);
    if (kind == QUANTISE_EXACT) {
        size = ((size >> spare_bits(quantiser)) + coded.steps) << spare_bits(quantiser);
    } else {
        struct logarithm from = logarithm_of(size);
        size = power_of(from.exponent, from.fraction + to_real(coded.steps) * quantiser->step);
    }
    size = choose(same(coded.marks & 2, (words){0}), size, (words){0});
    return (reals)(size | (((words)predicted & SIGN_BIT) ^ coded.marks << 63));
}

/* Rounding is monotonic, so a strict comparison of rounded sides holds for the exact ones too. */
INLINE flags is_within_bound(enum quantiser_kind kind, const struct quantiser *quantiser,
                             reals value, reals decoded)
{
    if (kind == QUANTISE_EXACT && !quantiser->single)
        return same((words)value, (words)decoded);
    if (quantiser->single)
        decoded = __builtin_convertvector(__builtin_convertvector(decoded, floats), reals);
    reals error = magnitude(decoded - value);
    if (kind == QUANTISE_ABSOLUTE)
        return less(error, all_reals(quantiser->bound));
    /* A float's NaN may have changed on its way to a double. */
    flags equal = same((words)value, (words)decoded) & less(magnitude(value), all_reals(INFINITY));
    return kind == QUANTISE_EXACT ? equal
                                  : equal | less(error, magnitude(value) * quantiser->bound);
}

INLINE reals detail_from_history(const struct row *row, const reals *weight, size_t x)
{
    const double *last = row->history[0] + x;
    reals sum = weight[0] * load_reals(last) + weight[1] * load_reals(row->history[1] + x);
    sum +=
        weight[2] * load_reals(row->history[2] + x) + weight[3] * load_reals(row->history[3] + x);
    return sum + weight[4] * (load_reals(last - 1) + load_reals(last + 1));
}

/* Both directions of all quantisers, so that they cannot drift apart. Returns the misses. */
INLINE size_t code_row(bool encoding, enum quantiser_kind kind, bool with_history,
                       const struct quantiser *shared_quantiser, const struct row *restrict row)
{
    /* A copy, which the stores below cannot alias. */
    const struct quantiser quantiser = *shared_quantiser;
    reals weight[HISTORY_WEIGHTS], tap_weight[MAX_TAPS];
    UNROLLED
    for (int i = 0; i < HISTORY_WEIGHTS; i++)
        weight[i] = all_reals(with_history ? row->weights[i] : 0);
    load_tap_weights(row, tap_weight);

    const size_t width = row->width, whole = width / STRIP * STRIP, taps = row->taps;
    const size_t height = row->height, in_whole = row->y * STRIP,
                 in_last = row->y * (width - whole);
    uint64_t *codes = row->codes;
    double *values = row->values;
    uint8_t *user = row->user;
    size_t misses = 0;
    for (size_t x = 0; x < width; x += LANES) {
        size_t within = LANES == STRIP ? 0 : x % STRIP;
        size_t at = (x - within) * height + (x < whole ? in_whole : in_last) + within;
        __builtin_prefetch(row->upcoming + x * sizeof(double));
        reals interpolated = interpolation(row, tap_weight, taps, x), predicted = interpolated;
        if (with_history)
            predicted += detail_from_history(row, weight, x);
        /* Processors differ in the NaNs that they make, so none may reach a value. */
        predicted = or_zero(less(magnitude(predicted), all_reals(INFINITY)), predicted);

        struct coded coded = {{0}, {0}};
        reals value = {0};
        if (encoding) {
            value = user ? load_some(user + x * sizeof(double), width - x) : load_reals(values + x);
            coded = code_of(kind, &quantiser, value, predicted);
            store_words(codes + at, zigzag(coded.steps));
            if (kind != QUANTISE_ABSOLUTE)
                store_words(row->marks + at, coded.marks);
        } else {
            coded.steps = unzigzag(load_words(codes + at));
            if (kind != QUANTISE_ABSOLUTE)
                coded.marks = load_words(row->marks + at);
        }
        reals decoded = value_of(kind, &quantiser, coded, predicted);
        store_reals(values + x, decoded);
        if (with_history)
            store_reals(row->details + x, decoded - interpolated);
        if (!encoding) {
            if (user)
                store_some(user + x * sizeof(double), decoded, width - x);
            continue;
        }
        unsigned missed = ALL_LANES ^ flag_bits(is_within_bound(kind, &quantiser, value, decoded));
        for (; __builtin_expect(missed != 0, 0); missed &= missed - 1) {
            size_t column = x + (size_t)__builtin_ctz(missed);
            if (column < width)
                row->misses[misses++] = (uint32_t)column;
        }
    }
    return misses;
}

INLINE size_t code_any_row(bool encoding, const struct quantiser *quantiser, const struct row *row)
{
    if (quantiser->kind == QUANTISE_ABSOLUTE)
        return row->weights ? code_row(encoding, QUANTISE_ABSOLUTE, true, quantiser, row)
                            : code_row(encoding, QUANTISE_ABSOLUTE, false, quantiser, row);
    if (quantiser->kind == QUANTISE_POINTWISE)
        return row->weights ? code_row(encoding, QUANTISE_POINTWISE, true, quantiser, row)
                            : code_row(encoding, QUANTISE_POINTWISE, false, quantiser, row);
    return row->weights ? code_row(encoding, QUANTISE_EXACT, true, quantiser, row)
                        : code_row(encoding, QUANTISE_EXACT, false, quantiser, row);
}

static size_t quantise(const struct quantiser *quantiser, const struct row *row)
{
    return code_any_row(true, quantiser, row);
}

static void restore(const struct quantiser *quantiser, const struct row *row)
{
    code_any_row(false, quantiser, row);
}

#define ROW_KERNELS                                                                                \
    .load = load_row, .store = store_row, .take_odd = take_odd, .interleave = interleave,          \
    .interpolate = interpolate, .quantise = quantise, .restore = restore
