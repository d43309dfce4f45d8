#include "preload/schedule.h"

#include "base/clock.h"
#include "config/units.h"
#include "preload/interrupts.h"
#include "preload/outside/outside.h"
#include "preload/vectors/vectors.h"

#include <inttypes.h>
#include <math.h>
#include <signal.h>
#include <stdio.h>

#define SECONDS_BETWEEN_VOTES 0.25

void schedule_start(struct schedule *schedule, struct session *session, uint64_t iteration)
{
    schedule->session = session;
    schedule->last_saved = schedule->timed_at = clock_seconds();
    schedule->saved_iteration = schedule->first_iteration = schedule->timed_iteration = iteration;
    schedule->next_progress = iteration;
    schedule->looseness = fmax(schedule->looseness, 1);
    schedule->due = false;
}

void schedule_recount(struct schedule *schedule, uint64_t iteration)
{
    schedule->timed_at = clock_seconds();
    schedule->saved_iteration = schedule->first_iteration = schedule->timed_iteration = iteration;
    schedule->next_progress = iteration;
}

static bool counts_iterations(void)
{
    return job.settings.interval.kind == INTERVAL_ITERATIONS;
}

static double interval_now(const struct schedule *schedule)
{
    if (counts_iterations())
        return (double)job.settings.interval.iterations * schedule->iteration_seconds;
    return interval_seconds(job.settings.interval, job.settings.mtti, schedule->cost);
}

static uint64_t due_iteration(const struct schedule *schedule)
{
    uint64_t every = job.settings.interval.iterations;
    return (schedule->saved_iteration / every + 1) * every;
}

/* Until the last checkpoint must begin, so that it and its witness are written in time. */
static double seconds_to_deadline(const struct schedule *schedule, double now)
{
    if (!job.settings.deadline)
        return INFINITY;
    double left = job.settings.deadline - unix_seconds();
    double allowed = left + now - job.started;
    return left - fmin(60, fmax(0.5, 0.05 * allowed)) - 6 * schedule->iteration_seconds -
           3 * (schedule->cost + schedule->write_seconds);
}

uint64_t schedule_vote(struct schedule *schedule, uint64_t iteration, int64_t *votes)
{
    double now = clock_seconds();
    bool has_advanced = iteration > schedule->timed_iteration;
    if (has_advanced) {
        double pace = (now - schedule->timed_at) / (double)(iteration - schedule->timed_iteration);
        double weight = schedule->iteration_seconds > 0 ? 0.25 : 1;
        schedule->iteration_seconds += weight * (pace - schedule->iteration_seconds);
        schedule->timed_at = now;
        schedule->timed_iteration = iteration;
    }
    double to_due =
        counts_iterations() ? INFINITY : schedule->last_saved + interval_now(schedule) - now;
    double to_deadline = seconds_to_deadline(schedule, now);
    bool is_put_off = to_due <= 0 && vectors_will_soon_move();
    votes[VOTE_DUE] = to_due <= 0 && !is_put_off;
    votes[VOTE_SAVE_REQUEST] = interrupts_take_save_request();
    votes[VOTE_TERMINATION] = interrupts_termination_waits();
    votes[VOTE_DEADLINE] = to_deadline <= 0;
    double wait = is_put_off && has_advanced ? 0 : SECONDS_BETWEEN_VOTES;
    wait = to_due > 0 ? fmin(wait, to_due) : wait;
    wait = to_deadline > 0 ? fmin(wait, to_deadline) : wait;
    return (uint64_t)(1 + wait / fmax(schedule->iteration_seconds, 1e-9));
}

static void report_failure(struct schedule *schedule, const char *reason)
{
    struct session *session = schedule->session;
    if (!session->told_of_failure)
        log_warning("a checkpoint failed, and the solve goes on: %s", reason);
    session->told_of_failure = true;
    struct event event = session_event(session, "checkpoint_failed");
    event_text(&event, "reason", reason);
    session_log(session, &event);
}

