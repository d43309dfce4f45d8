/* The table of heap blocks and anonymous mappings that the program has allocated. Any thread may
 * call these. The table's own memory comes from mmap. */
#pragma once

#include "base/bytes.h"

enum { LARGE_BLOCK = 4096, BLOCK_ALIGNMENT = 64 };

enum block_kind {
    BLOCK_HEAP,
    BLOCK_MAPPING,
    BLOCK_MPI, /* from MPI_Alloc_mem */
};

struct block {
    uintptr_t address;
    size_t size;
    uint64_t serial; /* tells a block from an earlier one at its address; rises within a thread */
    uint32_t site;   /* who asked for it: the same in every launch */
    uint32_t birth;  /* 1 for the first large block, and so on, while origins are kept; else 0 */
    uint32_t origin; /* its call stack, if it has a birth */
    uint16_t shift;  /* how far `address` is into the allocator's own block */
    uint8_t kind;
    uint8_t alignment_log2; /* that the program asked for */
};

/* Gives the block its serial. It replaces any at its address, which is a multiple of 8. */
void blocks_add(struct block *block);
/* That this thread has given. Those of the first thread to allocate are the lowest. */
uint64_t blocks_latest_serial(void);
/* Both are false for an address at which no block starts. */
bool blocks_remove(uintptr_t address, struct block *removed);
bool blocks_find(uintptr_t address, struct block *found);

/* Appends every block of at least this size, by address. */
void blocks_list(size_t smallest, struct bytes *list);

/* Whether a block went unrecorded for want of memory. */
bool blocks_lost_track(void);

/* Around fork, so that the child finds no lock held. */
void blocks_lock_all(void);
void blocks_unlock_all(void);
