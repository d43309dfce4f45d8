/* The floating-point values that pass through the main thread's MPI calls, for fingerprints and
 * witnesses. Each stream keeps its latest ones. */
#pragma once

#include "base/readable.h"
#include "mpiwrap/call.h"

enum { RESULTS_KEPT = 256 };

enum result_stream {
    RESULTS_REDUCED,
    RESULTS_SENT, /* heard only while the loop reduces nothing */
    RESULT_STREAMS,
};

struct result {
    uint64_t site; /* its hash, or 0 */
    double first;
    double blend; /* a weighted sum of the others, or of a sample of them */
    bool single;  /* precision */
};

struct results {
    uint64_t total;
    struct result latest[RESULTS_KEPT]; /* the Nth is at N modulo RESULTS_KEPT */
};

struct values {
    const void *data;
    long long count;
    MPI_Datatype type;
    long long sums; /* how many of them are sums over the ranks */
};

extern struct results results[RESULT_STREAMS];
/* Floating-point sums so far. */
extern uint64_t results_sums;
extern bool results_hear_sent;

/* What is sent is heard only after an iteration that reduced nothing. */
void results_pass_boundary(void);
/* From here on two launches hear the same, whatever went before. */
void results_listen_anew(void);

/* NULL unless they are floating-point values that the host can read. */
const struct result *results_note(enum result_stream stream, uint64_t site,
                                  const struct values *values);

/* For values that no MPI call carries. */
static inline const struct result *results_add(enum result_stream stream, struct result result)
{
    struct result *slot = &results[stream].latest[results[stream].total++ % RESULTS_KEPT];
    *slot = result;
    return slot;
}

/* results_note on the main thread, and quicker for the usual lone double. */
static inline const struct result *results_note_reduced(uint64_t site, const struct values *values)
{
    if (values->count != 1 || !values->data || !is_readable(values->data) ||
        (values->type != MPI_DOUBLE && values->type != MPI_DOUBLE_PRECISION))
        return results_note(RESULTS_REDUCED, site, values);
    results_sums += values->sums;
    return results_add(RESULTS_REDUCED,
                       (struct result){.site = site, .first = *(const double *)values->data});
}

static inline const struct result *results_at(enum result_stream stream, uint64_t index)
{
    return &results[stream].latest[index % RESULTS_KEPT];
}
