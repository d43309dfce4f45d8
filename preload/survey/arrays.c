#include "preload/survey/arrays.h"

#include "base/hash.h"
#include "preload/memory/origins.h"
#include "preload/program/dynamic.h"
#include "preload/survey/naming.h"
#include "preload/survey/trend.h"

#include <fcntl.h>
#include <inttypes.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

enum { MAX_ARRAYS = 4096 };

struct array {
    uint64_t key;
    struct block block; /* a static array has no serial */
    bool is_alive, is_stored;
    uintptr_t holder; /* the variable that has pointed to it at every pass, or 0 */
    struct trend trend;
};

static struct {
    const char *folder;
    struct bytes list;
    struct bytes variables; /* of struct address_range */
    uint32_t births;        /* that have been noticed */
    bool is_stale;
} arrays;

static struct array *array_at(size_t index)
{
    size_t count = BYTES_COUNT(arrays.list, struct array);
    return index < count ? &BYTES_ITEMS(arrays.list, struct array)[index] : NULL;
}

static void add_array(uint64_t key, struct block block)
{
    if (BYTES_COUNT(arrays.list, struct array) < MAX_ARRAYS)
        bytes_put(&arrays.list, &(struct array){.key = key, .block = block, .is_alive = true},
                  sizeof(struct array));
}

static void add_static(void *context, uintptr_t begin, uintptr_t end)
{
    (void)context;
    if (end - begin >= LARGE_BLOCK)
        add_array(modules_hash_address(begin), (struct block){begin, end - begin, .serial = 0});
}

/* A stripped program's data can only be taken as a whole. */
static void add_within(void *variables, uintptr_t begin, uintptr_t end)
{
    const struct bytes *list = variables;
    if (!list->size)
        add_static(NULL, begin, end);
    for (size_t i = 0; i < BYTES_COUNT(*list, struct address_range); i++) {
        struct address_range range = BYTES_ITEMS(*list, struct address_range)[i];
        if (range.begin >= begin && range.begin < end)
            add_static(NULL, range.begin, range.end);
    }
}

void arrays_start(const char *folder)
{
    arrays.folder = folder;
    naming_list_variables(&arrays.variables);
    const struct module_list *modules = modules_refresh();
    for (size_t i = 0; i < modules->count; i++)
        if (!modules->modules[i].name[0])
            dynamic_visit_data(&modules->modules[i], add_within, &arrays.variables);
}

static struct array *find_living(uintptr_t address)
{
    for (size_t i = 0; array_at(i); i++)
        if (array_at(i)->is_alive && array_at(i)->block.address == address)
            return array_at(i);
    return NULL;
}

static void add_block(const struct block *block)
{
    uint64_t elders = 0;
    for (size_t i = 0; array_at(i); i++) {
        struct array *array = array_at(i);
        if (!array->block.serial || array->block.origin != block->origin)
            continue;
        elders++;
        if (array->is_alive)
            continue;
        if (array->block.size != block->size)
            trend_free(&array->trend);
        uint32_t first_birth = array->block.birth;
        array->block = *block;
        array->block.birth = first_birth;
        array->is_alive = true;
        return;
    }
    add_array(hash_mix(block->origin, elders), *block);
}

static int by_birth(const void *left, const void *right)
{
    uint32_t a = ((const struct block *)left)->birth, b = ((const struct block *)right)->birth;
    return a < b ? -1 : a > b;
}

static void search_blocks(void)
{
    struct bytes blocks = {0};
    blocks_list(LARGE_BLOCK, &blocks);
    size_t count = BYTES_COUNT(blocks, struct block);
    if (count)
        qsort(blocks.data, count, sizeof(struct block), by_birth);
    for (size_t i = 0; i < count && i < MAX_ARRAYS; i++)
        if (!find_living(BYTES_ITEMS(blocks, struct block)[i].address))
            add_block(&BYTES_ITEMS(blocks, struct block)[i]);
    bytes_free(&blocks);
}

/* One that was resized, or that another thread freed, has gone without a word. */
static void bury_the_dead(void)
{
    for (size_t i = 0; array_at(i); i++) {
        struct array *array = array_at(i);
        struct block block;
        if (!array->is_alive || !array->block.serial ||
            (blocks_find(array->block.address, &block) && block.serial == array->block.serial))
            continue;
        array->is_alive = array->is_stored = false;
        arrays.is_stale = true;
    }
}

