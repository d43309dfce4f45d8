#include "preload/memory/baseline.h"

#include "base/bulk.h"
#include "base/hash.h"
#include "base/sort.h"
#include "base/table.h"
#include "preload/program/entry.h"
#include "preload/program/modules.h"

#include <stdlib.h>
#include <string.h>

/* Of copies that are not needed for pointers. They keep a changed counter from taking a file
 * descriptor or a start time beside it into the checkpoint. */
enum { SMALL_COPY_BUDGET = 2 << 20 };

enum { LARGEST_STRUCTURE = 16 << 10 };

/* The lowest bit of a chunk's hash marks one that holds only numbers. */
enum { ONLY_NUMBERS = 1 };

size_t object_chunk_count(const struct object *object)
{
    return (object->region.size + CHUNK_SIZE - 1) / CHUNK_SIZE;
}

const word *object_chunk(const struct object *object, size_t index, size_t *count)
{
    size_t rest = object->region.size / sizeof(word) - index * CHUNK_WORDS;
    *count = rest < CHUNK_WORDS ? rest : CHUNK_WORDS;
    return (const word *)object->region.address + index * CHUNK_WORDS;
}

const word *baseline_copy(const struct baseline *baseline, const struct object *object,
                          size_t index)
{
    size_t copy = baseline->chunks[object->first_chunk + index].copy;
    return copy == NO_COPY ? NULL : BYTES_ITEMS(baseline->copies, word) + copy;
}

static uint64_t hash_chunk(const word *words, size_t count)
{
    return hash_bytes(words, count * sizeof *words, 0) & ~(uint64_t)ONLY_NUMBERS;
}

bool baseline_chunk_changed(const struct baseline *baseline, const struct object *object,
                            size_t index)
{
    size_t count;
    const word *words = object_chunk(object, index, &count);
    const word *copy = baseline_copy(baseline, object, index);
    if (copy)
        return memcmp(words, copy, count * sizeof *words) != 0;
    uint64_t hash = baseline->chunks[object->first_chunk + index].hash;
    return hash_chunk(words, count) != (hash & ~(uint64_t)ONLY_NUMBERS);
}

static uint64_t family_key(const struct block *block)
{
    return hash_mix(block->site, block->size);
}

/* A block is the Nth of M from its site with its size. A launch that allocates one more or less
 * then has other keys for that family alone, and never takes one block for another. */
static bool add_blocks(struct object *objects, const struct block *blocks, size_t count)
{
    struct bytes by_serial = {0};
    struct table families = {0}; /* to their sizes */
    for (size_t i = 0; i < count; i++)
        bytes_put(&by_serial, &(struct keyed){blocks[i].serial, i}, sizeof(struct keyed));
    sort_keyed(&by_serial);
    bool whole = !by_serial.failed;
    for (size_t i = 0; whole && i < count; i++) {
        size_t index = BYTES_ITEMS(by_serial, struct keyed)[i].index;
        struct table_entry *family = table_insert(&families, family_key(&blocks[index]));
        whole = family != NULL;
        objects[index].region.key = whole ? family->number++ : 0;
    }
    for (size_t i = 0; whole && i < count; i++) {
        const struct table_entry *family = table_find(&families, family_key(&blocks[i]));
        uint64_t key = hash_mix(hash_mix(family->key, family->number), objects[i].region.key);
        objects[i] = (struct object){{blocks[i].address, words_round_up(blocks[i].size), key},
                                     .serial = blocks[i].serial};
    }
    bytes_free(&by_serial);
    table_free(&families);
    return whole;
}

static bool list_objects(struct baseline *baseline)
{
    struct census census;
    struct bytes objects = {0};
    bool listed = census_take(&census);
    size_t blocks = BYTES_COUNT(census.blocks, struct block);
    listed = listed && bytes_extend(&objects, blocks * sizeof(struct object)) &&
             add_blocks(BYTES_ITEMS(objects, struct object),
                        BYTES_ITEMS(census.blocks, struct block), blocks);
    for (size_t i = 0; listed && i < BYTES_COUNT(census.data, struct region); i++)
        bytes_put(&objects, &(struct object){.region = BYTES_ITEMS(census.data, struct region)[i]},
                  sizeof(struct object));
    if (listed)
        regions_sort(&objects, sizeof(struct object), blocks);
    baseline->objects = BYTES_ITEMS(objects, struct object);
    baseline->object_count = BYTES_COUNT(objects, struct object);
    census_free(&census);
    return listed && !objects.failed;
}

static bool starts_with_text(const word *words)
{
    const unsigned char *text = (const unsigned char *)words;
    for (size_t i = 0; i < 24; i++)
        if ((text[i] < ' ' && text[i] != '\n' && text[i] != '\t') || text[i] > '~')
            return false;
    return true;
}

