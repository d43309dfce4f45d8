/* The call stacks under which large blocks were allocated, for the `alloc:` registrations. Kept
 * from the start, because a program may allocate before MPI_Init reads the registration. */
#pragma once

#include "preload/memory/blocks.h"

struct origin {
    uint32_t id; /* the same in every launch */
    size_t depth;
    uintptr_t return_addresses[];
};

/* Sets `birth` and `origin` of a large block. Any thread. */
void origins_note(struct block *block);
void origins_stop(void);

/* That of the Nth large block, counted from 1. NULL past the last that was logged. */
const struct origin *origins_of_birth(uint32_t birth);
