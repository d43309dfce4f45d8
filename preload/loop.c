#include "preload/loop.h"

#include "base/clock.h"
#include "preload/interrupts.h"
#include "preload/lending.h"
#include "preload/program/breakpoint.h"
#include "preload/program/modules.h"
#include "preload/solvers/solves.h"
#include "preload/vectors/vectors.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

enum {
    /* Meetings that fail before the user is told, and before libtlc stops trying at every call. */
    ELECTIONS_TO_DECLINE = 64,
    CUTS_TO_DECLINE = 256,
    SAVES_TO_DECLINE = 8,
    EARLIEST_DECLINED_ITERATION = 64,
    /* Passes of the boundary that fail before another site will do. */
    CUTS_TO_LEAVE_BOUNDARY = 8,
    FIRST_REBASE_PATIENCE = 4,
};

/* Each is the maximum over the ranks, so a flag says that it holds on some rank. */
enum ballot_field {
    OTHER_TEAM,
    UNWILLING, /* to leave its team */
    OFF_BOUNDARY,
    NO_CHALLENGER,
    CHALLENGED,
    OFF_AWAITED,
    PAST_AWAITED,
    HAS_BASELINE,
    BASELINE_OBSTACLE,
    OBSTACLE,
    ITERATION,
    SCHEDULE,
};
_Static_assert(SCHEDULE + SCHEDULE_VOTES <= (int)BALLOT_FIELDS, "the ballot has room");

struct membership {
    const struct group *group;
    struct schedule schedule;
    struct membership *next;
};

static struct {
    const struct strategy *strategy;
    struct membership world, *team;
    bool has_begun; /* a baseline has been taken */
    bool is_busy, keeps_baseline;
    uint64_t failed_elections, failed_cuts, failed_saves;
    uint64_t obstructed_since, rebase_patience; /* iterations */
} loop;

static struct schedule *schedule(void)
{
    return &loop.team->schedule;
}

static void enter_team(struct membership *team)
{
    loop.team = team;
    loop.has_begun = loop.is_busy = false;
    loop.failed_cuts = loop.failed_saves = loop.obstructed_since = 0;
    loop.rebase_patience = FIRST_REBASE_PATIENCE;
    log_configure(job.settings.log, team->schedule.session->team.rank == 0);
    loop.strategy->join(&team->schedule);
    meetings_await(loop.strategy->awaited());
}

void loop_start(const struct strategy *strategy)
{
    struct error error;
    struct session *session = session_open(job.world.comm, 0, &error);
    job_require(session != NULL, &error);
    loop.strategy = strategy;
    loop.world.group = comms_world();
    schedule_start(&loop.world.schedule, session, 0);
    enter_team(&loop.world);
}

struct schedule *loop_schedule(void)
{
    return &loop.world.schedule;
}

bool loop_is_idle(void)
{
    return !loop.is_busy && !loop.strategy->awaited();
}

bool loop_has_checkpoints(void)
{
    return loop.strategy->is_in_use();
}

void loop_keep_baseline(void)
{
    loop.keeps_baseline = true;
}

bool loop_reads_values(void)
{
    return job.mode != RESUME_EXACT || loop.is_busy || schedule()->resumed_iteration;
}

void loop_passed(void)
{
    breakpoints_arm();
    vectors_sample();
    loop.strategy->passed();
}

static void limit_gap(struct meeting *meeting, uint64_t gap)
{
    meeting->gap = gap < meeting->gap ? gap : meeting->gap;
}

void loop_vote(struct meeting *meeting)
{
    int64_t *ballot = meeting->ballot;
    const struct position *awaited = loop.strategy->awaited();
    const struct site *site = meeting->site;
    bool in_team = meeting->group == loop.team->group;
    breakpoints_arm();
    ballot[OTHER_TEAM] = !in_team;
    ballot[UNWILLING] = !in_team && (awaited || loop.is_busy);
    ballot[OFF_BOUNDARY] = site != boundary_site();
    ballot[NO_CHALLENGER] = !boundary_is_challenged_by(site);
    ballot[CHALLENGED] = boundary_is_challenged() && loop.failed_elections < ELECTIONS_TO_DECLINE;
    ballot[OFF_AWAITED] =
        !awaited || site->hash != awaited->site || site->passes != awaited->passes;
    ballot[PAST_AWAITED] = awaited && boundary_has_passed(*awaited);
    ballot[HAS_BASELINE] = !loop.strategy->lacks_baseline();
    ballot[BASELINE_OBSTACLE] = loop.strategy->obstacle(meeting, true);
    ballot[OBSTACLE] = in_team ? loop.strategy->obstacle(meeting, false) : OBSTACLE_NONE;
    ballot[ITERATION] = (int64_t)boundary_iteration();
    if (lending_is_on())
        ballot[SCHEDULE] = solves_are_overdue();
    else if (in_team)
        limit_gap(meeting, schedule_vote(schedule(), boundary_iteration(), ballot + SCHEDULE));
    if (awaited)
        limit_gap(meeting, boundary_passes_until(*awaited));
    if (ballot[CHALLENGED] || (!in_team && loop.is_busy))
        limit_gap(meeting, 1);
}

