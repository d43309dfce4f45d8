/* `exact` and `continue`: takes the baseline, makes checkpoints against it, and in a relaunch puts
 * one back at the same pass and holds the run to its witness. */
#include "preload/resume/strategy.h"

#include "base/clock.h"
#include "mpiwrap/objects.h"
#include "preload/memory/heap.h"
#include "preload/memory/mappings.h"
#include "preload/memory/strays.h"
#include "preload/outside/outside.h"
#include "preload/program/modules.h"
#include "preload/resume/candidates.h"
#include "preload/resume/fingerprint.h"
#include "preload/resume/labels.h"
#include "preload/resume/snapshot.h"
#include "preload/vectors/debts.h"

/* A witness's passes take fewer calls, or the boundary has gone. */
enum { LONGEST_WITNESS = 1 << 16 };

static struct {
    struct schedule *schedule;
    struct session *session;
    struct candidates candidates;
    bool is_waiting;
    struct position awaited;

    struct baseline *baseline;
    struct position position; /* of the baseline */
    struct fingerprint fingerprint;
    uint32_t epoch;
    bool in_use;
    uint64_t outside_activity, sums, passes; /* the first two at the baseline, the last since */

    enum { IDLE, WITNESSING, VERIFYING } task;
    unsigned passes_left;
    uint64_t calls_at_start;
    bool has_succeeded;
    struct error error;

    struct snapshot snapshot;
    double blocked;

    const struct stored *resumed;
    struct patch *patch;
    struct expectation expectation;
    struct noise noise;
    struct witness_mark mark; /* at the latest checkpoint that was stored or put back */
    bool loss_was_felt;
} place;

static bool start(struct symbols *symbols, struct error *error)
{
    (void)symbols;
    (void)error;
    return true;
}

static struct position position_of(const struct stored *checkpoint)
{
    struct reader identity = candidate_identity(checkpoint);
    return position_read(&identity);
}

/* The one whose baseline comes first, by the count of the team's first rank. */
static void choose_awaited(void)
{
    const struct stored *first = NULL;
    for (const struct stored *next = NULL; (next = candidates_next(&place.candidates, next));)
        if (!first || position_of(next).calls < position_of(first).calls)
            first = next;
    place.is_waiting = first != NULL;
    if (!first)
        return;
    size_t index = (size_t)(first - place.session->stored);
    team_share(&place.session->team, &index, sizeof index);
    place.awaited = position_of(&place.session->stored[index]);
}

/* The MPI calls before the next baseline at which that problem can be resumed further. */
static uint64_t next_resume_after(const struct stored *resumed)
{
    uint64_t calls = UINT64_MAX;
    for (const struct stored *next = NULL; (next = candidates_next(&place.candidates, next));)
        if (next->problem == resumed->problem && next->label.epoch > resumed->label.epoch &&
            position_of(next).calls < calls)
            calls = position_of(next).calls;
    return calls;
}

static void drop_baseline(void)
{
    baseline_free(place.baseline);
    place.baseline = NULL;
    place.epoch += place.in_use;
    place.in_use = false;
}

static void join(struct schedule *schedule)
{
    place.schedule = schedule;
    place.session = schedule->session;
    drop_baseline();
    /* Some of its ranks may have been in other teams meanwhile. */
    REAL(Allreduce)(MPI_IN_PLACE, &place.epoch, 1, MPI_UINT32_T, MPI_MAX, place.session->team.comm);
    snapshot_free(&place.snapshot);
    place.task = IDLE;
    if (place.session->was_searched)
        return;
    place.session->was_searched = true;
    place.resumed = NULL;
    candidates_gather(&place.candidates, place.session, false);
    choose_awaited();
}

static const struct position *awaited(void)
{
    return place.is_waiting ? &place.awaited : NULL;
}

static enum obstacle obstacle(const struct meeting *meeting, bool for_baseline)
{
    const struct site *site = meeting->site;
    enum obstacle found = obstacle_max(objects_obstacle(), outside_obstacle());
    if (for_baseline && obstacle_is_curable(found))
        found = OBSTACLE_NONE;
    if (requests_pending())
        found = obstacle_max(found, OBSTACLE_IN_FLIGHT);
    if (!site->resumable)
        found = obstacle_max(found, OBSTACLE_SITE);
    if (mappings_are_shared())
        found = obstacle_max(found, OBSTACLE_MAPPING);
    if (blocks_lost_track())
        found = obstacle_max(found, OBSTACLE_LOST_TRACK);
    if (for_baseline || !place.baseline)
        return found;
    /* Fortran's completion calls hold arrays that MPI's binding has allocated. */
    if (site->via_binding && !site->synchronises && site->hash != place.position.site)
        found = obstacle_max(found, OBSTACLE_OTHER_FRAMES);
    if (modules_hash_program() != place.baseline->modules_hash)
        found = obstacle_max(found, OBSTACLE_NEW_LIBRARY);
    if (comms_outside_activity(meeting->group) != place.outside_activity)
        found = obstacle_max(found, OBSTACLE_OUTSIDERS);
    return found;
}

