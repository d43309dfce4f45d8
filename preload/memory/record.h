/* The codes in a stored difference, shared by its writer and its reader. Their values are part of
 * the checkpoint format: see docs/state-format.md. */
#pragma once

#include <stdint.h>

/* What an edit changes or a pointer points into. References are numbered as they are listed. */
enum reference_kind {
    REFERENCE_OBJECT = 0, /* of the baseline */
    REFERENCE_IMAGE = 1,  /* a module or a thread-local area */
    REFERENCE_NEW_BLOCK = 2,
    REFERENCE_HANDLE = 3, /* an MPI object, where handles are addresses */
    REFERENCE_STACK = 4,  /* offsets count from its top, and are negative */
    REFERENCE_REGISTERS = 5,
};

enum edit_kind {
    EDIT_END = 0,
    EDIT_WORDS = 1, /* from the pool of words */
    EDIT_BULK = 2,  /* from a codec stream of its own */
    /* A stack word that was as small at the baseline, where it may have been litter. */
    EDIT_SMALL = 3,
};

enum { SMALL_WORD = 1 << 16 };

/* Flags of a pointer. */
enum {
    POINTER_HAS_TARGET = 1,
    POINTER_UNCHANGED = 2, /* but its target is new; the old value follows */
    POINTER_CANARY = 4,
    POINTER_PLACES_SHIFT = 3, /* above: how many places held its value at the baseline */
    POINTER_MAX_PLACES = 3,
};

static inline uint64_t zigzag(int64_t value)
{
    return ((uint64_t)value << 1) ^ (uint64_t)(value >> 63);
}

static inline int64_t unzigzag(uint64_t value)
{
    return (int64_t)((value >> 1) ^ -(value & 1));
}
