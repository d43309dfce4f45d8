#include "preload/solvers/solves.h"

#include "base/clock.h"
#include "policy/model.h"
#include "preload/api/api.h"
#include "preload/interrupts.h"
#include "preload/lending.h"
#include "preload/loop.h"
#include "preload/resume/labels.h"

#include <math.h>

enum {
    /* Following a solve costs about an iteration, which many short ones would feel. */
    MOST_SOLVES = 16,
    /* Passes further apart than this part of the MTTI lose too much to a failure. */
    PASSES_PER_MTTI = 20,
    SECONDS_FOR_A_PASS_ON_SIGTERM = 5,
    ITERATIONS_OF_SET_UP = 64,
    SECONDS_TO_EXPECT_A_SOLVE = 60,
};

static struct {
    struct session *session;
    struct schedule *schedule; /* while it is borrowed */
    bool is_setting_up, handed_over, has_saved;
    struct turn turn;
    uint64_t awaited_number;     /* no solve before this one is saved */
    uint64_t earlier_iterations; /* of the solves before this one */
    const struct stored *parent;
    double last_pass; /* clock_seconds */
} run;

static struct solve {
    void *solver;
    const void *frame; /* NULL between solves */
    bool accepted, is_paced, resumed, is_proven;
    struct method method;
    struct pacer pacer;
    uint64_t skipped, iteration;
    struct part part;
    bool packed;
    struct error error;
    double pack_seconds, compression;
} solve;

static bool generic_can_protect(void)
{
    return !job.untracked.text[0];
}

static bool has_generic_checkpoints(void)
{
    for (size_t i = 0; i < run.session->stored_count; i++)
        if (!label_is_of_arrays(&run.session->stored[i]))
            return true;
    return false;
}

/* The generic checkpoint, made in or after a solve, from which this launch went on. */
static const struct stored *resumed_past_solves(void)
{
    const struct stored *resumed = run.session->resumed;
    return resumed && !label_is_of_arrays(resumed) && label_origin(resumed) != ORIGIN_BEFORE_SOLVES
               ? resumed
               : NULL;
}

static uint64_t origin(void)
{
    if (resumed_past_solves())
        return label_origin(resumed_past_solves());
    if (run.parent)
        return ORIGIN_RESUMED + run.parent->sequence;
    return run.turn.number ? ORIGIN_COLD : ORIGIN_BEFORE_SOLVES;
}

void solves_start(void)
{
    if (!job.follows_solvers || api_is_imported())
        return;
    run.session = loop_schedule()->session;
    run.last_pass = job.started;
    label_take_origin_from(origin);
    run.is_setting_up = team_all(&job.world, library_has_solvers());
    run.awaited_number = stash_last_number(run.session, NULL);
    /* A generic checkpoint of the set-up would begin another problem. */
    if (run.awaited_number && !has_generic_checkpoints())
        run.schedule = lending_begin();
}

bool solves_are_watched(void)
{
    return run.session && call_on_main_thread && call_state.active;
}

static bool adapters_may_act(void)
{
    return !run.handed_over && !resumed_past_solves() && !api_has_begun();
}

bool solves_are_to_come(uint64_t iteration)
{
    return run.is_setting_up && !run.session->resumed && iteration < ITERATIONS_OF_SET_UP &&
           (job.settings.interval.kind == INTERVAL_ITERATIONS ||
            job.settings.fail.kind == REHEARSE_AT_ITERATION);
}

bool solves_are_expected(void)
{
    static int has_library = -1;
    if (!run.session || generic_can_protect() ||
        clock_seconds() - job.started > SECONDS_TO_EXPECT_A_SOLVE)
        return false;
    if (has_library < 0)
        has_library = library_has_solvers();
    return has_library;
}

static void give_back(void)
{
    lending_end();
    run.schedule = NULL;
}

static void hand_over(const char *reason)
{
    log_debug("from here on the program is protected by resume = exact, because %s", reason);
    struct event event = session_event(run.session, "hand_over");
    event_text(&event, "reason", reason);
    session_log(run.session, &event);
    if (run.schedule)
        run.schedule->told_iteration = 0;
    give_back();
    run.handed_over = true;
}