uint32_t arrays_births(void)
{
    for (; origins_of_birth(arrays.births + 1); arrays.births++)
        arrays.is_stale = true;
    return arrays.births;
}

void arrays_search(bool may_have_moved)
{
    bury_the_dead();
    arrays_births();
    if (arrays.is_stale || may_have_moved)
        search_blocks();
    arrays.is_stale = false;
}

/* A Fortran descriptor, too, starts with the address of the data. */
static bool points_to(uintptr_t variable, const struct array *array)
{
    return variable && variable % sizeof(uintptr_t) == 0 &&
           *(const uintptr_t *)variable == array->block.address;
}

static uintptr_t find_holder(const struct array *array)
{
    for (size_t i = 0; i < BYTES_COUNT(arrays.variables, struct address_range); i++) {
        struct address_range range = BYTES_ITEMS(arrays.variables, struct address_range)[i];
        if (range.end - range.begin >= sizeof(uintptr_t) && points_to(range.begin, array))
            return range.begin;
    }
    return 0;
}

static bool write_file(const struct array *array, const char *suffix, const void *data, size_t size)
{
    char path[PATH_MAX + 64];
    snprintf(path, sizeof path, "%s/%016" PRIx64 "%s", arrays.folder, array->key, suffix);
    int flags = O_WRONLY | O_TRUNC | O_CLOEXEC | O_NOFOLLOW | (array->trend.changes ? O_CREAT : 0);
    int file = open(path, flags, 0600);
    if (file < 0)
        return false;
    size_t done = 0;
    for (ssize_t written = 1; written > 0 && done < size; done += (size_t)written) {
        written = write(file, (const char *)data + done, size - done);
        written = written < 0 ? 0 : written;
    }
    return close(file) == 0 && done == size;
}

static bool store(const struct array *array, const char *suffix, const char *sample_suffix)
{
    return write_file(array, suffix, (const void *)array->block.address, array->block.size) &&
           write_file(array, sample_suffix, array->trend.words, sizeof array->trend.words);
}

void arrays_sample(void)
{
    for (size_t i = 0; array_at(i); i++) {
        struct array *array = array_at(i);
        bool had_changed = array->trend.changes > 0;
        if (!array->is_alive)
            continue;
        if (!array->trend.passes)
            array->holder = find_holder(array);
        else if (!points_to(array->holder, array))
            array->holder = 0;
        trend_sample(&array->trend, (const void *)array->block.address, array->block.size);
        if (array->trend.changes && !had_changed)
            store(array, ".early", ".early.sample");
    }
}

static void conclude(struct array *array)
{
    array->is_alive = false;
    trend_conclude(&array->trend, (const void *)array->block.address, array->block.size);
    array->is_stored = store(array, "", ".sample");
}

void arrays_release(uintptr_t address)
{
    struct array *array = find_living(address);
    if (array && array->block.serial) {
        conclude(array);
        arrays.is_stale = true;
    }
}

static struct naming name_array(const struct array *array, struct symbols *symbols)
{
    if (!array->block.serial)
        return naming_of_variable(symbols, PLACE_SYMBOL, array->block.address);
    struct naming pointer = naming_of_variable(symbols, PLACE_POINTER, array->holder);
    return pointer.place[0] ? pointer : naming_of_block(symbols, array->block.birth);
}

static void report_array(const struct array *array, struct symbols *symbols)
{
    char key[32];
    snprintf(key, sizeof key, "%016" PRIx64, array->key);
    struct event event = event_begin("array");
    event_text(&event, "key", key);
    event_integer(&event, "bytes", array->block.size);
    event_integer(&event, "birth", array->block.birth);
    event_integer(&event, "passes", array->trend.passes);
    event_integer(&event, "stored", array->is_stored);
    trend_report(&array->trend, &event);
    if (symbols) {
        struct naming naming = name_array(array, symbols);
        event_text(&event, "at", naming.place);
        event_text(&event, "where", naming.where);
    }
    event_append(&event, arrays.folder);
}

void arrays_report(struct symbols *symbols)
{
    bury_the_dead();
    for (size_t i = 0; array_at(i); i++) {
        struct array *array = array_at(i);
        if (array->is_alive)
            conclude(array);
        if (array->trend.changes)
            report_array(array, symbols);
    }
}