static void decline(const char *reason)
{
    if (!lending_is_on() && !solves_are_expected())
        session_decline(schedule()->session, job.untracked.text[0] ? job.untracked.text : reason);
}

/* Collective. What the ballot could not know is whether a message is on its way. */
static enum obstacle obstacle_at(const struct meeting *meeting, enum ballot_field field)
{
    enum obstacle obstacle = (enum obstacle)meeting->ballot[field];
    if (!obstacle && loop.strategy->needs_clean_cut && meeting_has_traffic(meeting))
        return OBSTACLE_IN_FLIGHT;
    return obstacle;
}

static void fail_election(enum obstacle obstacle)
{
    if (obstacle_is_lasting(obstacle) || job.untracked.text[0])
        loop.failed_elections += ELECTIONS_TO_DECLINE;
    if (++loop.failed_elections >= ELECTIONS_TO_DECLINE)
        decline(obstacle_reason(obstacle));
}

static struct membership *membership_of(const struct meeting *meeting)
{
    struct membership **link = &loop.world.next;
    if (meeting->group == loop.world.group)
        return &loop.world;
    for (; *link; link = &(*link)->next)
        if ((*link)->group == meeting->group)
            return *link;
    struct error error;
    MPI_Comm comm;
    /* A duplicate would copy the program's attributes, and later run their destructors. */
    REAL(Comm_split)(meeting->comm, 0, 0, &comm);
    REAL(Comm_set_errhandler)(comm, MPI_ERRORS_ARE_FATAL);
    struct session *session = session_open(comm, meeting->group->hash, &error);
    if (!session) {
        REAL(Comm_free)(&comm);
        loop.failed_elections += ELECTIONS_TO_DECLINE;
        decline(error.text);
        return NULL;
    }
    *link = calloc(1, sizeof **link);
    if (!*link)
        comms_out_of_memory();
    (*link)->group = meeting->group;
    schedule_start(&(*link)->schedule, session, 0);
    return *link;
}

static void log_boundary(const struct site *site)
{
    const struct module *module = modules_find(site->place);
    char place[320];
    snprintf(place, sizeof place, "%s+0x%" PRIxPTR,
             module && module->name[0] ? module->name : job.program,
             site->place - (module ? module->base : 0));
    log_debug("the boundary is the MPI call before %s, from iteration %" PRIu64, place,
              boundary_iteration());
    struct event event = session_event(schedule()->session, "boundary");
    event_integer(&event, "iteration", boundary_iteration());
    event_text(&event, "site", place);
    session_log(schedule()->session, &event);
}

static uint64_t agreed(const struct meeting *meeting, uint64_t value)
{
    REAL(Allreduce)(MPI_IN_PLACE, &value, 1, MPI_UINT64_T, MPI_MAX, meeting->comm);
    return value;
}

static void take_baseline(const struct meeting *meeting)
{
    struct error error;
    double start = clock_seconds();
    if (!loop.strategy->take_baseline(meeting, &error)) {
        loop.has_begun = false;
        decline(error.text);
        return;
    }
    uint64_t iteration = agreed(meeting, boundary_iteration());
    log_debug("took a baseline at iteration %" PRIu64 " in %.3g s", iteration,
              clock_seconds() - start);
    if (!loop.has_begun || iteration < schedule()->saved_iteration)
        schedule_start(schedule(), schedule()->session, iteration);
    loop.has_begun = true;
    loop.obstructed_since = 0;
}

/* A baseline that checkpoints rest on stays, and serves the new boundary too: a later one would
 * make every relaunch run up to it. Otherwise the old loop was part of the set-up. */
