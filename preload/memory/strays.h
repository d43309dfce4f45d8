/* Some programs offset a pointer out of its own block, so that an array counts from a lower bound
 * of their choice. By value it then belongs to a neighbour, or to nothing. The baseline translates
 * such pointers into its own blocks; a later block needs a margin before it: see heap.h. */
#pragma once

#include "preload/memory/baseline.h"

/* Whether the baseline, which must be fresh, proves that the program does so: it has a table of
 * rows that fill one block exactly, but do not begin at its start. */
bool strays_are_in(const struct baseline *baseline);
