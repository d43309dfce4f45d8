/* A tree like a page table leads from an address to a small hash table of the blocks that start in
 * its page. So neighbours in the heap are neighbours here, and a list comes out by address. */
#include "preload/memory/blocks.h"

#include "base/biased_lock.h"
#include "preload/memory/slabs.h"

enum {
    GRAIN_BITS = 3, /* every allocator aligns to 8 bytes */
    PAGE_BITS = 12,
    DISTRICT_BITS = 22,
    PROVINCE_BITS = 35,
    ADDRESS_BITS = 48,
    PAGE_GRAINS = 1 << (PAGE_BITS - GRAIN_BITS),
    DISTRICT_PAGES = 1 << (DISTRICT_BITS - PAGE_BITS),
    PROVINCE_DISTRICTS = 1 << (PROVINCE_BITS - DISTRICT_BITS),
    SHARD_BITS = 26,
    SHARDS = 16,
};

/* A freed block keeps its slot, because malloc soon hands out the same address again. */
enum slot_state { EMPTY, FREED, BRIEF, FULL };

/* A small block from malloc fits in the slot itself. */
struct slot {
    union {
        uint64_t serial;    /* BRIEF */
        struct block *full; /* FULL */
    };
    uint32_t site;
    uint32_t
        traits; /* by the table below; compilers store bit-fields in parts, which stalls loads */
};

/* Where each of a slot's traits begins, and the next one does. */
enum {
    STATE_AT = 0,
    GRAIN_AT = 2,
    SIZE_AT = 11,
    SHIFT_AT = 23,
    ALIGNMENT_AT = 26,
    TRAITS_END = 32
};

struct page {
    struct slot *slots; /* open addressing */
    uint16_t capacity, used;
    bool had_large;
};

struct district {
    struct page pages[DISTRICT_PAGES];
};

struct province {
    struct district *_Atomic districts[PROVINCE_DISTRICTS];
};

static struct province *_Atomic provinces[1 << (ADDRESS_BITS - PROVINCE_BITS)];

/* Guards its districts. Threads' arenas lie far apart, so they seldom meet in one shard. */
static struct shard {
    _Alignas(64) struct biased_lock lock;
    struct slabs slabs;
} shards[SHARDS];

static atomic_bool lost_track;
static _Atomic uint64_t threads_seen;
static THREAD_LOCAL uint64_t last_serial;

static inline unsigned trait(const struct slot *slot, unsigned at, unsigned end)
{
    return slot->traits >> at & ((1U << (end - at)) - 1);
}

static inline enum slot_state slot_state(const struct slot *slot)
{
    return trait(slot, STATE_AT, GRAIN_AT);
}

static inline unsigned slot_grain(const struct slot *slot)
{
    return trait(slot, GRAIN_AT, SIZE_AT);
}

static struct shard *shard_of(uintptr_t address)
{
    return &shards[(address >> SHARD_BITS) % SHARDS];
}

static bool can_start_block(uintptr_t address)
{
    return address >> ADDRESS_BITS == 0 && address % (1 << GRAIN_BITS) == 0;
}

static unsigned grain_of(uintptr_t address)
{
    return (address >> GRAIN_BITS) % PAGE_GRAINS;
}

static inline struct page *page_of(uintptr_t address)
{
    struct province *province = provinces[address >> PROVINCE_BITS];
    struct district *district =
        province ? province->districts[(address >> DISTRICT_BITS) % PROVINCE_DISTRICTS] : NULL;
    return district ? &district->pages[(address >> PAGE_BITS) % DISTRICT_PAGES] : NULL;
}

static struct page *make_page(struct slabs *slabs, uintptr_t address)
{
    struct province *_Atomic *link = &provinces[address >> PROVINCE_BITS];
    struct province *none = NULL, *made = *link ? NULL : slabs_take(slabs, sizeof *made);
    if (made && !atomic_compare_exchange_strong(link, &none, made))
        slabs_give(slabs, made, sizeof *made);
    struct province *province = *link;
    if (province && !page_of(address))
        province->districts[(address >> DISTRICT_BITS) % PROVINCE_DISTRICTS] =
            slabs_take(slabs, sizeof(struct district));
    return page_of(address);
}