static void elect(const struct meeting *meeting)
{
    struct site *site = meeting->site;
    bool carries_on =
        loop.has_begun &&
        agreed(meeting, loop.strategy->is_in_use() || loop.keeps_baseline || site->was_boundary);
    uint64_t iteration =
        carries_on ? (uint64_t)meeting->ballot[ITERATION] + 1 : agreed(meeting, site->passes);
    boundary_elect(site, iteration);
    loop.failed_elections = 0;
    if (loop.strategy->awaited())
        return;
    if (!site->was_logged)
        log_boundary(site);
    site->was_logged = true;
    if (!carries_on) {
        loop.has_begun = false;
        take_baseline(meeting);
    }
}

/* False unless the meeting's ranks are now a team with this site as its boundary. */
static bool hold_election(struct meeting *meeting)
{
    enum obstacle obstacle = obstacle_at(meeting, BASELINE_OBSTACLE);
    if (obstacle) {
        fail_election(obstacle);
        return false;
    }
    if (meeting->ballot[OTHER_TEAM]) {
        struct membership *team = membership_of(meeting);
        if (!team)
            return false;
        enter_team(team);
        const struct position *awaited = loop.strategy->awaited();
        meeting->ballot[OFF_AWAITED] =
            (int64_t)agreed(meeting, !awaited || meeting->site->hash != awaited->site ||
                                         meeting->site->passes != awaited->passes);
        meeting->ballot[PAST_AWAITED] = false;
    }
    elect(meeting);
    return true;
}

static void arrive(struct meeting *meeting)
{
    bool is_there = !meeting->ballot[OFF_AWAITED] && !obstacle_at(meeting, BASELINE_OBSTACLE);
    if (is_there) {
        bool counts_on = loop.has_begun && meeting->site == boundary_site();
        boundary_elect(meeting->site,
                       agreed(meeting, counts_on ? boundary_iteration() : meeting->site->passes));
        log_boundary(meeting->site);
        schedule_start(schedule(), schedule()->session, boundary_iteration());
        loop.has_begun = true;
    }
    loop.strategy->arrive(is_there ? meeting : NULL);
    meetings_await(loop.strategy->awaited());
}

/* An object or a file that the loop made is no obstacle to a baseline that comes after it. One that
 * is made again for each time step would be cured in vain, so patience grows. */
static bool should_rebase(const struct meeting *meeting, uint64_t iteration)
{
    if (!obstacle_is_curable((enum obstacle)meeting->ballot[OBSTACLE])) {
        loop.obstructed_since = 0;
        return false;
    }
    if (!loop.obstructed_since)
        loop.obstructed_since = iteration;
    if (meeting->ballot[OFF_BOUNDARY] || iteration - loop.obstructed_since < loop.rebase_patience ||
        obstacle_at(meeting, BASELINE_OBSTACLE))
        return false;
    log_debug("the baseline moves, because %s",
              obstacle_reason((enum obstacle)meeting->ballot[OBSTACLE]));
    loop.rebase_patience *= 8;
    return true;
}

/* True if it is worth trying again at the next call. */
static bool try_to_save(const struct meeting *meeting, uint64_t iteration)
{
    struct error error;
    bool on_boundary = !meeting->ballot[OFF_BOUNDARY];
    if (!on_boundary &&
        (loop.failed_cuts < CUTS_TO_LEAVE_BOUNDARY || !loop.strategy->needs_clean_cut))
        return true;
    enum obstacle obstacle = obstacle_at(meeting, OBSTACLE);
    if (obstacle) {
        loop.failed_cuts += obstacle_is_lasting(obstacle) ? CUTS_TO_DECLINE : on_boundary;
        if (loop.failed_cuts < CUTS_TO_DECLINE)
            return true;
        decline(obstacle_reason(obstacle));
        if (schedule_is_urgent(schedule()))
            schedule_skip(schedule(), iteration, NULL);
        return false;
    }
    loop.failed_cuts = 0;
    enum attempt attempt = loop.strategy->save(meeting, iteration, &error);
    loop.failed_saves = attempt == ATTEMPT_NOT_YET ? loop.failed_saves + 1 : 0;
    bool gives_up =
        loop.failed_saves >= SAVES_TO_DECLINE && iteration >= EARLIEST_DECLINED_ITERATION;
    if (gives_up)
        decline(error.text);
    if (gives_up || attempt == ATTEMPT_FAILED)
        schedule_skip(schedule(), iteration, gives_up ? NULL : error.text);
    loop.is_busy = attempt == ATTEMPT_DONE && loop.strategy->proceed(false);
    return attempt == ATTEMPT_NOT_YET && !gives_up;
}

