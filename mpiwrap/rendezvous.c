#include "mpiwrap/rendezvous.h"

#include "base/clock.h"

#include <math.h>
#include <unistd.h>

/* Each round is an arrival and a verdict, both non-blocking, so a rank that runs out of patience
 * can give its verdict and leave them to complete later. */
enum { LEFT_EARLY, LATEST_PURPOSE, NEGATIVE_EARLIEST_PURPOSE, VERDICT_FIELDS };

static struct {
    MPI_Comm comm;
    MPI_Request arrival, verdict;
    int own[VERDICT_FIELDS], agreed[VERDICT_FIELDS];
} round_state;

void rendezvous_start(void)
{
    REAL(Comm_dup)(MPI_COMM_WORLD, &round_state.comm);
    round_state.arrival = round_state.verdict = MPI_REQUEST_NULL;
}

static bool wait_until(MPI_Request *request, double deadline)
{
    double start = clock_seconds();
    for (;;) {
        int done;
        REAL(Test)(request, &done, MPI_STATUS_IGNORE);
        double now = clock_seconds();
        if (done || now > deadline)
            return done;
        if (now - start > 0.02)
            usleep(500);
    }
}

/* False if it ran out of patience. */
static bool take_part(double deadline, int purpose)
{
    if (!wait_until(&round_state.arrival, deadline) || !wait_until(&round_state.verdict, deadline))
        return false;
    REAL(Ibarrier)(round_state.comm, &round_state.arrival);
    bool all_came = wait_until(&round_state.arrival, deadline);
    round_state.own[LEFT_EARLY] = !all_came;
    round_state.own[LATEST_PURPOSE] = purpose;
    round_state.own[NEGATIVE_EARLIEST_PURPOSE] = -purpose;
    REAL(Iallreduce)
    (round_state.own, round_state.agreed, VERDICT_FIELDS, MPI_INT, MPI_MAX, round_state.comm,
     &round_state.verdict);
    return all_came && wait_until(&round_state.verdict, INFINITY);
}

bool rendezvous_attend(enum purpose purpose, double patience_seconds)
{
    double deadline = clock_seconds() + patience_seconds;
    /* The round may be one that another rank left long ago; that rank may be waiting in the next.
     */
    const int *agreed = round_state.agreed, own = (int)purpose;
    while (take_part(deadline, own) && agreed[LATEST_PURPOSE] == own)
        if (!agreed[LEFT_EARLY] && -agreed[NEGATIVE_EARLIEST_PURPOSE] == own)
            return true;
    return false;
}

void rendezvous_finish(void)
{
    rendezvous_attend(PURPOSE_FINISH, INFINITY);
    REAL(Comm_free)(&round_state.comm);
}