static void note_object(struct baseline *baseline, const struct object *object, size_t *budget)
{
    size_t chunks = object_chunk_count(object);
    /* Libraries keep names, clocks and random seeds in their data. */
    const struct module *module = object->serial ? NULL : modules_find(object->region.address);
    bool may_be_arrays = object->serial || (module && !module->name[0]);
    /* A small block with a pointer in it is a structure, and may hold clocks too. */
    if (object->serial && object->region.size < LARGEST_STRUCTURE)
        may_be_arrays = object->region.size >= CHUNK_SIZE &&
                        !words_hold_address((const word *)object->region.address,
                                            object->region.size / sizeof(word));
    for (size_t index = 0; index < chunks; index++) {
        struct chunk *chunk = &baseline->chunks[object->first_chunk + index];
        size_t count;
        const word *words = object_chunk(object, index, &count);
        size_t size = count * sizeof *words;
        /* A module keeps its scalars before and after its arrays. */
        bool scalars =
            object->serial ? object->region.size < CHUNK_SIZE : index == 0 || index + 1 == chunks;
        bool addresses = words_hold_address(words, count);
        *chunk = (struct chunk){.copy = NO_COPY};
        if (addresses || (scalars && *budget >= size)) {
            *budget -= addresses ? 0 : size;
            chunk->copy = BYTES_COUNT(baseline->copies, word);
            bytes_put(&baseline->copies, words, size);
        } else {
            bool numbers = may_be_arrays && !scalars && (count < 3 || !starts_with_text(words));
            chunk->hash = hash_chunk(words, count) | (numbers ? ONLY_NUMBERS : 0);
        }
    }
}

static bool note_objects(struct baseline *baseline)
{
    size_t chunks = 0, budget = SMALL_COPY_BUDGET;
    for (size_t i = 0; i < baseline->object_count; i++) {
        baseline->objects[i].first_chunk = chunks;
        chunks += object_chunk_count(&baseline->objects[i]);
    }
    baseline->chunks = bulk_zeroed(chunks + 1, sizeof(struct chunk));
    if (!baseline->chunks)
        return false;
    /* Modules first: the budget must not run out before them. */
    for (int blocks = 0; blocks < 2; blocks++)
        for (size_t i = 0; i < baseline->object_count; i++)
            if ((baseline->objects[i].serial != 0) == blocks)
                note_object(baseline, &baseline->objects[i], &budget);
    return !baseline->copies.failed;
}

static bool note_stack(struct baseline *baseline, uintptr_t stack_pointer)
{
    size_t size = entry_stack_top - stack_pointer;
    baseline->stack_words = size / sizeof(word);
    baseline->stack_copy = malloc(size);
    if (baseline->stack_copy)
        memcpy(baseline->stack_copy, (const void *)stack_pointer, size);
    return baseline->stack_copy != NULL;
}

struct baseline *baseline_take(uintptr_t stack_pointer, struct error *error)
{
    struct baseline *baseline = calloc(1, sizeof *baseline);
    if (baseline && stack_pointer && !callstack_walk(stack_pointer, &baseline->stack)) {
        error_set(error, "the program's call stack cannot be followed");
    } else if (baseline && (!stack_pointer || note_stack(baseline, stack_pointer)) &&
               list_objects(baseline) && note_objects(baseline)) {
        baseline->last_clean_serial = UINT64_MAX;
        baseline->modules_hash = modules_hash_program();
        return baseline;
    } else {
        error_set(error, "there is no memory for the baseline");
    }
    baseline_free(baseline);
    return NULL;
}

void baseline_free(struct baseline *baseline)
{
    if (!baseline)
        return;
    free(baseline->objects);
    free(baseline->chunks);
    bytes_free(&baseline->copies);
    free(baseline->stack_copy);
    free(baseline);
}

static int compare_with_object(const void *key, const void *element)
{
    uintptr_t address = *(const uintptr_t *)key;
    const struct region *region = &((const struct object *)element)->region;
    return address < region->address ? -1 : address - region->address >= region->size;
}

const struct object *baseline_object_at(const struct baseline *baseline, uintptr_t address)
{
    return bsearch(&address, baseline->objects, baseline->object_count, sizeof(struct object),
                   compare_with_object);
}

bool object_is_alive(const struct object *object)
{
    struct block block;
    return !object->serial ||
           (blocks_find(object->region.address, &block) && block.serial == object->serial);
}

bool baseline_range_changed(const struct baseline *baseline, uintptr_t address, size_t size)
{
    const struct object *object = baseline_object_at(baseline, address);
    if (!object || !object_is_alive(object))
        return true;
    size_t offset = address - object->region.address;
    if (size > object->region.size - offset)
        return true;
    for (size_t index = offset / CHUNK_SIZE; index * CHUNK_SIZE < offset + size; index++)
        if (baseline_chunk_changed(baseline, object, index))
            return true;
    return false;
}

uint64_t baseline_hash_numbers(const struct baseline *baseline, const struct object *object,
                               size_t index)
{
    uint64_t hash = baseline->chunks[object->first_chunk + index].hash;
    return hash & ONLY_NUMBERS ? hash : 0;
}
