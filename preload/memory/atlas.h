/* Everything that a pointer can point into at a checkpoint, and the table of references by which a
 * stored difference names those things. */
#pragma once

#include "preload/memory/baseline.h"
#include "preload/memory/record.h"

/* An MPI object whose handle is an address. */
struct handle {
    uint64_t key, value;
    bool is_new; /* since the baseline */
};

struct territory {
    struct region region;
    enum reference_kind kind;
    bool is_block, is_new;
    uint16_t slack;     /* before a block, in which a pointer is still its own */
    uint32_t reference; /* its number plus one; 0 until it is needed */
};

struct atlas {
    struct bytes territories;     /* by address */
    uintptr_t new_begin, new_end; /* around all that is new */
    struct territory stack, registers;
    struct upper_halves upper_halves;
    struct bytes new_blocks;     /* of pointers to territories, in order of allocation */
    uint32_t *object_references; /* as in a territory, for each object of the baseline */
    const struct baseline *baseline;
    struct bytes references; /* as stored */
    uint32_t reference_count;
};

/* False when out of memory; free it all the same. */
bool atlas_draw(struct atlas *atlas, const struct baseline *baseline, uintptr_t stack_pointer,
                const struct handle *handles, size_t handle_count);
void atlas_free(struct atlas *atlas);

/* Counts the address just past an end as inside, and one in the slack before a block, which is
 * where the pointer to an array that counts from 1 or more lies. NULL for foreign memory. */
struct territory *atlas_find(struct atlas *atlas, uintptr_t address);

uint32_t atlas_refer(struct atlas *atlas, struct territory *territory);
uint32_t atlas_refer_to_object(struct atlas *atlas, const struct object *object);
