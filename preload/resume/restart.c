/* `restart`: the registered vectors alone, put back as the initial guess when the program reaches
 * `guess_at`. A few passes later the run is held against the first launch's cold start, and gets
 * its stopping threshold. */
#include "preload/resume/strategy.h"

#include "base/arithmetic.h"
#include "base/clock.h"
#include "mpiwrap/rendezvous.h"
#include "preload/outside/outside.h"
#include "preload/program/breakpoint.h"
#include "preload/resume/candidates.h"
#include "preload/resume/derived.h"
#include "preload/resume/guess.h"
#include "preload/resume/thresholds.h"
#include "preload/tracing.h"

enum { PASSES_TO_BASELINE = 3, FREE_HASHES = 8, GUESSES_IN_LOOP = 8 };

/* What identifies a solve, and its cold start. Each checkpoint of the solve carries it unchanged.
 */
struct solve {
    uint64_t number; /* of the pass through guess_at */
    uint64_t inputs, data;
    struct bytes left_out;
    struct position position; /* of the baseline; passes and calls count from the guess */
    struct witness cold;
    struct reader derived, constants;
};

static struct {
    struct schedule *schedule;
    struct session *session;
    struct candidates candidates;

    uint64_t guesses, guesses_without_baseline;
    uint64_t calls_at_guess, passes; /* of the boundary since the guess */
    struct witness_mark mark;
    struct baseline *at_guess, *at_start; /* the second until the solve has a checkpoint */
    double hashing_seconds;
    struct solve solve;
    struct constants constants;
    bool has_baseline;
    struct bytes identity; /* once the solve has a checkpoint */

    const struct stored *resumed; /* while this solve goes on from it */
    bool is_waiting;
    struct position awaited;
    double residual_ratio;
} restart;

static void put_solve(struct bytes *record, const struct solve *solve)
{
    bytes_put_u8(record, STATE_VERSION);
    bytes_put_varint(record, solve->number);
    bytes_put_u64(record, solve->inputs);
    bytes_put_u64(record, solve->data);
    bytes_put_blob(record, solve->left_out.data, solve->left_out.size);
    position_put(record, solve->position);
    witness_put(record, &solve->cold);
    struct bytes derived = {0};
    derived_put(&derived, restart.at_guess, restart.at_start);
    bytes_put_blob(record, derived.data, derived.size);
    record->failed |= derived.failed;
    bytes_free(&derived);
    constants_put_unchanged(record, &restart.constants);
}

static void read_solve(const struct stored *checkpoint, struct solve *solve)
{
    struct reader record = candidate_identity(checkpoint);
    solve->number = reader_varint(&record);
    solve->inputs = reader_u64(&record);
    solve->data = reader_u64(&record);
    struct reader left_out = reader_blob(&record);
    solve->left_out.size = 0;
    bytes_put(&solve->left_out, left_out.at, left_out.left);
    solve->position = position_read(&record);
    witness_read(&record, &solve->cold);
    solve->derived = reader_blob(&record);
    solve->constants = record;
}

static uint64_t solve_number(const struct stored *checkpoint)
{
    struct reader record = candidate_identity(checkpoint);
    return reader_varint(&record);
}

static bool is_same_problem(const struct stored *checkpoint)
{
    struct solve *solve = &restart.solve;
    read_solve(checkpoint, solve);
    bool same = restart.at_guess && solve->inputs == outside_hash_inputs() &&
                solve->data == guess_hash_data(restart.at_guess, &solve->left_out);
    if (team_all(&restart.session->team, same))
        return true;
    session_note_other_problem(restart.session, checkpoint->path, "other data");
    return false;
}

static bool resume_from(const struct stored *checkpoint, const struct part *part, double start)
{
    struct session *session = restart.session;
    struct error error;
    if (!guess_fits(&session->team, part, &error)) {
        session_note_other_problem(session, checkpoint->path, error.text);
        return false;
    }
    if (!session_begin_resume(session, checkpoint))
        return false;
    if (!guess_restore(&session->team, part, &error))
        session_reject(session, checkpoint, false, error.text);
    session_report_resume(session, checkpoint, part, clock_seconds() - start);
    const struct section *ratio = part_find(part, SECTION_STATE, "residual");
    struct reader record = reader_of(ratio ? ratio->data.data : NULL, ratio ? ratio->data.size : 0);
    restart.residual_ratio = reader_f64(&record);
    restart.resumed = checkpoint;
    restart.is_waiting = true;
    restart.awaited = restart.solve.position;
    restart.awaited.passes += sites_with_hash(restart.awaited.site)->passes;
    restart.awaited.calls += restart.calls_at_guess;
    meetings_await(&restart.awaited);
    bytes_put(&restart.identity, checkpoint->label.identity.data, checkpoint->label.identity.size);
    return true;
}

