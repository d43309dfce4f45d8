#include "preload/resume/witness.h"

#include "preload/program/modules.h"

#include <math.h>
#include <string.h>

/* A smooth step changes a residual far less than rough errors of its size do: by the square of the
 * number of points across the grid. */
#define ROUGHNESS 1e4
#define LARGEST_GROWTH 1e40

enum { PASSES_OF_A_LOOP = 3 };

struct witness_mark witness_mark(void)
{
    results_listen_anew();
    return (struct witness_mark){{results[RESULTS_REDUCED].total, results[RESULTS_SENT].total}};
}

void witness_take(struct witness *witness, struct witness_mark since, size_t limit)
{
    bool reduced = results[RESULTS_REDUCED].total > since.totals[RESULTS_REDUCED];
    witness->stream = reduced ? RESULTS_REDUCED : RESULTS_SENT;
    uint64_t end = results[witness->stream].total;
    witness->total = end - since.totals[witness->stream];
    witness->count = witness->total < limit ? witness->total : limit;
    for (size_t i = 0; i < witness->count; i++)
        witness->results[i] = *results_at(witness->stream, end - witness->count + i);
}

void witness_put(struct bytes *record, const struct witness *witness)
{
    bytes_put_u8(record, (uint8_t)witness->stream);
    bytes_put_varint(record, witness->total);
    bytes_put_varint(record, witness->count);
    for (const struct result *result = witness->results; result < witness->results + witness->count;
         result++) {
        bool blended = result->blend != 0;
        bytes_put_u8(record, (uint8_t)(result->single | blended << 1));
        bytes_put_u32(record, (uint32_t)result->site);
        bytes_put_f64(record, result->first);
        if (blended)
            bytes_put_f64(record, result->blend);
    }
}

void witness_read(struct reader *record, struct witness *witness)
{
    witness->stream = reader_u8(record) ? RESULTS_SENT : RESULTS_REDUCED;
    witness->total = reader_varint(record);
    witness->count = reader_count(record);
    if (witness->count > WITNESS_MAX) {
        witness->count = 0;
        record->failed = true;
    }
    for (struct result *result = witness->results; result < witness->results + witness->count;
         result++) {
        unsigned flags = reader_u8(record);
        result->single = flags & 1;
        result->site = reader_u32(record);
        result->first = reader_f64(record);
        result->blend = flags & 2 ? reader_f64(record) : 0;
    }
}

static bool same_site(const struct result *a, const struct result *b)
{
    return (uint32_t)a->site == (uint32_t)b->site;
}

bool witness_is_telling(const struct witness *witness)
{
    for (size_t i = 0; i < witness->count; i++)
        if (witness->results[i].first != 0 || witness->results[i].blend != 0)
            return true;
    return false;
}

bool witness_is_finite(const struct witness *witness)
{
    for (size_t i = 0; i < witness->count; i++)
        if (!isfinite(witness->results[i].first))
            return false;
    return true;
}

static bool is_same(double a, double b)
{
    return a == b || (isnan(a) && isnan(b));
}

static bool same_course(const struct witness *a, const struct witness *b)
{
    bool same = a->stream == b->stream && a->total == b->total && a->count == b->count;
    for (size_t i = 0; same && i < a->count; i++)
        same = same_site(&a->results[i], &b->results[i]);
    return same;
}

bool witness_is_identical(const struct witness *a, const struct witness *b)
{
    bool same = same_course(a, b);
    for (size_t i = 0; same && i < a->count; i++)
        same = is_same(a->results[i].first, b->results[i].first) &&
               is_same(a->results[i].blend, b->results[i].blend);
    return same;
}

static size_t count_at_site(const struct witness *witness, const struct result *result)
{
    size_t count = 0;
    for (size_t i = 0; i < witness->count; i++)
        count += same_site(&witness->results[i], result);
    return count;
}

bool witness_ends_alike(const struct witness *a, const struct witness *b)
{
    bool alike = false;
    if (!same_course(a, b))
        return false;
    for (size_t i = 0; i < a->count; i++) {
        const struct result *old = &a->results[i], *now = &b->results[i];
        if (is_same(old->first, now->first) && is_same(old->blend, now->blend))
            alike |= old->first != 0 || old->blend != 0;
        else if (count_at_site(a, old) >= PASSES_OF_A_LOOP)
            return false;
        else
            alike = false;
    }
    return alike;
}

