#include "preload/memory/blocks.h"

#include "base/export.h"
#include "base/spinlock.h"

#include <sys/mman.h>
#include <sys/syscall.h>
#include <unistd.h>

enum { SHARDS = 16, FIRST_CAPACITY = 64 };

/* Open addressing. Threads' arenas lie far apart, so they seldom meet in one shard. */
static struct shard {
    _Alignas(64) spinlock lock;
    struct block *slots;
    size_t capacity, count;
} shards[SHARDS];

static atomic_bool lost_track;
static _Atomic uint64_t threads_seen;
static THREAD_LOCAL uint64_t last_serial;

static struct shard *shard_of(uintptr_t address)
{
    return &shards[(address >> 26) % SHARDS];
}

static size_t home_of(const struct shard *shard, uintptr_t address)
{
    return (size_t)((address * 0x9e3779b97f4a7c15U) >> 32) & (shard->capacity - 1);
}

/* The address's slot, or the free one where it would go. */
static struct block *probe(const struct shard *shard, uintptr_t address)
{
    size_t at = home_of(shard, address);
    while (shard->slots[at].address && shard->slots[at].address != address)
        at = (at + 1) & (shard->capacity - 1);
    return &shard->slots[at];
}

/* By system call: MPI hooks libc's munmap with code that allocates, and the lock is held. */
static bool grow(struct shard *shard)
{
    struct block *old = shard->slots;
    size_t old_capacity = shard->capacity;
    size_t capacity = old_capacity ? 2 * old_capacity : FIRST_CAPACITY;
    void *slots = (void *)syscall(SYS_mmap, NULL, capacity * sizeof *old, PROT_READ | PROT_WRITE,
                                  MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    if (slots == MAP_FAILED)
        return false;
    shard->slots = slots;
    shard->capacity = capacity;
    for (size_t i = 0; i < old_capacity; i++)
        if (old[i].address)
            *probe(shard, old[i].address) = old[i];
    if (old)
        syscall(SYS_munmap, old, old_capacity * sizeof *old);
    return true;
}

void blocks_add(struct block *block)
{
    if (!last_serial)
        last_serial = ++threads_seen << 44;
    block->serial = ++last_serial;
    struct shard *shard = shard_of(block->address);
    spin_lock(&shard->lock);
    if (3 * shard->count < 2 * shard->capacity || grow(shard)) {
        struct block *slot = probe(shard, block->address);
        shard->count += !slot->address;
        *slot = *block;
    } else {
        lost_track = true;
    }
    spin_unlock(&shard->lock);
}

/* Closes the gap with each later block whose probe passes over it. */
static void vacate(struct shard *shard, size_t gap)
{
    size_t mask = shard->capacity - 1;
    for (size_t at = (gap + 1) & mask; shard->slots[at].address; at = (at + 1) & mask) {
        if (((at - home_of(shard, shard->slots[at].address)) & mask) >= ((at - gap) & mask)) {
            shard->slots[gap] = shard->slots[at];
            gap = at;
        }
    }
    shard->slots[gap].address = 0;
    shard->count--;
}

static inline bool look_up(uintptr_t address, struct block *found, bool remove)
{
    struct shard *shard = shard_of(address);
    spin_lock(&shard->lock);
    struct block *slot = shard->count ? probe(shard, address) : NULL;
    bool present = slot && slot->address;
    if (present) {
        *found = *slot;
        if (remove)
            vacate(shard, (size_t)(slot - shard->slots));
    }
    spin_unlock(&shard->lock);
    return present;
}

bool blocks_remove(uintptr_t address, struct block *removed)
{
    return look_up(address, removed, true);
}

bool blocks_find(uintptr_t address, struct block *found)
{
    return look_up(address, found, false);
}

/* False if the shard outgrew the room, which cannot be enlarged under the lock. */
static bool list_shard(struct shard *shard, size_t smallest, struct bytes *list)
{
    size_t start = list->size;
    size_t room = __atomic_load_n(&shard->count, __ATOMIC_RELAXED) + 64;
    struct block *out = bytes_extend(list, room * sizeof *out);
    if (!out)
        return true;
    size_t count = 0;
    spin_lock(&shard->lock);
    bool fits = shard->count <= room;
    for (size_t i = 0; fits && i < shard->capacity; i++)
        if (shard->slots[i].address && shard->slots[i].size >= smallest)
            out[count++] = shard->slots[i];
    spin_unlock(&shard->lock);
    list->size = start + count * sizeof *out;
    return fits;
}

void blocks_list(size_t smallest, struct bytes *list)
{
    for (size_t i = 0; i < SHARDS;)
        i += list_shard(&shards[i], smallest, list);
}

bool blocks_lost_track(void)
{
    return lost_track;
}

void blocks_lock_all(void)
{
    for (size_t i = 0; i < SHARDS; i++)
        spin_lock(&shards[i].lock);
}

void blocks_unlock_all(void)
{
    for (size_t i = 0; i < SHARDS; i++)
        spin_unlock(&shards[i].lock);
}
