/* The results of a stretch of the loop, which another launch can be held against. */
#pragma once

#include "base/bytes.h"
#include "mpiwrap/results.h"

enum { WITNESS_MAX = 192, WITNESS_PASSES = 3, NOISE_MAX = 16 };

struct witness_mark {
    uint64_t totals[RESULT_STREAMS];
};

struct witness {
    enum result_stream stream;
    uint64_t total; /* in the stretch; the last `count` of them are kept */
    size_t count;
    struct result results[WITNESS_MAX];
};

/* Sites whose results differ between launches of one problem, as timers do. */
struct noise {
    size_t count;
    uint64_t sites[NOISE_MAX];
};

/* Begins a stretch. */
struct witness_mark witness_mark(void);

/* Keeps at most `limit` results since the mark: reductions, or what was sent if there are none. */
void witness_take(struct witness *witness, struct witness_mark since, size_t limit);

void witness_put(struct bytes *record, const struct witness *witness);
void witness_read(struct reader *record, struct witness *witness);

/* Whether any result is other than zero. */
bool witness_is_telling(const struct witness *witness);
bool witness_is_finite(const struct witness *witness);
bool witness_is_identical(const struct witness *a, const struct witness *b);
/* Whether they differ only at sites that are no loop's, and end in the same telling results. */
bool witness_ends_alike(const struct witness *a, const struct witness *b);

/* To rounding, if `loss` is 0. Otherwise as closely as can be expected after errors of `loss` times
 * the distance that one iteration moves a vector. `noise` may be NULL. */
bool witness_agrees(const struct witness *old, const struct witness *now, double loss,
                    const struct noise *noise);

/* Notes the sites at which the two disagree. */
void witness_find_noise(const struct witness *old, const struct witness *now, struct noise *noise);

/* Whether some site's varying results, or all results, are the same in both. */
bool witness_repeats(const struct witness *old, const struct witness *now);

/* Whether threads may add up a sum in another order in each run. */
bool witness_sums_vary(void);
