#include "base/table.h"

#include "base/bulk.h"

#include <stdlib.h>

static bool grow(struct table *table)
{
    struct table larger = {.capacity = table->capacity ? 2 * table->capacity : 16,
                           .count = table->count};
    larger.entries = bulk_zeroed(larger.capacity, sizeof *larger.entries);
    if (!larger.entries)
        return false;
    for (size_t i = 0; i < table->capacity; i++)
        if (table->entries[i].used)
            *table_probe(&larger, table->entries[i].key) = table->entries[i];
    free(table->entries);
    *table = larger;
    return true;
}

struct table_entry *table_insert(struct table *table, uint64_t key)
{
    if (2 * table->count >= table->capacity && !grow(table))
        return NULL;
    struct table_entry *entry = table_probe(table, key);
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
        if (((at - table_home_of(table, table->entries[at].key)) & mask) >= ((at - gap) & mask)) {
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
