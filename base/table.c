#include "base/table.h"

#include "base/bulk.h"

#include <stdlib.h>

static size_t home_of(const struct table *table, uint64_t key)
{
    return (size_t)((key * 0x9e3779b97f4a7c15U) >> 32) & (table->capacity - 1);
}

/* The key's entry, or the free one where it would go. */
static struct table_entry *probe(const struct table *table, uint64_t key)
{
    size_t at = home_of(table, key);
    while (table->entries[at].used && table->entries[at].key != key)
        at = (at + 1) & (table->capacity - 1);
    return &table->entries[at];
}

struct table_entry *table_find(const struct table *table, uint64_t key)
{
    struct table_entry *entry = table->count ? probe(table, key) : NULL;
    return entry && entry->used ? entry : NULL;
}

static bool grow(struct table *table)
{
    struct table larger = {.capacity = table->capacity ? 2 * table->capacity : 16,
                           .count = table->count};
    larger.entries = bulk_zeroed(larger.capacity, sizeof *larger.entries);
    if (!larger.entries)
        return false;
    for (size_t i = 0; i < table->capacity; i++)
        if (table->entries[i].used)
            *probe(&larger, table->entries[i].key) = table->entries[i];
    free(table->entries);
    *table = larger;
    return true;
}

struct table_entry *table_insert(struct table *table, uint64_t key)
{
    if (2 * table->count >= table->capacity && !grow(table))
        return NULL;
    struct table_entry *entry = probe(table, key);
    if (!entry->used) {
        *entry = (struct table_entry){.key = key, .used = true};
        table->count++;
    }
    return entry;
}

void table_remove(struct table *table, struct table_entry *entry)
{
    size_t mask = table->capacity - 1;
    size_t gap = (size_t)(entry - table->entries);
    /* Close the gap with each later entry whose probe passes over it. */
    for (size_t at = (gap + 1) & mask; table->entries[at].used; at = (at + 1) & mask) {
        if (((at - home_of(table, table->entries[at].key)) & mask) >= ((at - gap) & mask)) {
            table->entries[gap] = table->entries[at];
            gap = at;
        }
    }
    table->entries[gap].used = false;
    table->count--;
}

void table_free(struct table *table)
{
    free(table->entries);
    *table = (struct table){0};
}
