#include "preload/memory/words.h"

enum {
    LINE_WORDS = 8,
    PREFETCH_DISTANCE = 4096,
    REACH = 4, /* neighbours on each side */
    LARGEST_COUNTER = 1 << 20,
    MOST_NEGATIVE_COUNTER = -(1 << 12),
};

bool words_hold_address(const word *words, size_t count)
{
    typedef uint32_t halves __attribute__((vector_size(16), aligned(8), may_alias));
    const uint32_t lowest = PROCESSOR_LOWEST_ADDRESS >> 32,
                   highest = PROCESSOR_HIGHEST_ADDRESS >> 32;
    halves found = {0};
    size_t at = 0;
    for (; at + LINE_WORDS <= count; at += LINE_WORDS) {
        /* Callers go from page to page, where the processor's own prefetching stops. */
        __builtin_prefetch((const void *)((uintptr_t)(words + at) + PREFETCH_DISTANCE));
#pragma GCC unroll 4
        for (size_t i = 0; i < LINE_WORDS; i += 2)
            found |= (halves)(*(const halves *)(words + at + i) - lowest < highest - lowest);
    }
    for (; at < count; at++)
        if (word_is_address(words[at]))
            return true;
    return found[1] || found[3]; /* the upper halves */
}

static bool is_index_pair(uint64_t value)
{
    return (uint32_t)value < LARGEST_INDEX && value >> 32 != 0 && value >> 32 < LARGEST_INDEX;
}

void upper_halves_add(struct upper_halves *halves, uintptr_t address, size_t size)
{
    for (uint64_t half = address >> 32; half <= (address + size) >> 32 && half < UPPER_HALVES;
         half++)
        halves->bits[half / 8] |= 1 << half % 8;
}

static bool is_in_use(const struct upper_halves *halves, uint64_t value)
{
    uint64_t half = value >> 32;
    return half < UPPER_HALVES && halves->bits[half / 8] >> half % 8 & 1;
}

static bool is_index(int32_t value)
{
    return value > MOST_NEGATIVE_COUNTER && value < LARGEST_INDEX;
}

/* Pointers are aligned, and have one of a few upper halves; indices do neither for long. To hit the
 * edge of a block is so unlikely that nothing but indices must be around. */
static bool is_among_indices(const word *words, size_t count, bool at_edge,
                             const struct upper_halves *in_use)
{
    size_t pairs = 0, unaligned = 0;
    for (size_t i = 0; i < count; i++) {
        if (at_edge && !(is_index((int32_t)words[i]) && is_index((int32_t)(words[i] >> 32))))
            return false;
        if (is_index_pair(words[i]) && !is_in_use(in_use, words[i])) {
            pairs++;
            unaligned += words[i] % 8 != 0;
        }
    }
    return pairs > REACH && unaligned >= 2;
}

/* Such as the pointers to a matrix's rows, or a vector's start and end. */
static bool has_pointer_beside_it(const word *words, size_t first, size_t last, size_t at)
{
    size_t close = 0;
    for (size_t i = first; i <= last; i++) {
        uint64_t distance = words[i] > words[at] ? words[i] - words[at] : words[at] - words[i];
        if (distance >= LARGEST_INDEX || i == at)
            continue;
        if (words[i] % 4 != 0)
            return false;
        close += distance != 0 && (i + 1 == at || at + 1 == i);
    }
    return close > 0 && words[at] % 4 == 0;
}

bool word_is_integers(const word *words, size_t count, size_t at, bool at_edge,
                      const struct upper_halves *in_use)
{
    size_t first = at > REACH ? at - REACH : 0;
    size_t last = at + REACH < count ? at + REACH : count - 1;
    int32_t low = (int32_t)words[at];
    if (is_index_pair(words[at]) &&
        is_among_indices(words + first, last - first + 1, at_edge, in_use))
        return true;
    return !at_edge && low > MOST_NEGATIVE_COUNTER && low < LARGEST_COUNTER &&
           !has_pointer_beside_it(words, first, last, at);
}
