#include "codec/layout/stretch.h"

#include <stdlib.h>

#include "codec/box.h"

/* Memory is judged a granule at a time. Prediction does not pay for less than MIN_NUMBERS bytes. */
enum { GRANULE = 1 << 15, MIN_NUMBERS = 2048, PAIRS = 24 };

/* Numbers of `width` bytes that start `phase` bytes into the memory. */
struct reading {
    size_t width, phase;
};

/* What sampled pairs of neighbours say of a reading. */
struct verdict {
    int telling; /* neither is zero, and they differ */
    int alike;
    int closeness; /* the sum over the pairs that are alike */
};

static struct verdict judge(const uint8_t *granule, size_t size, struct reading reading)
{
    bool single = reading.width == sizeof(float);
    /* Exponents of real data lie near the middle, and near their neighbours'. */
    int middle = single ? 127 : 1023, reach = single ? 100 : 600, gap = single ? 20 : 40;
    size_t count = (size - reading.phase) / reading.width;
    struct verdict verdict = {0};
    for (size_t pair = 0; pair < PAIRS; pair++) {
        const uint8_t *at = granule + reading.phase + spread(pair, 0, count - 1) * reading.width;
        uint64_t bits[2] = {load_bits(at, single), load_bits(at + reading.width, single)};
        if (bits[0] == 0 || bits[1] == 0 || bits[0] == bits[1])
            continue;
        int first = (int)(single ? bits[0] >> 23 & 0xff : bits[0] >> 52 & 0x7ff);
        int second = (int)(single ? bits[1] >> 23 & 0xff : bits[1] >> 52 & 0x7ff);
        /* Pointers and integers, read a few bytes off, have their zeros at the low end. */
        bool low_end_varies = (bits[0] ^ bits[1]) % (single ? 1 << 8 : 1 << 16) != 0;
        verdict.telling++;
        if (low_end_varies && abs(first - middle) < reach && abs(first - second) < gap) {
            verdict.alike++;
            verdict.closeness += 8 - (int)smaller((size_t)abs(first - second), 7);
        }
    }
    return verdict;
}

static bool convinces(struct verdict verdict)
{
    return verdict.alike >= PAIRS / 4 && 4 * verdict.alike >= 3 * verdict.telling;
}

/* Width 0 if none convinces. Floats go first: two of them also pass for a double. */
static struct reading best_reading(const uint8_t *granule, size_t size)
{
    struct reading best = {0};
    int lead = 0;
    for (size_t width = sizeof(float); width <= sizeof(double); width *= 2) {
        for (size_t phase = 0; phase < width; phase++) {
            struct verdict verdict = judge(granule, size, (struct reading){width, phase});
            if (convinces(verdict) && verdict.closeness > lead) {
                best = (struct reading){width, phase};
                lead = verdict.closeness + verdict.closeness / 8;
            }
        }
    }
    return best;
}

/* The last granule takes in what would be too little to judge. */
static size_t granule_size(size_t left)
{
    return left < GRANULE + MIN_NUMBERS ? left : GRANULE;
}

static bool is_zero(const uint8_t *data, size_t size)
{
    return data[0] == 0 && memcmp(data, data + 1, size - 1) == 0;
}

/* Doubt keeps a stretch going, because a cut would hide its grid. */
static bool continues(const uint8_t *granule, size_t size, struct reading reading)
{
    struct verdict verdict = judge(granule, size, reading);
    if (2 * verdict.alike < verdict.telling)
        return false;
    return reading.width == sizeof(float) ||
           !convinces(judge(granule, size, (struct reading){sizeof(float), reading.phase % 4})) ||
           best_reading(granule, size).width != sizeof(float);
}

struct stretch stretch_at(const uint8_t *data, size_t size)
{
    if (size < MIN_NUMBERS)
        return (struct stretch){size, 0};
    /* Leading zeros may be part of the grid that follows. */
    size_t end = 0;
    while (end < size && is_zero(data + end, granule_size(size - end)))
        end += granule_size(size - end);
    if (end == size)
        return (struct stretch){size, 0};

    struct reading reading = best_reading(data + end, granule_size(size - end));
    if (reading.phase > 0)
        return (struct stretch){end + reading.phase, 0};
    for (end += granule_size(size - end); end < size; end += granule_size(size - end)) {
        size_t granule = granule_size(size - end);
        if (reading.width ? !continues(data + end, granule, reading)
                          : best_reading(data + end, granule).width != 0)
            break;
    }
    return (struct stretch){reading.width ? end - end % reading.width : end, reading.width};
}