bool solves_are_overdue(void)
{
    double waited = clock_seconds() - run.last_pass;
    if (!run.schedule || api_has_begun() || !generic_can_protect() ||
        job.settings.interval.kind == INTERVAL_ITERATIONS)
        return false;
    double interval =
        interval_seconds(job.settings.interval, job.settings.mtti, run.schedule->cost);
    return waited > fmax(interval, job.settings.mtti / PASSES_PER_MTTI) ||
           (interrupts_termination_waits() && waited > SECONDS_FOR_A_PASS_ON_SIGTERM);
}

void solves_recall(void)
{
    if (solve.is_paced)
        hand_over("one iteration of its solver takes too long");
    give_back();
}

void solves_pass_over(const char *reason)
{
    static bool told;
    if (told)
        return;
    told = true;
    if (generic_can_protect())
        log_debug("a solve is left to resume = exact, because %s", reason);
    else
        log_warning("a solve is not protected, because %s", reason);
}

/* A solve that an exception has left is no longer on the stack. */
bool solves_enter(void *solver, const void *frame)
{
    if (!adapters_may_act() || (uintptr_t)frame < (uintptr_t)solve.frame)
        return false;
    part_free(&solve.part);
    solve = (struct solve){.solver = solver, .frame = frame};
    return true;
}

bool solves_is_outermost(const void *solver)
{
    return solver && solver == solve.solver && solves_are_watched() && adapters_may_act();
}

bool solves_is_followed(const void *solver)
{
    return solves_is_outermost(solver) && solve.accepted;
}

bool solves_may_follow(MPI_Comm comm, const char *objection)
{
    int relation;
    REAL(Comm_compare)(comm, MPI_COMM_WORLD, &relation);
    if (relation != MPI_IDENT && relation != MPI_CONGRUENT)
        objection = "it does not run on all ranks";
    else if (objection)
        run.is_setting_up = false;
    if (objection)
        solves_pass_over(objection);
    return !objection;
}

bool solves_accept(struct method method)
{
    bool is_awaited = run.turn.number < run.awaited_number;
    if (run.turn.number && generic_can_protect() && !is_awaited &&
        (run.turn.number >= MOST_SOLVES || run.has_saved || run.parent ||
         !team_all(&job.world, !loop_has_checkpoints()))) {
        hand_over("it has several solves");
        return false;
    }
    run.turn.number++;
    solve.method = method;
    return solve.accepted = true;
}

bool solves_may_resume(void)
{
    return run.turn.number <= run.awaited_number;
}

double *solves_resume(const struct identity *identity, const struct share *x, struct notes *notes)
{
    if (run.turn.number == 1) {
        run.turn.first = identity->digests[0];
        uint64_t last = stash_last_number(run.session, &run.turn.first);
        if (last < run.awaited_number && !last)
            session_note_other_problem(run.session, run.session->stored->path, "other data");
        run.awaited_number = last;
    }
    /* A write under way may be to another problem than the one that is about to be adopted. */
    if (solves_may_resume())
        store_poll(run.session->store, true);
    struct share copy = *x;
    const struct stored *checkpoint =
        solves_may_resume() ? stash_resume(run.session, &run.turn, identity, &copy, notes) : NULL;
    if (!checkpoint)
        return NULL;
    run.parent = checkpoint;
    run.awaited_number = 0;
    solve.resumed = true;
    solve.skipped = solve.iteration = notes->iteration;
    return copy.values;
}

void solves_reject(const char *reason)
{
    session_reject(run.session, run.parent, true, reason);
}

uint64_t solves_iteration(void)
{
    return solve.iteration;
}

static void prove_resume(void)
{
    if (solve.resumed && !solve.is_proven)
        store_resume_succeeded(run.session->store, run.parent);
    solve.is_proven = true;
}

