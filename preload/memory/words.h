/* Memory of unknown type, read as 8-byte words. */
#pragma once

#include "preload/program/processor.h"

#include <stdbool.h>

typedef uint64_t __attribute__((may_alias)) word;

/* No normal double, small integer or text passes this. Two 32-bit indices side by side can. */
static inline bool word_is_address(uint64_t value)
{
    return value - PROCESSOR_LOWEST_ADDRESS < PROCESSOR_HIGHEST_ADDRESS - PROCESSOR_LOWEST_ADDRESS;
}

bool words_hold_address(const word *words, size_t count);

enum { LARGEST_INDEX = 1 << 28, UPPER_HALVES = PROCESSOR_HIGHEST_ADDRESS >> 32 };

/* The upper 32 bits of the addresses that a process uses. */
struct upper_halves {
    uint8_t bits[UPPER_HALVES / 8];
};

void upper_halves_add(struct upper_halves *halves, uintptr_t address, size_t size);

/* Whether words[at], which has the value of an address, is more likely 32-bit integers: one of an
 * array of indices, or a counter beside the upper half of a dead pointer. `at_edge` says that it
 * points to the start or the end of a block. */
bool word_is_integers(const word *words, size_t count, size_t at, bool at_edge,
                      const struct upper_halves *in_use);

static inline size_t words_round_up(size_t size)
{
    return (size + 7) & ~(size_t)7;
}