bool witness_sums_vary(void)
{
    return modules_named("libgomp") || modules_named("libomp") || modules_named("libiomp");
}

struct tolerance {
    bool sums_vary;
    double loss;
    double largest; /* result: one that cancels to nearly nothing is rounding noise on that scale */
};

static struct tolerance tolerance_for(const struct witness *old, double loss)
{
    struct tolerance tolerance = {witness_sums_vary(), loss, 0};
    for (size_t i = 0; i < old->count; i++)
        if (isfinite(old->results[i].first))
            tolerance.largest = fmax(tolerance.largest, fabs(old->results[i].first));
    return tolerance;
}

static bool is_close(double old, double now, bool single, struct tolerance tolerance)
{
    if (!isfinite(old) || !isfinite(now))
        return is_same(old, now);
    double rounding = tolerance.sums_vary ? (single ? 1e-3 : 1e-8) : (single ? 1e-5 : 1e-11);
    double floor =
        tolerance.sums_vary || tolerance.loss > 0 ? (single ? 1e-5 : 1e-13) * tolerance.largest : 0;
    double loss = tolerance.loss, rough = ROUGHNESS * loss;
    double allowed = old > 0 && now > old ? rough + rough * rough : 8 * loss + 64 * loss * loss;
    return fabs(now - old) <= (rounding + fmin(allowed, LARGEST_GROWTH)) * fabs(old) + floor;
}

static bool result_is_close(const struct result *old, const struct result *now,
                            struct tolerance tolerance)
{
    /* Terms of either sign may cancel in a blend, so it is judged on the scale of the first too. */
    double offset = isfinite(old->first) ? copysign(old->first, old->blend) : 0;
    return is_close(old->first, now->first, old->single, tolerance) &&
           is_close(old->blend + offset, now->blend + offset, old->single, tolerance);
}

static bool is_noise(const struct noise *noise, const struct result *result)
{
    for (size_t i = 0; noise && i < noise->count; i++)
        if (noise->sites[i] == (uint32_t)result->site)
            return true;
    return false;
}

bool witness_agrees(const struct witness *old, const struct witness *now, double loss,
                    const struct noise *noise)
{
    struct tolerance tolerance = tolerance_for(old, loss);
    bool agrees = same_course(old, now);
    /* A single value that was sent can be smaller than the bound; only sums have a scale. */
    if (loss > 0 && old->stream == RESULTS_SENT) {
        for (size_t i = 0; agrees && i < now->count; i++)
            agrees = fabs(now->results[i].first) + fabs(now->results[i].blend) < LARGEST_GROWTH;
        return agrees;
    }
    for (size_t i = 0; agrees && i < old->count; i++)
        agrees = is_noise(noise, &old->results[i]) ||
                 result_is_close(&old->results[i], &now->results[i], tolerance);
    return agrees;
}

void witness_find_noise(const struct witness *old, const struct witness *now, struct noise *noise)
{
    struct tolerance tolerance = tolerance_for(old, 0);
    noise->count = 0;
    for (size_t i = 0; i < old->count && i < now->count && noise->count < NOISE_MAX; i++)
        if (!is_noise(noise, &old->results[i]) &&
            !result_is_close(&old->results[i], &now->results[i], tolerance))
            noise->sites[noise->count++] = (uint32_t)old->results[i].site;
}

bool witness_repeats(const struct witness *old, const struct witness *now)
{
    struct tolerance tolerance = tolerance_for(old, 0);
    size_t count = old->count < now->count ? old->count : now->count;
    /* Both begin at the guess, unless they were cut short; then both end at the same pass. */
    bool whole = old->total == old->count && now->total == now->count;
    const struct result *a = old->results + (whole ? 0 : old->count - count);
    const struct result *b = now->results + (whole ? 0 : now->count - count);
    bool all_repeat = true;
    for (size_t i = 0; i < count; i++) {
        size_t values = 0;
        bool repeats = true;
        for (size_t k = 0; k < count; k++) {
            if (!same_site(&a[k], &a[i]))
                continue;
            repeats =
                repeats && same_site(&a[k], &b[k]) && result_is_close(&a[k], &b[k], tolerance);
            values += a[k].first != a[i].first;
        }
        if (repeats && values >= 2)
            return true;
        all_repeat = all_repeat && repeats;
    }
    return all_repeat;
}