/* The grain's slot, or the empty one where it would go. */
static inline struct slot *probe(const struct page *page, unsigned grain)
{
    unsigned at = (uint16_t)(grain / 2 * 0x9e37U) * page->capacity >> 16;
    while (slot_grain(&page->slots[at]) != grain && slot_state(&page->slots[at]) != EMPTY)
        at = (at + 1) & (page->capacity - 1);
    return &page->slots[at];
}

static bool is_live(const struct slot *slot)
{
    return slot_state(slot) >= BRIEF;
}

static bool has_room(const struct page *page)
{
    return 4 * page->used < 3 * page->capacity;
}

/* Drops the freed slots, and leaves the table at most half full. */
static bool rebuild(struct slabs *slabs, struct page *page)
{
    struct page fresh = {.capacity = 4, .had_large = page->had_large};
    for (unsigned i = 0; i < page->capacity; i++)
        fresh.used += is_live(&page->slots[i]);
    while (fresh.capacity < 2 * fresh.used)
        fresh.capacity *= 2;
    fresh.slots = slabs_take(slabs, fresh.capacity * sizeof(struct slot));
    if (!fresh.slots)
        return false;
    for (unsigned i = 0; i < page->capacity; i++)
        if (is_live(&page->slots[i]))
            *probe(&fresh, slot_grain(&page->slots[i])) = page->slots[i];
    if (page->slots)
        slabs_give(slabs, page->slots, page->capacity * sizeof(struct slot));
    *page = fresh;
    return true;
}

static __attribute__((noinline)) struct page *make_room(struct slabs *slabs, uintptr_t address)
{
    struct page *page = make_page(slabs, address);
    return page && rebuild(slabs, page) ? page : NULL;
}

static inline bool record(struct slabs *slabs, const struct block *block)
{
    struct page *page = page_of(block->address);
    if ((!page || !has_room(page)) && !(page = make_room(slabs, block->address)))
        return false;
    unsigned grain = grain_of(block->address);
    struct slot *slot = probe(page, grain);
    bool was_empty = slot_state(slot) == EMPTY;
    /* Its block was freed behind our back. */
    if (slot_state(slot) == FULL) {
        slabs_give(slabs, slot->full, sizeof *block);
        slot->traits = FREED | grain << GRAIN_AT;
    }
    if (block->size < LARGE_BLOCK && block->kind == BLOCK_HEAP && !block->birth && !block->origin &&
        block->shift < BLOCK_ALIGNMENT && block->shift % (1 << GRAIN_BITS) == 0) {
        *slot = (struct slot){.serial = block->serial,
                              .site = block->site,
                              .traits = BRIEF | grain << GRAIN_AT | block->size << SIZE_AT |
                                        (unsigned)block->shift >> GRAIN_BITS << SHIFT_AT |
                                        (unsigned)block->alignment_log2 << ALIGNMENT_AT};
    } else {
        struct block *full = slabs_take(slabs, sizeof *full);
        if (!full)
            return false;
        *full = *block;
        *slot = (struct slot){.full = full, .traits = FULL | grain << GRAIN_AT};
        page->had_large |= block->size >= LARGE_BLOCK;
    }
    page->used += was_empty;
    return true;
}

void blocks_add(struct block *block)
{
    if (!last_serial)
        last_serial = ++threads_seen << 44;
    block->serial = ++last_serial;
    struct shard *shard = shard_of(block->address);
    biased_lock(&shard->lock);
    if (!can_start_block(block->address) || !record(&shard->slabs, block))
        lost_track = true;
    biased_unlock(&shard->lock);
}

