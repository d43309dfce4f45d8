/* A hash table from 64-bit keys to 64-bit values or pointers. A zeroed one is empty. No locking. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

struct table_entry {
    uint64_t key;
    union {
        uint64_t number;
        void *pointer;
    };
    bool used;
};

/* To visit every entry, walk `entries` up to `capacity` and test `used`. */
struct table {
    struct table_entry *entries;
    size_t capacity, count;
};

static inline size_t table_home_of(const struct table *table, uint64_t key)
{
    return (size_t)((key * 0x9e3779b97f4a7c15U) >> 32) & (table->capacity - 1);
}

/* The key's entry, or the free one where it would go, in a table that has some capacity. */
static inline struct table_entry *table_probe(const struct table *table, uint64_t key)
{
    size_t at = table_home_of(table, key);
    while (table->entries[at].used && table->entries[at].key != key)
        at = (at + 1) & (table->capacity - 1);
    return &table->entries[at];
}

/* Entries move when the table changes. */
static inline struct table_entry *table_find(const struct table *table, uint64_t key)
{
    struct table_entry *entry = table->count ? table_probe(table, key) : NULL;
    return entry && entry->used ? entry : NULL;
}

/* The key's entry, made with a zero value if it is new. NULL when out of memory. */
struct table_entry *table_insert(struct table *table, uint64_t key);
void table_remove(struct table *table, struct table_entry *entry);
void table_free(struct table *table);
