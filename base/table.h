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

/* Entries move when the table changes. */
struct table_entry *table_find(const struct table *table, uint64_t key);
/* The key's entry, made with a zero value if it is new. NULL when out of memory. */
struct table_entry *table_insert(struct table *table, uint64_t key);
void table_remove(struct table *table, struct table_entry *entry);
void table_free(struct table *table);