static void report_checkpoint(struct schedule *schedule, const struct store_outcome *outcome)
{
    struct session *session = schedule->session;
    bool is_news = !schedule->write_seconds || session->declined || session->told_of_failure;
    schedule->write_seconds = fmax(outcome->write_seconds, 1e-9);
    session->declined = session->told_of_failure = false;
    struct formatted every = format_duration(interval_now(schedule));
    if (counts_iterations())
        snprintf(every.text, sizeof every.text, "%" PRIu64 " iterations",
                 job.settings.interval.iterations);
    (is_news ? log_info : log_debug)("saved iteration %" PRIu64
                                     " (%s, %s for %s, blocked %s); saving every %s",
                                     outcome->iteration, resume_mode_name(schedule->written.mode),
                                     format_size((double)outcome->stored_bytes).text,
                                     format_size((double)outcome->raw_bytes).text,
                                     format_duration(schedule->written.blocked).text, every.text);
    struct event event = session_event(session, "checkpoint");
    event_integer(&event, "iteration", outcome->iteration);
    event_text(&event, "mode", resume_mode_name(schedule->written.mode));
    event_integer(&event, "stored_bytes", outcome->stored_bytes);
    event_integer(&event, "raw_bytes", outcome->raw_bytes);
    event_number(&event, "blocked_s", schedule->written.blocked);
    event_number(&event, "write_s", outcome->write_seconds);
    event_number(&event, "interval_s", interval_now(schedule));
    event_number(&event, "iteration_s", schedule->iteration_seconds);
    event_number(&event, "looseness", schedule->looseness);
    session_log(session, &event);
}

static void adapt_looseness(struct schedule *schedule, const struct store_outcome *outcome)
{
    struct checkpoint_costs *costs = &schedule->written.costs;
    costs->looseness = schedule->looseness;
    costs->blocking = job.settings.store.blocking;
    costs->restarted = schedule->written.mode == RESUME_RESTART;
    costs->writing = outcome->write_seconds;
    costs->making = fmax(schedule->written.blocked - (costs->blocking ? costs->writing : 0), 0);
    schedule->looseness = looseness_choose(costs, job.settings.mtti);
}

/* True if a checkpoint has just become complete. */
static bool follow_write(struct schedule *schedule, bool wait)
{
    if (!schedule->writing)
        return false;
    struct store_outcome outcome = store_poll(schedule->session->store, wait);
    schedule->writing = outcome.state == STORE_WRITING;
    if (outcome.state == STORE_COMPLETE) {
        report_checkpoint(schedule, &outcome);
        adapt_looseness(schedule, &outcome);
    } else if (outcome.state == STORE_FAILED) {
        report_failure(schedule, outcome.error.text);
    }
    return outcome.state == STORE_COMPLETE;
}

bool schedule_is_urgent(const struct schedule *schedule)
{
    return schedule->terminating || schedule->out_of_time;
}

void schedule_agree(struct schedule *schedule, uint64_t iteration, const int64_t *votes)
{
    schedule->due |= counts_iterations() ? iteration >= due_iteration(schedule) : votes[VOTE_DUE];
    schedule->requested |= votes[VOTE_SAVE_REQUEST];
    schedule->terminating |= votes[VOTE_TERMINATION];
    schedule->out_of_time |= votes[VOTE_DEADLINE] && !schedule->overtime;
    follow_write(schedule, schedule_is_urgent(schedule));
}

bool schedule_is_due(const struct schedule *schedule)
{
    return !schedule->writing &&
           (schedule->due || schedule->requested || schedule_is_urgent(schedule));
}

static bool rehearsal_is_ahead(const struct schedule *schedule)
{
    return job.settings.fail.kind == REHEARSE_AT_ITERATION &&
           job.settings.fail.iteration > schedule->resumed_iteration;
}

uint64_t schedule_gap(const struct schedule *schedule, uint64_t iteration)
{
    uint64_t next = UINT64_MAX;
    if (counts_iterations() && !(schedule->due && schedule->writing))
        next = due_iteration(schedule);
    if (rehearsal_is_ahead(schedule) && job.settings.fail.iteration < next)
        next = job.settings.fail.iteration;
    return next > iteration ? next - iteration : 1;
}

static void log_stop(const struct schedule *schedule, const char *reason)
{
    struct event event = session_event(schedule->session, "stop");
    event_text(&event, "reason", reason);
    session_log(schedule->session, &event);
}

