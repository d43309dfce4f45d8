/* The labels of checkpoints that hold named arrays, in place of the program's memory. */
#pragma once

#include "store/store.h"

/* The first byte of the identity. Those of preload/resume/ count up from 1. */
enum label_kind { LABEL_API = 128, LABEL_SOLVE };

/* What follows that byte; `failed` if the checkpoint is of another kind. */
struct reader label_identity(const struct stored *checkpoint, enum label_kind kind);

bool label_is_of_arrays(const struct stored *checkpoint);

/* Of the files that this rank has read, where they can be told from an interpreter's own. */
uint64_t label_hash_inputs(void);

/* A generic checkpoint is a difference from a baseline, so its relaunch must come to the baseline
 * as its own launch did. Its origin says how. */
enum { ORIGIN_BEFORE_SOLVES, ORIGIN_COLD, ORIGIN_RESUMED /* plus that checkpoint's sequence */ };
uint64_t label_origin(const struct stored *generic);
/* Ends the identity of a generic checkpoint with what `source` says, or else with ORIGIN_COLD. */
void label_put_origin(struct bytes *identity);
void label_take_origin_from(uint64_t (*source)(void));
