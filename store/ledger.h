/* The checkpoints that a team knows of, the same on every rank; which levels the next one goes to;
 * and which are kept. No MPI. */
#pragma once

#include "store/folder.h"
#include "store/options.h"

/* Set-aside checkpoints kept in a problem, for whoever wants to look into them. */
enum { ASIDE_KEPT = 2 };

struct record {
    uint64_t problem;
    struct checkpoint_id id;
    uint32_t epoch;
    unsigned sent;  /* the levels whose files may exist, and are kept */
    unsigned whole; /* the levels at which it counts towards TLC_KEEP; 0 if it is of no use */
    bool aside;
    bool unfinished; /* some of its files were never written */
};

struct ledger {
    struct bytes records;
};

/* NULL if there is none. Stale after the next ledger_note or ledger_retire. */
struct record *ledger_find(const struct ledger *ledger, uint64_t problem, struct checkpoint_id id);
/* Adds the record, or replaces that of the same checkpoint. */
void ledger_note(struct ledger *ledger, struct record record);

/* After a complete checkpoint: forgets what `problem` can do without. Each level keeps its `keep`
 * newest checkpoints, and its newest of every epoch. */
void ledger_retire(struct ledger *ledger, uint64_t problem, unsigned keep);

/* At any time: forgets unfinished checkpoints, and all but the newest few that are set aside or
 * could not be read. */
void ledger_prune(struct ledger *ledger, uint64_t problem);

/* Whether `problem` has nothing but unfinished and set-aside checkpoints. */
bool ledger_is_spent(const struct ledger *ledger, uint64_t problem);

/* Removes the files of checkpoints that the ledger does not hold. `place` is AT_SHARED for the
 * folder in TLC_DIR and AT_NODES for that on a node. With no ledger, all but the owner's file go.
 */
bool ledger_sweep(const struct ledger *ledger, uint64_t problem, const struct folder *folder,
                  unsigned place, struct error *error);

/* Where checkpoint number `sequence` goes; with 0, all levels in use. Never nowhere. */
unsigned levels_due(const struct store_options *options, uint64_t sequence);
