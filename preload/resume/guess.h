/* The registered vectors as an initial guess: into a part, and back into the program at `guess_at`.
 * Collective, but for guess_hash_data. */
#pragma once

#include "preload/vectors/selection.h"
#include "store/part.h"

/* Of the numbers that the program held at the guess, but for the objects whose keys (uint64_t) are
 * in `left_out`: earlier solves leave other values in what the loop writes. */
uint64_t guess_hash_data(const struct baseline *baseline, const struct bytes *left_out);

/* Appends the keys of the objects that have changed since the baseline. */
void guess_list_changed(const struct baseline *baseline, struct bytes *keys);

/* Leaves in the selection what behaves like the iterate of one converging solve. False if that is
 * nothing, or not all that the registration names. */
bool guess_keep_iterates(const struct team *team, struct bytes *selection, struct error *error);

bool guess_save(const struct bytes *selection, struct part *part, struct error *error);

/* Whether the program has each stored vector, with the same size. Changes nothing. */
bool guess_fits(const struct team *team, const struct part *part, struct error *error);
bool guess_restore(const struct team *team, const struct part *part, struct error *error);

/* Whether the vectors that were put back have gone on like the iterate of one solve: so far, or
 * with `to_the_end` until it converged. */
bool guess_has_behaved(const struct team *team, bool to_the_end, struct error *error);
