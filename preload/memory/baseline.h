/* The program's memory as it was at an early pass through the boundary: a hash of each chunk, and
 * a copy of those that are small or hold pointers. Main thread only. */
#pragma once

#include "base/error.h"
#include "preload/memory/census.h"
#include "preload/memory/words.h"
#include "preload/program/callstack.h"

enum { CHUNK_SIZE = 4096, CHUNK_WORDS = CHUNK_SIZE / sizeof(word) };

#define NO_COPY SIZE_MAX

struct chunk {
    uint64_t hash;
    size_t copy; /* index into the baseline's copies, or NO_COPY */
};

/* A block, or a stretch of a module's data. */
struct object {
    struct region region; /* whole words */
    uint64_t serial;      /* 0 if it is no block */
    size_t first_chunk;
};

struct baseline {
    struct object *objects; /* by address */
    size_t object_count;
    struct chunk *chunks;
    struct bytes copies; /* of word */
    struct callstack stack;
    word *stack_copy; /* from the innermost frame to the top */
    size_t stack_words;
    uint64_t modules_hash;
    /* Later blocks count as changed throughout: a value may equal this launch's litter. */
    uint64_t last_clean_serial;
};

/* `stack_pointer` is that of the program's innermost frame; 0 leaves the stack out. NULL on
 * failure. */
struct baseline *baseline_take(uintptr_t stack_pointer, struct error *error);
void baseline_free(struct baseline *baseline);

/* What held the address at the baseline, or NULL. */
const struct object *baseline_object_at(const struct baseline *baseline, uintptr_t address);

/* The words of an object's Nth chunk, as they are now, and how many. */
const word *object_chunk(const struct object *object, size_t index, size_t *count);
size_t object_chunk_count(const struct object *object);
/* False for a block that has been freed or resized. */
bool object_is_alive(const struct object *object);

/* NULL if only its hash was kept. */
const word *baseline_copy(const struct baseline *baseline, const struct object *object,
                          size_t index);
bool baseline_chunk_changed(const struct baseline *baseline, const struct object *object,
                            size_t index);

/* Whether the range may have changed. True for memory that the baseline did not have. */
bool baseline_range_changed(const struct baseline *baseline, uintptr_t address, size_t size);

/* The hash of a chunk of an array of numbers. 0 for scalars, pointers and text, which differ
 * between launches of one problem. */
uint64_t baseline_hash_numbers(const struct baseline *baseline, const struct object *object,
                               size_t index);
