/* Sorting by 64-bit keys in linear time, for lists as long as that of a program's heap blocks. */
#pragma once

#include "base/bytes.h"

struct keyed {
    uint64_t key;
    size_t index;
};

/* Sorts an array of struct keyed; equal keys keep their order. Out of memory, it sets `failed`. */
void sort_keyed(struct bytes *list);
