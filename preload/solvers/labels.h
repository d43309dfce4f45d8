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