/* Only the newest solve of each problem is worth a guess: earlier ones must run as they did. */
static bool is_due_here(const struct stored *checkpoint)
{
    const struct stored *newest = checkpoint;
    while (newest > restart.session->stored && newest[-1].problem == checkpoint->problem)
        newest--;
    return solve_number(checkpoint) == restart.guesses && solve_number(newest) == restart.guesses;
}

static bool has_candidate(void)
{
    for (const struct stored *next = NULL; (next = candidates_next(&restart.candidates, next));)
        if (is_due_here(next))
            return true;
    return false;
}

static void try_candidates(void)
{
    /* guess_at is no collective, and a rank that waits here may be holding up another. */
    if (!rendezvous_attend(PURPOSE_GUESS, 60 + clock_seconds() - job.started)) {
        log_warning("not resuming: the ranks did not all reach guess_at together");
        return;
    }
    for (const struct stored *next = NULL; (next = candidates_next(&restart.candidates, next));) {
        struct part part = {0};
        double start = clock_seconds();
        bool resumed = team_all(&restart.session->team, is_due_here(next)) &&
                       is_same_problem(next) && session_load(restart.session, next, &part) &&
                       resume_from(next, &part, start);
        part_free(&part);
        if (resumed)
            candidates_close_before(&restart.candidates, next);
    }
}

/* Reading all memory at each of many short solves would slow the program. */
static void hash_memory(struct baseline **hashes, bool needed)
{
    double start = clock_seconds();
    baseline_free(*hashes);
    *hashes = NULL;
    if (needed || restart.guesses <= FREE_HASHES ||
        restart.hashing_seconds < 0.02 * (start - job.started))
        *hashes = baseline_take(0, NULL);
    restart.hashing_seconds += clock_seconds() - start;
}

static void begin_solve(void)
{
    restart.guesses++;
    restart.guesses_without_baseline =
        restart.has_baseline ? 0 : restart.guesses_without_baseline + 1;
    restart.has_baseline = false;
    restart.passes = 0;
    /* A guess that was put back is judged from where it went in, and then at the end. */
    if (restart.is_waiting)
        return;
    restart.calls_at_guess = boundary_calls();
    restart.mark = witness_mark();
    restart.identity.size = 0;
    restart.residual_ratio = 0;
    sites_mark();
    vectors_forget_motion();
    bool wanted = has_candidate();
    hash_memory(&restart.at_guess, wanted);
    restart.solve.inputs = outside_hash_inputs();
    if (wanted)
        try_candidates();
}

static void reach_guess(void)
{
    if (!call_on_main_thread || !call_state.active || !restart.session ||
        restart.session->team.size < job.world.size)
        return;
    bool was_nested = call_is_nested;
    call_is_nested = true;
    WITH_OWN_ARITHMETIC(begin_solve());
    call_is_nested = was_nested;
}

static bool start(struct symbols *symbols, struct error *error)
{
    const struct place *place = &job.registration->guess_at;
    struct code_place code = {0};
    if (place->kind == PLACE_MPI)
        return tracing_watch(WATCH_GUESS, place, reach_guess, error);
    bool set = symbols_find_code(symbols, place, &code, error) &&
               breakpoints_set(BYTES_ITEMS(code.entries, uintptr_t),
                               BYTES_COUNT(code.entries, uintptr_t), reach_guess, error);
    code_place_free(&code);
    return set || registration_failure(place, error);
}

static void join(struct schedule *schedule)
{
    restart.schedule = schedule;
    restart.session = schedule->session;
    if (!restart.session->was_searched && restart.session->team.size == job.world.size)
        candidates_gather(&restart.candidates, restart.session, true);
    restart.session->was_searched = true;
}

static const struct position *awaited(void)
{
    return restart.is_waiting ? &restart.awaited : NULL;
}

static void check_guess_counted(const struct witness *now)
{
    struct session *session = restart.session;
    if (!team_all(&session->team,
                  witness_is_finite(now) || !witness_is_finite(&restart.solve.cold)))
        session_reject(session, restart.resumed, true,
                       "the guess has led to results that are not finite");
    /* Sums are the same on every rank; what one rank sends may well be as in a cold start. */
    bool repeats = witness_repeats(&restart.solve.cold, now);
    if (now->stream == RESULTS_REDUCED ? !team_all(&session->team, !repeats)
                                       : team_all(&session->team, repeats))
        session_reject(session, restart.resumed, true,
                       "the program did not read the guess: its first results are those of a cold "
                       "start. guess_at must come after it sets x and before it forms b - Ax");
}

static void arrive(const struct meeting *meeting)
{
    struct witness now;
    witness_take(&now, restart.mark, WITNESS_MAX);
    restart.is_waiting = false;
    check_guess_counted(&now);
    if (!derived_are_harmless(&restart.session->team, restart.solve.derived))
        session_reject(restart.session, restart.resumed, true,
                       "the program made other data from the guess, such as its right-hand side, "
                       "and so solves another problem. guess_at must come after that, just before "
                       "it forms b - Ax");
    store_resume_succeeded(restart.session->store, restart.resumed);
    if (!meeting)
        return;
    constants_gather(&restart.constants, meeting->call->stack_pointer);
    size_t changed =
        constants_restore(&restart.constants, restart.solve.constants, &restart.solve.cold, &now);
    log_debug("%zu numbers that follow from the first residual have the first launch's values",
              changed);
    restart.has_baseline = true;
    uint64_t iteration = restart.resumed->label.iteration;
    boundary_elect(meeting->site, iteration + restart.solve.position.passes);
    schedule_start(restart.schedule, restart.session, boundary_iteration());
    restart.schedule->resumed_iteration = iteration;
}

