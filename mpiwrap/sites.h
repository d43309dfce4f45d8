/* Call sites, told apart by their whole call stack. A stack is unwound the first time only; after
 * that its return addresses are compared where they lie. Main thread only. Never freed. */
#pragma once

#include "base/bytes.h"
#include "mpiwrap/comms.h"

enum { TRACE_MAX_DEPTH = 128 };

/* What unwinding tells. */
struct trace {
    uint64_t hash; /* the same in every launch */
    size_t depth;
    const uintptr_t *saved_at[TRACE_MAX_DEPTH]; /* where each return address lies */
    uintptr_t place;                            /* the innermost return address into the program */
    bool resumable;                             /* all its frames can be put back */
    bool via_binding;                           /* called through MPI's Fortran layer */
    bool wanted;                                /* not ruled out by the registration's `boundary` */
};

struct site {
    uint64_t hash;
    uint64_t passes, passes_at_mark;
    uintptr_t place;
    bool resumable, via_binding, wanted;
    bool synchronises;         /* else ranks meet here by rendezvous */
    const struct group *group; /* of its latest call */

    /* For boundary.c. */
    uint64_t first_seen, last_seen; /* in calls at all sites */
    uint64_t runs;                  /* of passes with no other collective between them */
    uint64_t era, era_passes, era_runs;
    uint64_t era_tails; /* passes that ended the loop's body */
    uint64_t passes_without_head;
    bool was_boundary, was_logged;

    /* Its sums, while each has been one positive number: a residual's square, perhaps. */
    double first_sum, last_sum;
    bool is_no_norm;
};

typedef void site_tracer(const struct call *call, struct trace *trace);

void sites_start(site_tracer *tracer);

/* `variant` tells apart calls with one stack, such as those of a loop over neighbours. */
struct site *sites_identify(const struct call *call, uint64_t variant);
/* Made if it has not been seen. */
struct site *sites_with_hash(uint64_t hash);

/* A solve begins: notes every site's passes, and forgets its sums. */
void sites_mark(void);

/* How far a recurring norm has fallen since its first pass, as a ratio of norms. 0: unknown. */
double sites_residual_ratio(void);

/* The pass counts, which a resumed run carries on. */
void sites_save(struct bytes *record);
void sites_restore(struct reader *record);
