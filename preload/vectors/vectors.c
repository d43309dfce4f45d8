#include "preload/vectors/vectors.h"

#include "base/export.h"
#include "preload/job.h"
#include "preload/memory/origins.h"

#include <stdio.h>
#include <stdlib.h>

enum { SMALLEST_CHANGING = 64 << 10, MAX_CHANGING = 256, LONGEST_PAUSE = 1024 };

/* What a name in the registration has come to mean. */
struct finder {
    struct address_range variable; /* symbol: and pointer: */
    struct code_place code;        /* alloc: */
    uint32_t searched, matches;    /* births, and those of them that lie under the code */
    uint32_t birth;                /* of the block that was asked for; 0 until it is born */
    uint32_t origin, elders;       /* its call stack, and the earlier blocks with the same */
};

static struct {
    struct symbols *symbols;
    struct finder finders[REGISTRATION_MAX_VECTORS];
    const struct registered_vector *changing;
    struct bytes list; /* of struct vector: the named ones first */
    size_t named;
    uint64_t pause, passes_to_search;
} vectors;

static bool look_up(const struct registered_vector *registered, struct finder *finder,
                    struct error *error)
{
    const struct place *at = &registered->at;
    if (at->kind != PLACE_SYMBOL && at->kind != PLACE_POINTER)
        return symbols_find_code(vectors.symbols, at, &finder->code, error);
    if (!symbols_find_data(vectors.symbols, at, &finder->variable, error))
        return false;
    size_t size = finder->variable.end - finder->variable.begin;
    if (at->kind == PLACE_SYMBOL && size <= sizeof(void *))
        return failure(error, "%s has only %zu bytes; if it points to the vector, write pointer:%s",
                       at->name, size, at->name);
    return size >= sizeof(void *) || failure(error, "%s is too small to be a pointer", at->name);
}

bool vectors_start(struct symbols *symbols, struct error *error)
{
    bool needs_origins = job.settings.survey[0];
    vectors.symbols = symbols;
    for (size_t i = 0; job.mode != RESUME_EXACT && i < job.registration->vector_count; i++) {
        const struct registered_vector *registered = &job.registration->vectors[i];
        enum place_kind kind = registered->at.kind;
        needs_origins |= kind != PLACE_SYMBOL && kind != PLACE_POINTER;
        if (kind == PLACE_CHANGING) {
            vectors.changing = registered;
            continue;
        }
        if (!look_up(registered, &vectors.finders[vectors.named++], error))
            return registration_failure(&registered->at, error);
        struct vector vector = {.registered = registered};
        snprintf(vector.name, sizeof vector.name, "%s", registered->name);
        bytes_put(&vectors.list, &vector, sizeof vector);
    }
    if (!needs_origins)
        origins_stop();
    return !vectors.list.failed || failure(error, "out of memory");
}

static struct extent extent_of_block(const struct block *block)
{
    return (struct extent){{block->address, block->size}, block->address, block->serial};
}

static struct extent follow_pointer(const struct finder *finder, const struct bytes *blocks)
{
    /* A Fortran descriptor starts with the address of the data. */
    uintptr_t address = *(const word *)finder->variable.begin;
    struct block block;
    struct address_range variable;
    if (blocks_find(address, &block))
        return extent_of_block(&block);
    for (size_t i = 0; i < BYTES_COUNT(*blocks, struct block); i++) {
        block = BYTES_ITEMS(*blocks, struct block)[i];
        if (address - block.address < block.size)
            return (struct extent){
                {address, block.address + block.size - address}, block.address, block.serial};
    }
    if (address && symbols_find_around(vectors.symbols, address, &variable))
        return (struct extent){.span = {address, variable.end - address}};
    return (struct extent){0};
}

static void search_births(struct finder *finder, uint64_t ordinal)
{
    const struct origin *origin;
    while (!finder->birth && (origin = origins_of_birth(finder->searched + 1))) {
        finder->searched++;
        if (!code_place_holds(&finder->code, origin->return_addresses, origin->depth) ||
            ++finder->matches < ordinal)
            continue;
        finder->birth = finder->searched;
        finder->origin = origin->id;
        for (uint32_t birth = 1; birth < finder->birth; birth++)
            finder->elders += origins_of_birth(birth)->id == origin->id;
    }
}

/* Once the block is freed, its heir is the one that the same call stack has allocated in its place.
 */
static struct extent follow_allocation(struct finder *finder, uint64_t ordinal,
                                       const struct bytes *blocks)
{
    const struct block *heir = NULL;
    uint32_t kin = 0;
    search_births(finder, ordinal);
    for (size_t i = 0; finder->birth && i < BYTES_COUNT(*blocks, struct block); i++) {
        const struct block *block = &BYTES_ITEMS(*blocks, struct block)[i];
        if (!block->birth || block->origin != finder->origin)
            continue;
        if (block->birth == finder->birth)
            return extent_of_block(block);
        if (kin++ == finder->elders)
            heir = block;
    }
    return heir ? extent_of_block(heir) : (struct extent){0};
}

static void locate_named(struct vector *vector, struct finder *finder, const struct bytes *blocks)
{
    const struct registered_vector *registered = vector->registered;
    struct extent *extent = &vector->extent;
    size_t shaped = value_size(registered->type);
    for (size_t axis = 0; axis < COUNT_OF(registered->shape.axis) && registered->shape.axis[axis];
         axis++)
        shaped *= registered->shape.axis[axis];
    if (registered->at.kind == PLACE_SYMBOL)
        *extent = (struct extent){
            .span = {finder->variable.begin, finder->variable.end - finder->variable.begin}};
    else if (registered->at.kind == PLACE_POINTER)
        *extent = follow_pointer(finder, blocks);
    else
        *extent = follow_allocation(finder, registered->at.ordinal, blocks);
    /* A pointer may lead into a pool, and then only the shape says where the vector ends. */
    if (registered->at.kind == PLACE_POINTER && registered->shape.axis[0] &&
        shaped < extent->span.size)
        extent->span.size = shaped;
    extent->span.size -= extent->span.size % value_size(registered->type);
    if (extent->span.address % component_size(registered->type))
        extent->span.size = 0;
}

