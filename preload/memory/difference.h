/* What differs from the baseline, as a record that patch.h applies in another launch. */
#pragma once

#include "codec/codec.h"
#include "preload/memory/atlas.h"

struct span {
    uintptr_t address;
    size_t size;
};

struct difference_request {
    uintptr_t stack_pointer;  /* of the program's innermost frame */
    enum codec_kind codec;    /* a lossless one */
    const struct span *holes; /* left out, because they are stored apart or not at all */
    size_t hole_count;
    const struct span *marks; /* patch_mark tells the relaunch where each of these now lies */
    size_t mark_count;
    const struct handle *handles;
    size_t handle_count;
};

/* Appends the record, and adds the bytes that it stands for to `raw_size`. */
bool difference_save(const struct baseline *baseline, const struct difference_request *request,
                     struct bytes *record, uint64_t *raw_size, struct error *error);
