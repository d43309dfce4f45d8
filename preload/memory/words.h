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

/* Whether words[at], which has the value of an address, is more likely 32-bit integers: one of an
 * array of indices, or a counter beside the upper half of a dead pointer. `at_edge` says that it
 * points to the start or the end of a block. */
bool word_is_integers(const word *words, size_t count, size_t at, bool at_edge);

static inline size_t words_round_up(size_t size)
{
    return (size + 7) & ~(size_t)7;
}
