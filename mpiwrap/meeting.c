#include "mpiwrap/meeting.h"

#include "base/clock.h"
#include "mpiwrap/rendezvous.h"
#include "mpiwrap/requests.h"

#include <math.h>
#include <string.h>

/* A gap is counted in calls, and a loop may turn slow at any time, so it stays modest. */
enum { CALLS_AT_EVERY_PASS = 256, CALLS_PER_GAP = 64, LONGEST_GAP = 256 };

static struct {
    MPI_Comm world;
    bool paused, awaiting;
    struct position awaited;
    uint64_t rendezvous_gap, rendezvous_countdown;
    double last_time;
} meetings;

void meetings_start(void)
{
    comms_start();
    sites_start(listener.trace);
    rendezvous_start();
    REAL(Comm_dup)(MPI_COMM_WORLD, &meetings.world);
    meetings.last_time = clock_seconds();
}

void meetings_finish(void)
{
    rendezvous_finish();
    REAL(Comm_free)(&meetings.world);
}

void meetings_pause(bool pause)
{
    meetings.paused = pause;
}

void meetings_await(const struct position *position)
{
    meetings.awaiting = position != NULL;
    if (position)
        meetings.awaited = *position;
}

/* Depends on counts alone, so that every launch elects at the same pass. */
static uint64_t routine_gap(uint64_t calls)
{
    uint64_t gap = calls < CALLS_AT_EVERY_PASS ? 1 : calls / CALLS_PER_GAP;
    return gap < LONGEST_GAP ? gap : LONGEST_GAP;
}

/* Returns the gap to the next. */
static __attribute__((noinline)) uint64_t hold(struct meeting meeting)
{
    enum { OTHER_THREAD = BALLOT_FIELDS, NEGATIVE_GAP, FIELDS };
    int64_t fields[FIELDS];
    if (call_on_main_thread)
        listener.vote(&meeting);
    memcpy(fields, meeting.ballot, sizeof meeting.ballot);
    fields[OTHER_THREAD] = !call_on_main_thread;
    fields[NEGATIVE_GAP] = -(int64_t)meeting.gap;
    REAL(Allreduce)(MPI_IN_PLACE, fields, FIELDS, MPI_INT64_T, MPI_MAX, meeting.comm);
    memcpy(meeting.ballot, fields, sizeof meeting.ballot);
    meeting.by_other_thread = fields[OTHER_THREAD];
    meeting.gap = (uint64_t)-fields[NEGATIVE_GAP];
    if (call_on_main_thread) {
        listener.met(&meeting);
        meetings.last_time = clock_seconds();
    }
    return meeting.gap ? meeting.gap : 1;
}

static void pass_boundary(void)
{
    results_pass_boundary();
    listener.passed();
}

static void follow_norm(struct site *site, const struct result *result, bool is_one_sum)
{
    site->is_no_norm |= !is_one_sum || !isgreater(result->first, 0);
    site->last_sum = result->first;
    if (!site->is_no_norm && site->first_sum == 0)
        site->first_sum = result->first;
}

static inline struct site *observe_collective(const struct call *call, const struct comm *comm,
                                              bool ends_iteration)
{
    struct site *site = sites_identify(call, 0);
    site->synchronises = true;
    site->group = comm->group;
    boundary_observe_collective(site, ends_iteration);
    return site;
}

static __attribute__((noinline)) void meet(const struct call *call, struct comm *comm,
                                           struct site *site)
{
    struct meeting meeting = {comm->handle, comm->group, site, call,
                              .gap = routine_gap(comm->collectives)};
    comm->next_meeting = comm->collectives + hold(meeting);
}

static inline void meet_if_due(const struct call *call, struct comm *comm, struct site *site)
{
    if (site && site == boundary_site())
        pass_boundary();
    if (++comm->collectives >= comm->next_meeting)
        meet(call, comm, site);
}

void meetings_after_collective(const struct call *call, MPI_Comm handle,
                               const struct values *values)
{
    struct comm *comm = comms_find(handle);
    comm_count(comm, comm->collective_weight);
    if (!comm->can_meet || meetings.paused)
        return;
    struct site *site = call_on_main_thread ? observe_collective(call, comm, false) : NULL;
    const struct result *result = site ? results_note_reduced(site->hash, values) : NULL;
    if (result)
        follow_norm(site, result, values->sums == 1);
    meet_if_due(call, comm, site);
}

void meetings_after_library_pass(const struct call *call, double value)
{
    struct comm *comm = comms_find(MPI_COMM_WORLD);
    if (comm->group->size != 1 || !call_on_main_thread || meetings.paused)
        return;
    struct site *site = observe_collective(call, comm, true);
    results_add(RESULTS_REDUCED, (struct result){site->hash, value, 0, false});
    meet_if_due(call, comm, site);
}

static __attribute__((noinline)) void attend(const struct call *call, struct site *site,
                                             bool expected)
{
    /* Ranks that are expected may lag by as long as they have been apart. */
    double apart = clock_seconds() - meetings.last_time;
    double patience = expected ? 20 + 2 * apart : 1 + fmin(apart / 4, 30);
    const struct site *before = boundary_site();
    bool met = rendezvous_attend(PURPOSE_MEETING, patience);
    if (met)
        meetings.rendezvous_gap = hold((struct meeting){meetings.world, comms_world(), site, call,
                                                        .gap = routine_gap(site->passes)});
    else if (expected)
        meetings.rendezvous_gap = 2 * meetings.rendezvous_gap + LONGEST_GAP;
    meetings.rendezvous_countdown = meetings.rendezvous_gap;
    meetings.last_time = clock_seconds();
    if (!expected && boundary_site() == before && !boundary_rendezvous_failed())
        listener.cannot_meet();
}

void meetings_after_quiet(const struct call *call, uint64_t variant, bool reduces)
{
    if (!call_on_main_thread || meetings.paused)
        return;
    struct site *site = sites_identify(call, variant | 1);
    site->group = comms_world();
    bool challenges = boundary_observe_quiet(site, reduces);
    bool expected = meetings.awaiting && site->hash == meetings.awaited.site &&
                    site->passes == meetings.awaited.passes;
    if (site == boundary_site()) {
        pass_boundary();
        expected |= meetings.rendezvous_countdown <= 1;
        meetings.rendezvous_countdown -= meetings.rendezvous_countdown > 0;
    }
    if (expected || challenges)
        attend(call, site, expected);
}

bool meeting_has_traffic(const struct meeting *meeting)
{
    uint64_t sums[2] = {comms_balance(meeting->group), requests_pending()};
    REAL(Allreduce)(MPI_IN_PLACE, sums, 2, MPI_UINT64_T, MPI_SUM, meeting->comm);
    return sums[0] != 0 || sums[1] != 0;
}
