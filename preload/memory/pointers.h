/* The words of a difference that a resume must relocate, gathered and then written out. */
#pragma once

#include "preload/memory/atlas.h"

/* Where words lie now, and how a stored difference addresses them. */
struct holder {
    const word *words;
    size_t count;
    int64_t offset;              /* of words[0] */
    const struct object *object; /* one of */
    struct territory *territory; /* these */
};

uint32_t holder_refer(struct atlas *atlas, const struct holder *holder);

struct pointers {
    struct atlas *atlas;
    struct bytes found;
};

void pointers_scan_changed(struct pointers *pointers, const struct holder *holder, size_t first,
                           size_t end);

/* A word can keep its value and yet point to something new, when an address is used again. */
void pointers_scan_unchanged(struct pointers *pointers, const struct holder *holder, size_t first,
                             size_t end);

/* Appends them to `out`, and frees them. False when out of memory. */
bool pointers_write(struct pointers *pointers, struct bytes *out);