static bool lacks_baseline(void)
{
    return !place.baseline;
}

static bool is_in_use(void)
{
    return place.in_use;
}

static bool take_baseline(const struct meeting *meeting, struct error *error)
{
    drop_baseline();
    outside_take_baseline();
    objects_take_baseline();
    place.baseline = baseline_take(meeting->call->stack_pointer, error);
    if (!team_agree(&place.session->team, place.baseline != NULL, error)) {
        drop_baseline();
        return false;
    }
    place.baseline->last_clean_serial = heap_last_clean_serial();
    if (strays_are_in(place.baseline))
        heap_keep_margins();
    place.position = boundary_position(meeting->site);
    place.outside_activity = comms_outside_activity(meeting->group);
    place.sums = results_sums;
    place.passes = 0;
    fingerprint_take(&place.fingerprint, place.baseline, place.mark);
    return true;
}

static void begin_task(int task)
{
    place.task = task;
    place.passes_left = WITNESS_PASSES;
    place.calls_at_start = boundary_calls();
}

static void jump(void)
{
    patch_jump(place.patch);
}

static bool is_same_problem(const struct stored *checkpoint)
{
    struct fingerprint old;
    struct reader identity = candidate_identity(checkpoint);
    position_read(&identity);
    fingerprint_read(&identity, &old);
    const char *how = fingerprint_compare(&place.session->team, &old, &place.fingerprint,
                                          place.resumed != NULL, &place.noise);
    if (how)
        session_note_other_problem(place.session, checkpoint->path, how);
    return !how;
}

static bool resume_from(const struct stored *checkpoint, struct part *part, double start)
{
    struct session *session = place.session;
    struct error error;
    if (!session_begin_resume(session, checkpoint))
        return false;
    patch_free(place.patch);
    place.patch = snapshot_prepare(&session->team, place.baseline, part, &error);
    if (!place.patch) {
        session_set_aside(session, checkpoint, error.text);
        return false;
    }
    if (!snapshot_restore(&session->team, place.patch, part, next_resume_after(checkpoint),
                          &place.expectation, &error)) {
        error_set(&error, "the checkpoint could not be put back: %s", error.text);
        session_reject(session, checkpoint, false, error.text);
    }
    session_report_resume(session, checkpoint, part, clock_seconds() - start);
    heap_settle();
    vectors_forget_motion();
    place.resumed = checkpoint;
    place.epoch = checkpoint->label.epoch;
    place.in_use = true;
    place.mark = witness_mark();
    begin_task(VERIFYING);
    schedule_start(place.schedule, session, checkpoint->label.iteration);
    place.schedule->resumed_iteration = checkpoint->label.iteration;
    call_divert(jump);
    return true;
}

static bool try_checkpoint(const struct stored *checkpoint)
{
    struct part part = {0};
    double start = clock_seconds();
    bool resumed = is_same_problem(checkpoint) && session_load(place.session, checkpoint, &part) &&
                   resume_from(checkpoint, &part, start);
    part_free(&part);
    return resumed;
}

static void arrive(const struct meeting *meeting)
{
    struct error error;
    const struct stored *before = place.resumed;
    bool ready = meeting && take_baseline(meeting, &error);
    for (const struct stored *next = NULL; (next = candidates_next(&place.candidates, next));) {
        struct position position = position_of(next);
        if (!team_all(&place.session->team, position.site == place.awaited.site &&
                                                position.passes == place.awaited.passes))
            continue;
        candidates_close(&place.candidates, next);
        if (!ready)
            session_note_other_problem(place.session, next->path, "its loop took another course");
        else if (try_checkpoint(next))
            candidates_close_before(&place.candidates, next);
    }
    if (before && before == place.resumed)
        outside_carry_on(place.session->team.comm, next_resume_after(before));
    choose_awaited();
}

static bool witness_holds(struct error *error)
{
    const struct expectation *expectation = &place.expectation;
    struct witness now;
    witness_take(&now, place.mark, expectation->witness.count);
    place.loss_was_felt = !witness_is_identical(&expectation->witness, &now);
    for (size_t i = 0; i < BYTES_COUNT(expectation->vectors, struct restored_vector); i++) {
        const struct restored_vector *vector =
            &BYTES_ITEMS(expectation->vectors, struct restored_vector)[i];
        if (vector->scratch && extent_is_alive(&vector->extent) &&
            packing_has_poison(vector->extent.span, vector->type))
            return failure(error, "the loop reads a vector that is registered as scratch");
    }
    return witness_agrees(&expectation->witness, &now, expectation->loss, &place.noise) ||
           failure(error,
                   "the resumed run does not repeat the results that followed the checkpoint");
}

