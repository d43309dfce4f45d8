/* malloc and its family, interposed. In a process linked with MPI, what the program's own code
 * allocates goes into the table of blocks; any other process only passes through. */
#pragma once

#include "base/error.h"
#include "preload/memory/blocks.h"

/* Who called an interposed function. */
struct caller {
    uintptr_t return_address, stack_pointer;
};

#define CALLER                                                                                     \
    ((struct caller){(uintptr_t)__builtin_return_address(0), (uintptr_t)__builtin_dwarf_cfa()})

/* Whether every allocation of the program is seen; if not, why. */
bool heap_is_tracked(struct error *error);

/* From the start, new blocks are zeroed and aligned alike. Then a baseline holds no litter, which
 * a later value could equal by chance, and data that the program aligns by hand lies at the same
 * offset in every launch. Once no baseline is likely to follow, this ends all but the zeroing of
 * small blocks. */
void heap_settle(void);
/* Blocks with a higher serial may hold litter. */
uint64_t heap_last_clean_serial(void);

/* From now on some thousands of new blocks have 16 KiB before them that is theirs, so that a
 * pointer which the program offsets out of one still tells its block. Main thread only. */
void heap_keep_margins(void);

/* Has `freeing` called, on any thread, before each large block is freed. In MPI_Init. */
void heap_watch_frees(void (*freeing)(uintptr_t address));
/* Stops recording new blocks. */
void heap_stop(void);

bool heap_caller_is_program(struct caller caller);

/* `allocate` has a run-time call malloc once. What that call site allocates is the program's. */
void heap_learn_agent(void (*allocate)(void));

/* Records memory that did not come from malloc. `block` has its address, size and kind. */
void heap_adopt(struct block block, struct caller caller);

/* For a resume: allocates a block like `block`, whose address counts modulo BLOCK_ALIGNMENT, and
 * sets its address. */
bool heap_recreate(struct block *block);
void heap_release(uintptr_t address);
