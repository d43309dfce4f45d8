#include "preload/memory/atlas.h"

#include "base/bulk.h"
#include "base/sort.h"
#include "preload/program/entry.h"

#include <stdlib.h>

enum { SLACK_BEFORE_BLOCK = 16 };

static void add(struct atlas *atlas, struct territory territory)
{
    bytes_put(&atlas->territories, &territory, sizeof territory);
    upper_halves_add(&atlas->upper_halves, territory.region.address, territory.region.size);
    if (!territory.is_new)
        return;
    uintptr_t begin = territory.region.address - territory.slack;
    uintptr_t end = territory.region.address + territory.region.size + 1;
    atlas->new_begin = begin < atlas->new_begin ? begin : atlas->new_begin;
    atlas->new_end = end > atlas->new_end ? end : atlas->new_end;
}

/* A baseline block's key is its index here; a new block's is its index in the census. */
static void add_blocks(struct atlas *atlas, const struct census *census)
{
    const struct baseline *baseline = atlas->baseline;
    size_t at = 0;
    for (size_t i = 0; i < BYTES_COUNT(census->blocks, struct block); i++) {
        const struct block *block = &BYTES_ITEMS(census->blocks, struct block)[i];
        while (at < baseline->object_count && baseline->objects[at].region.address < block->address)
            at++;
        bool is_new = at == baseline->object_count || baseline->objects[at].serial != block->serial;
        add(atlas, (struct territory){.region = {block->address, block->size, is_new ? i : at},
                                      .kind = is_new ? REFERENCE_NEW_BLOCK : REFERENCE_OBJECT,
                                      .is_block = true,
                                      .is_new = is_new,
                                      .slack = block->shift + SLACK_BEFORE_BLOCK});
    }
}

static void refer_to_new_blocks(struct atlas *atlas, const struct census *census)
{
    struct territory *all = BYTES_ITEMS(atlas->territories, struct territory);
    struct bytes by_serial = {0};
    for (size_t i = 0; i < BYTES_COUNT(atlas->territories, struct territory); i++) {
        if (all[i].kind != REFERENCE_NEW_BLOCK)
            continue;
        uint64_t serial = BYTES_ITEMS(census->blocks, struct block)[all[i].region.key].serial;
        bytes_put(&by_serial, &(struct keyed){serial, i}, sizeof(struct keyed));
    }
    sort_keyed(&by_serial);
    atlas->new_blocks.failed = by_serial.failed;
    for (size_t i = 0; i < BYTES_COUNT(by_serial, struct keyed); i++) {
        struct territory *territory = &all[BYTES_ITEMS(by_serial, struct keyed)[i].index];
        bytes_put(&atlas->new_blocks, &territory, sizeof(struct territory *));
        const struct block *block =
            &BYTES_ITEMS(census->blocks, struct block)[territory->region.key];
        struct bytes *out = &atlas->references;
        territory->reference = ++atlas->reference_count;
        bytes_put_u8(out, REFERENCE_NEW_BLOCK);
        bytes_put_varint(out, block->size);
        bytes_put_u8(out, block->kind);
        bytes_put_u8(out, block->alignment_log2);
        bytes_put_u8(out, block->address % BLOCK_ALIGNMENT);
        bytes_put_u32(out, block->site);
        bytes_put_varint(out, block->birth);
        bytes_put_varint(out, block->origin);
    }
    bytes_free(&by_serial);
}

bool atlas_draw(struct atlas *atlas, const struct baseline *baseline, uintptr_t stack_pointer,
                const struct handle *handles, size_t handle_count)
{
    *atlas = (struct atlas){
        .new_begin = UINTPTR_MAX,
        .stack = {{stack_pointer, entry_stack_top - stack_pointer, 0}, REFERENCE_STACK},
        .registers = {.kind = REFERENCE_REGISTERS},
        .object_references = bulk_zeroed(baseline->object_count + 1, sizeof(uint32_t)),
        .baseline = baseline};
    upper_halves_add(&atlas->upper_halves, stack_pointer, atlas->stack.region.size);
    struct census census;
    bool drawn = census_take(&census) && atlas->object_references;
    if (drawn) {
        add_blocks(atlas, &census);
        for (size_t i = 0; i < BYTES_COUNT(census.images, struct region); i++)
            add(atlas, (struct territory){.region = BYTES_ITEMS(census.images, struct region)[i],
                                          .kind = REFERENCE_IMAGE});
        for (size_t i = 0; i < handle_count; i++)
            add(atlas, (struct territory){.region = {handles[i].value, 0, handles[i].key},
                                          .kind = REFERENCE_HANDLE,
                                          .is_new = handles[i].is_new});
        regions_sort(&atlas->territories, sizeof(struct territory),
                     BYTES_COUNT(census.blocks, struct block));
        drawn = !atlas->territories.failed;
    }
    if (drawn)
        refer_to_new_blocks(atlas, &census);
    census_free(&census);
    return drawn && !atlas->new_blocks.failed;
}

void atlas_free(struct atlas *atlas)
{
    bytes_free(&atlas->territories);
    bytes_free(&atlas->new_blocks);
    bytes_free(&atlas->references);
    free(atlas->object_references);
}

static bool reaches(const struct territory *territory, uintptr_t address)
{
    return address - territory->region.address <= territory->region.size;
}

struct territory *atlas_find(struct atlas *atlas, uintptr_t address)
{
    if (reaches(&atlas->stack, address))
        return &atlas->stack;
    struct territory *all = BYTES_ITEMS(atlas->territories, struct territory);
    size_t count = BYTES_COUNT(atlas->territories, struct territory);
    size_t low = 0, high = count;
    while (low < high) {
        size_t middle = (low + high) / 2;
        if (all[middle].region.address <= address)
            low = middle + 1;
        else
            high = middle;
    }
    if (low > 0 && reaches(&all[low - 1], address))
        return &all[low - 1];
    if (low < count && all[low].region.address - address <= all[low].slack)
        return &all[low];
    return NULL;
}

static uint32_t refer(struct atlas *atlas, uint32_t *reference, enum reference_kind kind,
                      uint64_t key)
{
    if (!*reference) {
        *reference = ++atlas->reference_count;
        bytes_put_u8(&atlas->references, (uint8_t)kind);
        bytes_put_u64(&atlas->references, key);
    }
    return *reference - 1;
}

uint32_t atlas_refer_to_object(struct atlas *atlas, const struct object *object)
{
    return refer(atlas, &atlas->object_references[object - atlas->baseline->objects],
                 REFERENCE_OBJECT, object->region.key);
}

uint32_t atlas_refer(struct atlas *atlas, struct territory *territory)
{
    if (territory->kind == REFERENCE_OBJECT)
        return atlas_refer_to_object(atlas, &atlas->baseline->objects[territory->region.key]);
    return refer(atlas, &territory->reference, territory->kind, territory->region.key);
}