static inline void expand(const struct slot *slot, uintptr_t address, struct block *block)
{
    if (slot_state(slot) == FULL)
        *block = *slot->full;
    else
        *block = (struct block){address,
                                trait(slot, SIZE_AT, SHIFT_AT),
                                slot->serial,
                                slot->site,
                                .shift = trait(slot, SHIFT_AT, ALIGNMENT_AT) << GRAIN_BITS,
                                .alignment_log2 = trait(slot, ALIGNMENT_AT, TRAITS_END)};
}

static inline __attribute__((always_inline)) bool look_up(uintptr_t address, struct block *found,
                                                          bool remove)
{
    const struct page *page = can_start_block(address) ? page_of(address) : NULL;
    if (!page)
        return false;
    struct shard *shard = shard_of(address);
    biased_lock(&shard->lock);
    struct slot *slot = page->slots ? probe(page, grain_of(address)) : NULL;
    bool present = slot && is_live(slot);
    if (present)
        expand(slot, address, found);
    if (present && remove) {
        if (slot_state(slot) == FULL)
            slabs_give(&shard->slabs, slot->full, sizeof *found);
        slot->traits = FREED | grain_of(address) << GRAIN_AT;
    }
    biased_unlock(&shard->lock);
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

/* `out` has room for a block at every grain. Returns how many it got. */
static size_t list_page(const struct page *page, uintptr_t base, size_t smallest, struct block *out)
{
    uint64_t live[PAGE_GRAINS / 64] = {0};
    uint16_t places[PAGE_GRAINS];
    size_t count = 0;
    for (unsigned i = 0; i < page->capacity; i++) {
        unsigned grain = slot_grain(&page->slots[i]);
        if (is_live(&page->slots[i])) {
            live[grain / 64] |= UINT64_C(1) << grain % 64;
            places[grain] = (uint16_t)i;
        }
    }
    for (size_t group = 0; group < COUNT_OF(live); group++) {
        for (uint64_t left = live[group]; left; left &= left - 1) {
            size_t grain = 64 * group + (size_t)__builtin_ctzll(left);
            expand(&page->slots[places[grain]], base + (grain << GRAIN_BITS), &out[count]);
            count += out[count].size >= smallest;
        }
    }
    return count;
}

/* The list cannot grow under the lock, which malloc may need. */
static void list_district(const struct district *district, uintptr_t base, size_t smallest,
                          struct bytes *list)
{
    struct shard *shard = shard_of(base);
    for (size_t index = 0; index < DISTRICT_PAGES;) {
        struct block *out = bytes_extend(list, PAGE_GRAINS * sizeof *out);
        if (!out)
            return;
        size_t count = 0;
        biased_lock(&shard->lock);
        for (; index < DISTRICT_PAGES && count == 0; index++) {
            const struct page *page = &district->pages[index];
            if (smallest >= LARGE_BLOCK ? page->had_large : page->used > 0)
                count = list_page(page, base + (index << PAGE_BITS), smallest, out);
        }
        biased_unlock(&shard->lock);
        list->size -= (PAGE_GRAINS - count) * sizeof *out;
    }
}

void blocks_list(size_t smallest, struct bytes *list)
{
    for (uintptr_t high = 0; high < COUNT_OF(provinces); high++) {
        struct province *province = provinces[high];
        for (uintptr_t low = 0; province && low < PROVINCE_DISTRICTS; low++) {
            const struct district *district = province->districts[low];
            if (district)
                list_district(district, high << PROVINCE_BITS | low << DISTRICT_BITS, smallest,
                              list);
        }
    }
}

uint64_t blocks_latest_serial(void)
{
    return last_serial;
}

bool blocks_lost_track(void)
{
    return lost_track;
}

void blocks_lock_all(void)
{
    for (size_t i = 0; i < SHARDS; i++)
        biased_lock_fully(&shards[i].lock);
}

void blocks_unlock_all(void)
{
    for (size_t i = 0; i < SHARDS; i++)
        biased_unlock(&shards[i].lock);
}
