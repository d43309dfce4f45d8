#include "preload/memory/origins.h"

#include "base/hash.h"
#include "base/spinlock.h"
#include "base/table.h"
#include "preload/program/callstack.h"
#include "preload/program/modules.h"

#include <stdlib.h>
#include <string.h>

enum { DEPTH = 48, LOG_LIMIT = 1 << 20 };

static struct {
    spinlock lock;
    atomic_bool stopped;
    uint32_t births;
    struct table by_addresses;
    struct bytes log; /* of pointers to struct origin, by birth */
} origins;

static struct origin *new_origin(const uintptr_t *addresses, size_t depth)
{
    struct origin *origin = malloc(sizeof *origin + depth * sizeof *addresses);
    if (!origin)
        return NULL;
    uint64_t hash = 0;
    origin->depth = 0;
    for (size_t i = 0; i < depth; i++) {
        if (!modules_is_program(addresses[i]))
            continue;
        origin->return_addresses[origin->depth++] = addresses[i];
        hash = hash_mix(hash, modules_hash_address(addresses[i]));
    }
    origin->id = (uint32_t)hash;
    return origin;
}

void origins_note(struct block *block)
{
    if (origins.stopped)
        return;
    uintptr_t addresses[DEPTH];
    size_t depth = callstack_sample(addresses, DEPTH);
    uint64_t key = hash_bytes(addresses, depth * sizeof *addresses, 0);
    spin_lock(&origins.lock);
    struct table_entry *entry = table_insert(&origins.by_addresses, key);
    if (entry && !entry->pointer)
        entry->pointer = new_origin(addresses, depth);
    if (entry && entry->pointer) {
        block->birth = ++origins.births;
        block->origin = ((struct origin *)entry->pointer)->id;
        if (origins.births <= LOG_LIMIT)
            bytes_put(&origins.log, &entry->pointer, sizeof entry->pointer);
    }
    spin_unlock(&origins.lock);
}

void origins_stop(void)
{
    origins.stopped = true;
}

const struct origin *origins_of_birth(uint32_t birth)
{
    spin_lock(&origins.lock);
    bool logged = birth >= 1 && birth <= BYTES_COUNT(origins.log, void *);
    const struct origin *origin = logged ? BYTES_ITEMS(origins.log, void *)[birth - 1] : NULL;
    spin_unlock(&origins.lock);
    return origin;
}
