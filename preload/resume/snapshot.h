/* One checkpoint under `exact` or `continue`: everything that has changed since the baseline, into
 * the sections of a part and back. All but snapshot_free is collective. */
#pragma once

#include "preload/memory/patch.h"
#include "preload/resume/witness.h"
#include "preload/vectors/packing.h"

/* Between its pass and the end of its witness. */
struct snapshot {
    struct part part;
    struct bytes held; /* of struct held_vector */
    struct bytes state;
    struct witness_mark mark;
};

bool snapshot_take(struct snapshot *snapshot, const struct team *team, const struct call *call,
                   const struct selection_rules *rules, struct error *error);

/* Not collective. Packs the vectors and adds the witness, at the witness's last pass. */
bool snapshot_complete(struct snapshot *snapshot, struct error *error);
void snapshot_free(struct snapshot *snapshot);

/* What a resumed run has to show. */
struct expectation {
    struct witness witness;
    double loss;           /* as for witness_agrees */
    double residual_ratio; /* at the checkpoint */
    bool is_recurrence;
    struct bytes vectors; /* of struct restored_vector */
};

struct restored_vector {
    struct extent extent;
    enum value_type type;
    bool scratch;
};

/* Changes nothing of the program. NULL if the part does not fit this launch. */
struct patch *snapshot_prepare(const struct team *team, const struct baseline *baseline,
                               const struct part *part, struct error *error);

/* Puts back all but the stack. After a failure the program must not go on. `until` is as for
 * outside_restore. */
bool snapshot_restore(const struct team *team, struct patch *patch, const struct part *part,
                      uint64_t until, struct expectation *expectation, struct error *error);