static bool begin_pacing(uint64_t iteration)
{
    if (!run.schedule && !team_all(&job.world, loop_is_idle()))
        return false;
    run.schedule = lending_begin();
    if (solve.resumed)
        run.schedule->resumed_iteration = run.parent->label.iteration;
    if (run.turn.number == 1 || solve.resumed)
        schedule_start(run.schedule, run.session, iteration);
    else if (generic_can_protect())
        schedule_recount(run.schedule, iteration);
    pacer_start(&solve.pacer, run.schedule, iteration);
    return solve.is_paced = true;
}

/* Theorem 1. `exact` is taken to compress each vector as fast as the last checkpoint did x, and to
 * write as fast, at no gain in size. */
static bool restart_costs_too_much(void)
{
    const struct schedule *schedule = run.schedule;
    if (job.settings.has_resume || job.settings.has_bound || !solve.compression ||
        !solve.method.lost_share)
        return false;
    double waits = job.settings.store.blocking, write = schedule->write_seconds;
    double exact_pack = solve.method.vectors * solve.pack_seconds;
    double exact_write = solve.method.vectors * solve.compression * write;
    struct scheme lossy = {.checkpoint = solve.pack_seconds + waits * write,
                           .recovery = solve.pack_seconds + write};
    struct scheme exact = {.checkpoint = exact_pack + waits * exact_write,
                           .recovery = exact_pack + exact_write};
    double affordable =
        model_max_extra_iterations(exact, lossy, job.settings.mtti, solve.pacer.iteration_seconds);
    return !team_all(&job.world, !(solve.method.lost_share * (double)solve.iteration > affordable));
}

static const char *reason_to_hand_over(void)
{
    if (!generic_can_protect())
        return NULL;
    if (!run.has_saved && !solve.resumed && solve.iteration < run.earlier_iterations)
        return "it has several solves";
    if (restart_costs_too_much())
        return "a restart would lose more time than the smaller checkpoints save";
    return NULL;
}

enum pace solves_pass(uint64_t iteration, double residual)
{
    solve.iteration = solve.skipped + iteration;
    uint64_t in_run = run.earlier_iterations + solve.iteration;
    run.last_pass = clock_seconds();
    run.is_setting_up = false;
    if (iteration > 0)
        prove_resume();
    if (run.turn.number < run.awaited_number || (!solve.is_paced && !begin_pacing(in_run)))
        return PACE_ON;
    if (isfinite(residual))
        schedule_note_progress(run.schedule, in_run, residual);
    enum pace pace = pacer_pass(&solve.pacer, in_run);
    const char *reason = pace == PACE_DUE ? reason_to_hand_over() : NULL;
    if (reason)
        hand_over(reason);
    return reason ? PACE_ON : pace;
}

void solves_pack(const struct identity *identity, const struct share *x, struct array *array,
                 double started)
{
    struct part *part = &solve.part;
    *part = (struct part){.label.iteration = run.earlier_iterations + solve.iteration};
    stash_view(array, x);
    solve.packed = array_pack(run.schedule, array, part, &solve.error);
    double stored = part->section_count ? (double)part->sections[0].data.size : 1;
    solve.compression = ((double)array->size + 1) / stored;
    stash_label(&job.world, &run.turn, identity, run.parent, x, part);
    solve.pack_seconds = clock_seconds() - started;
}

void solves_submit(const struct notes *notes)
{
    static bool told;
    if (run.has_saved && !told && solve.iteration < run.earlier_iterations) {
        told = true;
        log_warning("a relaunch will repeat the solves before this one, because %s",
                    job.untracked.text);
    }
    stash_add_notes(notes, &solve.part);
    run.has_saved |=
        pacer_submit(&solve.pacer, &solve.part, solve.packed, &solve.error, solve.pack_seconds);
}

static void end_accepted_solve(void)
{
    run.earlier_iterations += solve.iteration;
    if (run.has_saved || run.parent)
        loop_keep_baseline();
    if (run.turn.number < run.awaited_number)
        return;
    interrupts_defer_termination(false);
    if (generic_can_protect())
        give_back();
}

void solves_leave(const void *frame)
{
    if (frame != solve.frame)
        return;
    if (solve.accepted && adapters_may_act())
        WITH_OWN_ARITHMETIC(end_accepted_solve());
    part_free(&solve.part);
    solve = (struct solve){0};
}