static void note_progress(const struct meeting *meeting, uint64_t iteration)
{
    uint64_t total = results[RESULTS_REDUCED].total;
    if (!meeting->ballot[OFF_BOUNDARY] && total)
        schedule_note_progress(schedule(), iteration,
                               results_at(RESULTS_REDUCED, total - 1)->first);
}

/* With a boundary, and no checkpoint to wait for. True if the next call should be a meeting too. */
static bool protect(const struct meeting *meeting)
{
    const int64_t *ballot = meeting->ballot;
    uint64_t iteration = (uint64_t)ballot[ITERATION];
    if (lending_is_on() && ballot[SCHEDULE] && loop.team == &loop.world)
        solves_recall();
    if (lending_is_on() || solves_are_to_come(iteration))
        return false;
    note_progress(meeting, iteration);
    schedule_rehearse(schedule(), iteration);
    if (!ballot[HAS_BASELINE] && !ballot[OFF_BOUNDARY] &&
        !obstacle_at(meeting, BASELINE_OBSTACLE)) {
        take_baseline(meeting);
        return true;
    }
    if (!loop.has_begun)
        return false;
    if (obstacle_is_lasting((enum obstacle)ballot[OBSTACLE]))
        decline(obstacle_reason((enum obstacle)ballot[OBSTACLE]));
    if (should_rebase(meeting, iteration)) {
        take_baseline(meeting);
        return true;
    }
    bool hurry = loop.obstructed_since && iteration - loop.obstructed_since < FIRST_REBASE_PATIENCE;
    return (schedule_is_due(schedule()) && try_to_save(meeting, iteration)) || hurry;
}

static bool tend_team(struct meeting *meeting)
{
    const int64_t *ballot = meeting->ballot;
    bool challenged = !ballot[NO_CHALLENGER];
    schedule_agree(schedule(), (uint64_t)ballot[ITERATION], ballot + SCHEDULE);
    loop.is_busy = loop.strategy->proceed(challenged);
    if (loop.is_busy)
        return true;
    bool is_arriving = loop.strategy->awaited() && (!ballot[OFF_AWAITED] || ballot[PAST_AWAITED]);
    if (is_arriving) {
        arrive(meeting);
        loop.is_busy = loop.strategy->proceed(false);
        return true;
    }
    if (challenged)
        return hold_election(meeting);
    return !loop.strategy->awaited() && boundary_site() && protect(meeting);
}

void loop_met(struct meeting *meeting)
{
    const int64_t *ballot = meeting->ballot;
    if (meeting->by_other_thread) {
        if (!loop.has_begun)
            fail_election(OBSTACLE_OTHER_THREAD);
        return;
    }
    if (!ballot[OTHER_TEAM]) {
        if (tend_team(meeting) || loop.is_busy)
            meeting->gap = 1;
        else if (boundary_site() && !lending_is_on() && !loop.strategy->awaited() &&
                 !schedule_is_due(schedule()))
            limit_gap(meeting, schedule_gap(schedule(), (uint64_t)ballot[ITERATION]));
    } else if (!ballot[NO_CHALLENGER] && !ballot[UNWILLING] && hold_election(meeting)) {
        if (loop.strategy->awaited() && !ballot[OFF_AWAITED]) {
            arrive(meeting);
            loop.is_busy = loop.strategy->proceed(false);
        }
        meeting->gap = 1;
    }
    if (!lending_is_on())
        interrupts_defer_termination(loop.has_begun && !loop.strategy->awaited() &&
                                     !schedule()->session->declined);
}

void loop_cannot_meet(void)
{
    if (!loop.has_begun)
        decline("its loop has no collective, and no pass at which all ranks can stop together");
}

void loop_finish(void)
{
    bool in_world = team_all(&job.world, loop.team == &loop.world);
    for (struct membership *team = &loop.world; team; team = team->next)
        loop.strategy->finish(team->schedule.session);
    if (!boundary_site() && in_world && clock_seconds() - job.started > 60)
        decline("libtlc found no loop that calls MPI");
    lending_end();
    for (struct membership *team = &loop.world; team; team = team->next)
        schedule_finish(&team->schedule, boundary_iteration());
}
