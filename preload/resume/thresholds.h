/* The same finish line after a restart. A solver that stops relative to its first residual would,
 * from a good guess, go on to a far smaller one. Its threshold is among the numbers that the loop
 * never changes, and stands in a fixed ratio to one of its first reductions; such a number gets the
 * first launch's value. */
#pragma once

#include "preload/program/processor.h"
#include "preload/resume/witness.h"

/* The floating-point words in the solver's frames and callee-saved registers, in the executable's
 * variables, and in the small blocks that those lead to. */
struct constants {
    struct bytes list;
    uintptr_t stack_pointer;
    struct processor_state caller; /* a copy, which stands in for the registers */
};

void constants_gather(struct constants *constants, uintptr_t stack_pointer);

/* Stores those that still have the value they were gathered with. Call it at the same site. */
void constants_put_unchanged(struct bytes *record, struct constants *constants);

/* `record` and `cold` are the first launch's; `now` holds this launch's results at the same pass.
 * Returns how many numbers it changed. Registers change as the MPI call under way returns. */
size_t constants_restore(struct constants *constants, struct reader record,
                         const struct witness *cold, const struct witness *now);