static const struct vector *find_by_block(const struct vector *list, size_t count,
                                          const struct block *block)
{
    for (size_t i = 0; i < count; i++)
        if (list[i].extent.span.size && list[i].extent.block == block->address)
            return &list[i];
    return NULL;
}

static void locate_changing(const struct bytes *blocks)
{
    const struct vector *old = BYTES_ITEMS(vectors.list, struct vector);
    size_t old_count = BYTES_COUNT(vectors.list, struct vector), count = 0;
    struct bytes list = {0};
    bytes_put(&list, old, vectors.named * sizeof *old);
    for (size_t i = 0; i < BYTES_COUNT(*blocks, struct block) && count < MAX_CHANGING; i++) {
        const struct block *block = &BYTES_ITEMS(*blocks, struct block)[i];
        if (block->size < SMALLEST_CHANGING || find_by_block(old, vectors.named, block))
            continue;
        const struct vector *known = find_by_block(old, old_count, block);
        struct vector vector =
            known && known->extent.serial == block->serial ? *known : (struct vector){0};
        vector.registered = vectors.changing;
        vector.extent = extent_of_block(block);
        vector.extent.span.size -= block->size % value_size(vectors.changing->type);
        vector.birth = block->birth;
        snprintf(vector.name, sizeof vector.name, "%s#%zu", vectors.changing->name, ++count);
        bytes_put(&list, &vector, sizeof vector);
    }
    if (list.failed) {
        vectors.list.size = vectors.named * sizeof *old;
        bytes_free(&list);
        return;
    }
    bytes_free(&vectors.list);
    vectors.list = list;
}

static int compare_births(const void *left, const void *right)
{
    const struct block *a = left, *b = right;
    return (a->birth > b->birth) - (a->birth < b->birth);
}

struct vector *vectors_locate(size_t *count)
{
    struct bytes blocks = {0};
    if (vectors.named || vectors.changing)
        blocks_list(LARGE_BLOCK, &blocks);
    if (blocks.size)
        qsort(blocks.data, BYTES_COUNT(blocks, struct block), sizeof(struct block), compare_births);
    for (size_t i = 0; i < vectors.named; i++)
        locate_named(&BYTES_ITEMS(vectors.list, struct vector)[i], &vectors.finders[i], &blocks);
    if (vectors.changing)
        locate_changing(&blocks);
    bytes_free(&blocks);
    return vectors_as_last_seen(count);
}

struct vector *vectors_as_last_seen(size_t *count)
{
    *count = BYTES_COUNT(vectors.list, struct vector);
    return BYTES_ITEMS(vectors.list, struct vector);
}

/* False if it has to be searched for. */
static bool is_in_sight(struct vector *vector, const struct finder *finder)
{
    struct extent *extent = &vector->extent;
    struct block block;
    if (vector->registered->at.kind != PLACE_POINTER)
        return extent_is_alive(extent);
    uintptr_t address = *(const word *)finder->variable.begin;
    if (address == extent->span.address && extent_is_alive(extent))
        return true;
    if (!extent->span.size || !blocks_find(address, &block) || block.size < extent->span.size)
        return false;
    *extent = (struct extent){{address, extent->span.size}, address, block.serial};
    return true;
}

void vectors_sample(void)
{
    if (!vectors.list.size && !vectors.changing)
        return;
    size_t count = BYTES_COUNT(vectors.list, struct vector);
    bool any_lost = vectors.changing && count == vectors.named;
    for (size_t i = 0; i < count; i++)
        any_lost |= !is_in_sight(&BYTES_ITEMS(vectors.list, struct vector)[i],
                                 &vectors.finders[i < vectors.named ? i : 0]);
    /* A search reads the whole table of blocks, so a vector that stays lost is sought seldom. */
    vectors.pause -= !any_lost && vectors.pause > 0;
    if (any_lost && vectors.passes_to_search-- == 0) {
        vectors_locate(&count);
        vectors.passes_to_search = vectors.pause / 4;
        vectors.pause += vectors.pause < LONGEST_PAUSE ? 4 : 0;
    }
    for (size_t i = 0; i < count; i++) {
        struct vector *vector = &BYTES_ITEMS(vectors.list, struct vector)[i];
        if (!vector->registered->scratch && extent_is_alive(&vector->extent))
            motion_sample(&vector->motion, vector->extent.span, vector->registered->type);
    }
}

bool vectors_will_soon_move(void)
{
    bool any = false;
    for (size_t i = 0; i < BYTES_COUNT(vectors.list, struct vector); i++) {
        const struct vector *vector = &BYTES_ITEMS(vectors.list, struct vector)[i];
        const struct motion *motion = &vector->motion;
        if (vector->registered->scratch || !extent_is_alive(&vector->extent))
            continue;
        if (motion->passes >= 2 && motion->passes_at_rest == 0)
            return false;
        any |= motion->passes < 2 ||
               (job.mode == RESUME_RESTART && motion->passes_at_rest <= 2 * motion->last_rest);
    }
    return any;
}

void vectors_forget_motion(void)
{
    size_t count;
    struct vector *list = vectors_locate(&count);
    for (size_t i = 0; i < count; i++)
        list[i].motion = (struct motion){0};
}
