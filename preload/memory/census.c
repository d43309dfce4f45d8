#include "preload/memory/census.h"

#include "base/hash.h"
#include "preload/program/dynamic.h"

#include <stdlib.h>
#include <string.h>

/* Stored in checkpoints, as part of keys. */
enum { KEY_IMAGE = 1, KEY_THREAD_LOCAL = 2, KEY_THREAD = 3 };

struct module_visit {
    const struct module *module;
    struct bytes *regions;
};

static void add_region(struct bytes *regions, uintptr_t begin, uintptr_t end, uint64_t key)
{
    struct region region = {begin, end - begin, key};
    bytes_put(regions, &region, sizeof region);
}

static void add_data(void *context, uintptr_t begin, uintptr_t end)
{
    const struct module_visit *visit = context;
    add_region(visit->regions, begin, end,
               hash_mix(visit->module->id, begin - visit->module->base));
}

static int add_thread_local(struct dl_phdr_info *info, size_t size, void *context)
{
    (void)size;
    struct census *census = context;
    const struct module *module = modules_find((uintptr_t)info->dlpi_phdr);
    for (size_t i = 0; module && info->dlpi_tls_data && i < info->dlpi_phnum; i++) {
        if (info->dlpi_phdr[i].p_type != PT_TLS)
            continue;
        uintptr_t begin = (uintptr_t)info->dlpi_tls_data;
        uintptr_t end = begin + info->dlpi_phdr[i].p_memsz;
        uint64_t key = hash_mix(module->id, KEY_THREAD_LOCAL);
        add_region(&census->images, begin, end, hash_mix(key, KEY_IMAGE));
        if (module->role == MODULE_PROGRAM)
            add_region(&census->data, begin & ~(uintptr_t)7, (end + 7) & ~(uintptr_t)7, key);
    }
    return 0;
}

bool census_take(struct census *census)
{
    *census = (struct census){0};
    const struct module_list *list = modules_refresh();
    for (size_t i = 0; i < list->count; i++) {
        const struct module *module = &list->modules[i];
        add_region(&census->images, module->begin, module->end, hash_mix(module->id, KEY_IMAGE));
        if (module->role == MODULE_PROGRAM)
            dynamic_visit_data(module, add_data, &(struct module_visit){module, &census->data});
    }
    dl_iterate_phdr(add_thread_local, census);
    uintptr_t thread = (uintptr_t)__builtin_thread_pointer();
    add_region(&census->images, thread, thread, KEY_THREAD);
    blocks_list(0, &census->blocks);
    return !census->blocks.failed && !census->data.failed && !census->images.failed;
}

void census_free(struct census *census)
{
    bytes_free(&census->blocks);
    bytes_free(&census->data);
    bytes_free(&census->images);
}

static int compare_regions(const void *left, const void *right)
{
    const struct region *a = left, *b = right;
    return (a->address > b->address) - (a->address < b->address);
}

void regions_sort(struct bytes *list, size_t item_size, size_t sorted)
{
    size_t head = sorted * item_size;
    if (list->failed || list->size == head)
        return;
    struct bytes rest = {0};
    bytes_put(&rest, list->data + head, list->size - head);
    list->failed = rest.failed;
    if (!rest.failed)
        qsort(rest.data, rest.size / item_size, item_size, compare_regions);
    for (; rest.size; rest.size -= item_size) {
        const uint8_t *last = rest.data + rest.size - item_size;
        size_t end = head;
        while (head && compare_regions(list->data + head - item_size, last) > 0)
            head -= item_size;
        memmove(list->data + head + rest.size, list->data + head, end - head);
        memcpy(list->data + head + rest.size - item_size, last, item_size);
    }
    bytes_free(&rest);
}
