/* Addresses to places as a registration writes them: by name where that finds the same thing again,
 * else by offset. Main thread only. */
#pragma once

#include "preload/program/symbols.h"

struct naming {
    char place[PLACE_MAX_NAME + 64]; /* "" if there is no way to say it */
    char where[512];                 /* for people */
};

/* Appends the struct address_range of each of the executable's variables; none if it is stripped.
 */
void naming_list_variables(struct bytes *ranges);

/* `kind` is PLACE_SYMBOL or PLACE_POINTER. */
struct naming naming_of_variable(struct symbols *symbols, enum place_kind kind, uintptr_t address);

/* By the call that tells it apart best, since which blocks count as large depends on the input. */
struct naming naming_of_block(struct symbols *symbols, uint32_t birth);

/* The start of the function that a return address lies in. */
struct naming naming_of_entry(struct symbols *symbols, uintptr_t return_address);
/* The moment before the call. */
struct naming naming_of_call(struct symbols *symbols, uintptr_t return_address);