static void passed(void)
{
    place.passes++;
    debts_sample();
    if (place.task == IDLE || place.passes_left == 0 || --place.passes_left > 0)
        return;
    double start = clock_seconds();
    place.has_succeeded = place.task == WITNESSING
                              ? snapshot_complete(&place.snapshot, &place.error)
                              : witness_holds(&place.error);
    place.blocked += clock_seconds() - start;
}

/* Two sums an iteration make a Krylov method. With none in sight, the program may add up its own.
 */
static bool may_be_recurrence(void)
{
    uint64_t sums = results_sums - place.sums;
    bool may = 2 * sums >= 3 * place.passes || (sums == 0 && results_hear_sent);
    return !team_all(&place.session->team, !may);
}

static enum attempt save(const struct meeting *meeting, uint64_t iteration, struct error *error)
{
    double start = clock_seconds();
    if (!place.baseline || !team_all(&place.session->team, place.passes > 0)) {
        error_set(error, "no pass of its loop is a clean cut");
        return ATTEMPT_NOT_YET;
    }
    struct selection_rules rules = {.baseline = place.baseline,
                                    .absolute_only =
                                        job.mode == RESUME_CONTINUE && may_be_recurrence(),
                                    .residual_ratio = place.expectation.residual_ratio,
                                    .looseness = place.schedule->looseness};
    struct part_label *label = &place.snapshot.part.label;
    *label = (struct part_label){.iteration = iteration, .epoch = place.epoch, .mode = job.mode};
    bytes_put_u8(&label->identity, STATE_VERSION);
    position_put(&label->identity, place.position);
    fingerprint_put(&label->identity, &place.fingerprint);
    label_put_origin(&label->identity);
    if (!snapshot_take(&place.snapshot, &place.session->team, meeting->call, &rules, error)) {
        snapshot_free(&place.snapshot);
        return ATTEMPT_FAILED;
    }
    begin_task(WITNESSING);
    place.blocked = clock_seconds() - start;
    return ATTEMPT_DONE;
}

static void submit(bool complete)
{
    uint64_t iteration = place.snapshot.part.label.iteration;
    if (complete && team_agree(&place.session->team, place.has_succeeded, &place.error)) {
        place.in_use = true;
        place.mark = place.snapshot.mark;
        heap_settle();
        schedule_submit(place.schedule, &place.snapshot.part, place.blocked);
    } else if (complete) {
        schedule_skip(place.schedule, iteration, place.error.text);
    }
    snapshot_free(&place.snapshot);
}

static void conclude_resume(bool complete)
{
    const struct team *team = &place.session->team;
    const struct expectation *expectation = &place.expectation;
    if (!complete)
        session_reject(place.session, place.resumed, false,
                       "the resumed run left the loop sooner than the one that was saved");
    if (!team_agree(team, place.has_succeeded, &place.error))
        session_reject(place.session, place.resumed, false, place.error.text);
    store_resume_succeeded(place.session->store, place.resumed);
    /* A loop that does not notice an error does not correct it. */
    debts_confirm(!team_all(team, !place.loss_was_felt) && !expectation->is_recurrence);
    log_debug("the resumed run has repeated its witness");
}

static bool settle_task(bool give_up)
{
    if (place.task == IDLE)
        return false;
    uint64_t calls = boundary_calls() - place.calls_at_start;
    int any[2] = {place.passes_left > 0,
                  calls > LONGEST_WITNESS * (place.task == VERIFYING ? 2 : 1)};
    REAL(Allreduce)(MPI_IN_PLACE, any, 2, MPI_INT, MPI_MAX, place.session->team.comm);
    if (any[0] && !any[1] && !give_up)
        return true;
    bool was_witnessing = place.task == WITNESSING;
    place.task = IDLE;
    (was_witnessing ? submit : conclude_resume)(!any[0]);
    return false;
}

static bool proceed(bool challenged)
{
    return settle_task(challenged && place.task == WITNESSING);
}

static void finish(struct session *session)
{
    if (session == place.session && place.task == VERIFYING)
        settle_task(true);
    snapshot_free(&place.snapshot);
    if (session->resumed && !debts_are_settled(&session->team, &place.error))
        session_reject(session, session->resumed, true, place.error.text);
}

const struct strategy in_place_strategy = {
    .needs_clean_cut = true,
    .start = start,
    .join = join,
    .awaited = awaited,
    .arrive = arrive,
    .obstacle = obstacle,
    .lacks_baseline = lacks_baseline,
    .is_in_use = is_in_use,
    .take_baseline = take_baseline,
    .passed = passed,
    .save = save,
    .proceed = proceed,
    .finish = finish,
};
