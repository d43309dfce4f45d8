/* The program's memory at one moment, apart from its stack. */
#pragma once

#include "preload/memory/blocks.h"

/* A stretch of memory that every launch knows by the same key. */
struct region {
    uintptr_t address;
    size_t size;
    uint64_t key;
};

struct census {
    struct bytes blocks; /* of struct block, by address */
    struct bytes data;   /* of struct region: the program's writable and thread-local data */
    struct bytes
        images; /* of struct region: every module and thread-local area, as pointers see it */
};

/* Main thread only. False when out of memory. */
bool census_take(struct census *census);
void census_free(struct census *census);

/* Sorts a list of structs that each begin with a struct region, by address. The first `sorted` are
 * in order already, and the others are few. Out of memory, it sets `failed`. */
void regions_sort(struct bytes *list, size_t item_size, size_t sorted);
