/* A sequence of unsigned codes, mostly small, to bytes and back. It is cut into blocks of groups;
 * a block's classes are themselves such a sequence, so a long run of zeros costs almost nothing. */
#pragma once

#include "codec/kernels/kernels.h"

struct codes {
    const struct kernels *kernels;
    struct bytes *out; /* when writing */
    struct reader in;  /* when reading */
    bool damaged;
    bool in_large_block; /* a few bytes do not matter */

    uint64_t *window; /* the codes that the caller works on, from `start` to `end` */
    size_t start, end;
    size_t groups_left; /* in the sequence */

    struct split_groups block;
    size_t block_groups; /* when reading */
    uint8_t *choices;
    uint16_t *rans_room;
    struct bytes escapes_out;
    struct reader escapes_in;

    uint8_t *classes_memory; /* for the sequence of a block's classes */
};

/* The bytes of working memory for `count` codes, handled at most `batch` at a time. */
size_t codes_memory(size_t count, size_t batch);

/* Starts such a sequence, in aligned `memory`. It is written to `out`, or, if that is NULL, read
 * from `in`. */
void codes_begin(struct codes *codes, const struct kernels *kernels, void *memory, size_t count,
                 size_t batch, struct bytes *out, struct reader in);

/* The next `count` codes, with STRIP spare ones after them: to be filled before the next call when
 * writing, to be used when reading. After a failure they are arbitrary. */
uint64_t *codes_next(struct codes *codes, size_t count);

/* Must follow codes_begin. False if `out` has failed, or if what was read is damaged. */
bool codes_end(struct codes *codes);