static enum obstacle obstacle(const struct meeting *meeting, bool for_baseline)
{
    (void)for_baseline;
    return meeting->site->resumable ? OBSTACLE_NONE : OBSTACLE_SITE;
}

static bool lacks_baseline(void)
{
    return !restart.has_baseline && restart.passes >= PASSES_TO_BASELINE && restart.at_guess;
}

static bool is_in_use(void)
{
    return restart.identity.size > 0;
}

static bool take_baseline(const struct meeting *meeting, struct error *error)
{
    (void)error;
    struct solve *solve = &restart.solve;
    restart.has_baseline = restart.at_guess != NULL;
    if (is_in_use())
        return true;
    solve->number = restart.guesses;
    solve->position = (struct position){meeting->site->hash,
                                        meeting->site->passes - meeting->site->passes_at_mark,
                                        boundary_calls() - restart.calls_at_guess};
    if (restart.at_guess)
        hash_memory(&restart.at_start, true);
    witness_take(&solve->cold, restart.mark, WITNESS_MAX);
    constants_gather(&restart.constants, meeting->call->stack_pointer);
    return true;
}

static void passed(void)
{
    restart.passes++;
}

static bool is_ready(const struct meeting *meeting, struct error *error)
{
    const struct place *place = &job.registration->guess_at;
    if (restart.session->team.size < job.world.size)
        return failure(error, "resume = restart needs a solve on all ranks; use exact or continue");
    if (!restart.guesses)
        return failure(error, "it has not reached guess_at = %s", format_place(place).text);
    if (restart.guesses_without_baseline >= GUESSES_IN_LOOP)
        return failure(error, "guess_at = %s is passed inside the loop", format_place(place).text);
    bool same_frames = meeting->site->hash == restart.solve.position.site;
    return (restart.has_baseline && restart.at_guess &&
            (is_in_use() || (same_frames && restart.at_start))) ||
           failure(error, "its solves are too short for resume = restart; use exact");
}

static void identify_solve(void)
{
    struct solve *solve = &restart.solve;
    solve->left_out.size = 0;
    if (solve->number > 1)
        guess_list_changed(restart.at_guess, &solve->left_out);
    solve->data = guess_hash_data(restart.at_guess, &solve->left_out);
    put_solve(&restart.identity, solve);
    baseline_free(restart.at_start);
    restart.at_start = NULL;
}

static enum attempt save(const struct meeting *meeting, uint64_t iteration, struct error *error)
{
    const struct team *team = &restart.session->team;
    double start = clock_seconds();
    if (!team_agree(team, is_ready(meeting, error), error))
        return ATTEMPT_NOT_YET;
    if (restart.resumed && !guess_has_behaved(team, false, error))
        session_reject(restart.session, restart.resumed, true, error->text);
    struct selection_rules rules = {restart.at_guess, .restarted = true,
                                    .residual_ratio = restart.residual_ratio,
                                    .looseness = restart.schedule->looseness};
    struct bytes selection = {0}, ratio = {0};
    struct part part = {.label = {.iteration = iteration, .mode = RESUME_RESTART}};
    selection_make(team, &rules, &selection);
    enum attempt attempt = ATTEMPT_NOT_YET;
    if (guess_keep_iterates(team, &selection, error)) {
        if (!is_in_use())
            identify_solve();
        bytes_put(&part.label.identity, restart.identity.data, restart.identity.size);
        bytes_put_f64(&ratio, selection_residual_ratio(team, restart.residual_ratio));
        part_add(&part, SECTION_STATE, "residual", ratio.size, &ratio);
        attempt = team_agree(team, guess_save(&selection, &part, error), error) ? ATTEMPT_DONE
                                                                                : ATTEMPT_FAILED;
    }
    if (attempt == ATTEMPT_DONE)
        schedule_submit(restart.schedule, &part, clock_seconds() - start);
    part_free(&part);
    bytes_free(&selection);
    return attempt;
}

static bool proceed(bool challenged)
{
    (void)challenged;
    return false;
}

static void finish(struct session *session)
{
    struct error error;
    if (session->team.size < job.world.size)
        return;
    restart.session = session;
    breakpoints_clear();
    if (restart.is_waiting)
        arrive(NULL);
    if (restart.resumed && !guess_has_behaved(&restart.session->team, true, &error))
        session_reject(restart.session, restart.resumed, true, error.text);
}

const struct strategy restart_strategy = {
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
