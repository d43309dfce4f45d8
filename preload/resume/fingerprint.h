/* What tells one problem from another that has the same command: the input files, the sizes and
 * contents of its large blocks, and the loop's first results. */
#pragma once

#include "preload/memory/baseline.h"
#include "preload/resume/witness.h"
#include "store/team.h"

enum { FINGERPRINT_BUCKETS = 32 };

struct fingerprint {
    uint64_t inputs, sizes;
    /* Each chunk of numbers adds to one, so that a few timers differ in a few, and other data in
     * most. */
    uint32_t numbers[FINGERPRINT_BUCKETS];
    struct witness results;
};

/* baseline_hash_numbers, but 0 for what MPI works in. */
uint64_t fingerprint_hash_chunk(const struct baseline *baseline, const struct object *object,
                                size_t index);

void fingerprint_take(struct fingerprint *fingerprint, const struct baseline *baseline);
void fingerprint_put(struct bytes *record, const struct fingerprint *fingerprint);
void fingerprint_read(struct reader *record, struct fingerprint *fingerprint);

/* Collective. NULL for the same problem, and `noise` is then set; else how they differ. */
const char *fingerprint_compare(const struct team *team, const struct fingerprint *old,
                                const struct fingerprint *now, struct noise *noise);
