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

/* `since` is the start, or the checkpoint from which a relaunch comes to this baseline. */
void fingerprint_take(struct fingerprint *fingerprint, const struct baseline *baseline,
                      struct witness_mark since);
void fingerprint_put(struct bytes *record, const struct fingerprint *fingerprint);
void fingerprint_read(struct reader *record, struct fingerprint *fingerprint);

/* Collective. NULL for the same problem, and `noise` is then set; else how they differ. A sequel is
 * a later baseline of a problem that this launch has resumed. */
const char *fingerprint_compare(const struct team *team, const struct fingerprint *old,
                                const struct fingerprint *now, bool is_sequel, struct noise *noise);