/* Without a checkpoint the job had better use the time that it has left. */
static void act_on_urgency(struct schedule *schedule, bool saved)
{
    struct session *session = schedule->session;
    if (schedule->terminating) {
        if (saved)
            log_info("saved iteration %" PRIu64 " on SIGTERM", schedule->saved_iteration);
        log_stop(schedule, "SIGTERM");
        REAL(Barrier)(session->team.comm);
        schedule->terminating = false;
        interrupts_deliver_termination();
    }
    if (schedule->out_of_time && saved) {
        log_info("saved iteration %" PRIu64
                 " and stopping before the wall time ends; launch again to go on",
                 schedule->saved_iteration);
        log_stop(schedule, "wall time");
        fflush(NULL);
        session_stop(session);
    }
    schedule->overtime |= schedule->out_of_time;
    schedule->out_of_time = false;
}

static void count_from(struct schedule *schedule, uint64_t iteration)
{
    schedule->saved_iteration = iteration;
    schedule->last_saved = clock_seconds();
    schedule->due = schedule->requested = false;
}

static double share_of_lossy_bytes(const struct part *part)
{
    double lossy = 0, all = 0;
    for (size_t i = 0; i < part->section_count; i++) {
        const struct section *section = &part->sections[i];
        all += (double)section->data.size;
        struct codec_header header;
        struct error error;
        if (section->kind == SECTION_VECTOR &&
            codec_describe(section->data.data, section->data.size, &header, &error) &&
            header.kind == CODEC_LOSSY)
            lossy += (double)section->data.size;
    }
    return all > 0 ? lossy / all : 0;
}

void schedule_submit(struct schedule *schedule, struct part *part, double blocked)
{
    struct session *session = schedule->session;
    uint64_t iteration = part->label.iteration;
    bool requested = schedule->requested;
    double start = clock_seconds();
    double lossy_share = share_of_lossy_bytes(part);
    char journal[4096];
    schedule->written.mode = part->label.mode;
    if (requested || schedule_is_urgent(schedule))
        store_use_all_levels(session->store);
    store_submit(session->store, part);
    if (store_journal_path(session->store, journal, sizeof journal))
        outside_keep_journal(journal);
    blocked += clock_seconds() - start;
    double most[] = {blocked, lossy_share, schedule->iteration_seconds};
    REAL(Allreduce)(MPI_IN_PLACE, most, 3, MPI_DOUBLE, MPI_MAX, session->team.comm);
    schedule->written.blocked = blocked = most[0];
    schedule->written.costs.lossy_share = most[1];
    schedule->written.costs.iteration = most[2];
    schedule->cost = interval_update_cost(schedule->cost, blocked);
    schedule->timed_at = fmin(schedule->timed_at + blocked, clock_seconds());
    schedule->writing = true;
    count_from(schedule, iteration);
    if (requested)
        log_info("saving iteration %" PRIu64 " on SIGUSR1", iteration);
    act_on_urgency(schedule, follow_write(schedule, job.settings.store.blocking ||
                                                        schedule_is_urgent(schedule)));
}

void schedule_skip(struct schedule *schedule, uint64_t iteration, const char *reason)
{
    if (reason)
        report_failure(schedule, reason);
    count_from(schedule, iteration);
    act_on_urgency(schedule, false);
}

void schedule_rehearse(struct schedule *schedule, uint64_t iteration)
{
    if (!rehearsal_is_ahead(schedule) || iteration < job.settings.fail.iteration)
        return;
    const struct team *team = &schedule->session->team;
    follow_write(schedule, true);
    log_info("TLC_FAIL: killing rank %d at iteration %" PRIu64, team->size - 1, iteration);
    REAL(Barrier)(team->comm);
    if (team->rank == team->size - 1)
        raise(SIGKILL);
    REAL(Barrier)(team->comm);
}

void schedule_note_progress(struct schedule *schedule, uint64_t iteration, double result)
{
    if (iteration < schedule->next_progress || schedule->session->team.rank != 0)
        return;
    schedule->next_progress = iteration + 2 + (iteration - schedule->first_iteration) / 16;
    struct event event = session_event(schedule->session, "progress");
    event_integer(&event, "iteration", iteration);
    event_number(&event, "result", result);
    session_log(schedule->session, &event);
}

void schedule_finish(struct schedule *schedule, uint64_t iteration)
{
    follow_write(schedule, !team_all(&schedule->session->team, !interrupts_was_terminated()));
    struct event event = session_event(schedule->session, "finish");
    event_integer(&event, "iteration",
                  schedule->told_iteration ? schedule->told_iteration : iteration);
    session_log(schedule->session, &event);
}
