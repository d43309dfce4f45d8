/* TSSolve: the state, the time, the step size and the step number.
 *
 * The passes are the calls of TSMonitor, one before each step. A relaunch takes the first step
 * again, since its result identifies the problem, and then goes on from the checkpoint. The step
 * after a checkpoint is its witness, which shows state that the right-hand side keeps to itself. */
#include "preload/solvers/petsc.h"

#include "base/clock.h"
#include "base/hash.h"

#include <math.h>

/* Of a step's change. Implicit steps differ by their solvers' tolerances, on other ranks or with a
 * preconditioner that is made anew. */
#define STEP_SLACK 0.01
#define ROUNDING 1e-12

/* One-step schemes. The theta family estimates its error from earlier steps. */
static const char ADAPTIVE[] = "rk rosw ", FIXED[] = "euler ssp beuler cn theta ";

static struct followed {
    enum { AT_START, IN_FIRST_STEP, STEPPING, WITNESSING, VERIFYING, LEFT_ALONE } stage;
    int64_t first_step, skipped;
    struct identity identity;
    struct notes notes;
    struct digest saved;
    struct array array;
} followed;

/* Set once any TS has code or data that sees every step, and so may keep a history. */
static bool has_observers;

#define NOTES_OBSERVER(name)                                                                       \
    EXPORT int name(void *ts, void *a, void *b, void *c, void *d, void *e, void *f)                \
    {                                                                                              \
        has_observers = true;                                                                      \
        return HIDDEN(name)(ts, a, b, c, d, e, f);                                                 \
    }

/* None has more arguments, or any of floating point. */
NOTES_OBSERVER(TSSetPreStep)
NOTES_OBSERVER(TSSetPreStage)
NOTES_OBSERVER(TSSetPostStage)
NOTES_OBSERVER(TSSetPostEvaluate)
NOTES_OBSERVER(TSSetPostStep)
NOTES_OBSERVER(TSSetEventHandler)
NOTES_OBSERVER(TSSetTimeSpan)
NOTES_OBSERVER(TSSetEvaluationTimes)
NOTES_OBSERVER(TSSetResize)
NOTES_OBSERVER(TSSetRunSteps)
NOTES_OBSERVER(TSCreateQuadratureTS)
NOTES_OBSERVER(TSForwardSetSensitivities)

EXPORT int TSMonitorSet(void *ts, void *monitor, void *context, void *destroy)
{
    has_observers |= monitor != library_find("TSMonitorDefault");
    return HIDDEN(TSMonitorSet)(ts, monitor, context, destroy);
}

static const char *objection_to(void *ts)
{
    void *controller, *trajectory = NULL;
    petsc_check(petsc.TSGetTrajectory(ts, &trajectory));
    if (has_observers || trajectory)
        return "its TS has a monitor, callback or trajectory, whose history would be lost";
    petsc_check(petsc.TSGetAdapt(ts, &controller));
    bool is_known = petsc_type_is(ts, ADAPTIVE)
                        ? petsc_type_is(controller, "none basic ")
                        : petsc_type_is(ts, FIXED) && petsc_type_is(controller, "none ");
    return is_known ? NULL : "its TS keeps a history of earlier steps";
}

static void begin(void *ts, int64_t step, double time, void *state)
{
    followed.stage =
        petsc_accept(ts, objection_to(ts), MEMORYLESS_METHOD) ? IN_FIRST_STEP : LEFT_ALONE;
    if (followed.stage == LEFT_ALONE)
        return;
    enum bound_kind kind = job.settings.has_bound ? job.settings.bound.kind : BOUND_AUTO;
    followed.array.bound.kind =
        kind == BOUND_AUTO || kind == BOUND_RESIDUAL ? BOUND_LOSSLESS : kind;
    followed.first_step = step;
    uint64_t settings = petsc_hash_settings(ts);
    followed.identity = (struct identity){
        .mode = RESUME_CONTINUE,
        .settings = hash_bytes(&time, sizeof time, hash_mix(settings, (uint64_t)step))};
    followed.identity.digests[0] = petsc_digest(state);
}

static void resume(void *ts, petsc_int *step, petsc_real *time, void *state)
{
    struct identity *identity = &followed.identity;
    struct digest *stepped = &identity->digests[IDENTITY_DIGESTS - 1];
    *stepped = petsc_digest(state);
    identity->slack = STEP_SLACK * digest_distance(stepped, &identity->digests[0]);
    followed.stage = petsc_resume(identity, state, &followed.notes) ? VERIFYING : STEPPING;
    if (followed.stage == STEPPING)
        return;
    followed.skipped = (int64_t)followed.notes.iteration;
    *step = followed.first_step + followed.skipped;
    (*time)[0] = followed.notes.time;
    petsc_check(petsc.TSSetStepNumber(ts, *step));
    petsc_check(petsc.TSSetTime(ts, followed.notes.time));
    petsc_check(petsc.TSSetTimeStep(ts, followed.notes.time_step));
    petsc_check(petsc.TSRestartStep(ts));
}

static void save(void *ts, double time, void *state)
{
    double started = clock_seconds();
    followed.notes = (struct notes){.iteration = solves_iteration(), .time = time};
    petsc_check(petsc.TSGetTimeStep(ts, &followed.notes.time_step));
    followed.saved = petsc_digest(state);
    petsc_pack(&followed.identity, state, &followed.array, started);
    followed.stage = WITNESSING;
}

static void submit(void *state)
{
    struct notes *notes = &followed.notes;
    notes->witness = petsc_digest(state);
    notes->witness_slack = array_is_lossy(&followed.array)
                               ? INFINITY
                               : STEP_SLACK * digest_distance(&notes->witness, &followed.saved) +
                                     ROUNDING * notes->witness.norm;
    solves_submit(notes);
}

static void verify(void *state)
{
    struct digest now = petsc_digest(state);
    if (!(digest_distance(&now, &followed.notes.witness) <= followed.notes.witness_slack))
        solves_reject("the resumed run does not repeat the time step that followed the checkpoint. "
                      "If the program keeps state outside the solution, set TLC_RESUME=exact");
}

static void pass(void *ts, petsc_int *step, petsc_real *time, void *state)
{
    int has_ended = 0;
    petsc_check(petsc.TSGetConvergedReason(ts, &has_ended));
    if (followed.stage == VERIFYING)
        verify(state);
    if (has_ended) {
        followed.stage = LEFT_ALONE;
        return;
    }
    if (followed.stage == WITNESSING)
        submit(state);
    if (followed.stage == AT_START)
        begin(ts, petsc_integer(*step), (*time)[0], state);
    else if (followed.stage == IN_FIRST_STEP)
        resume(ts, step, time, state);
    else
        followed.stage = STEPPING;
    if (followed.stage == LEFT_ALONE)
        return;
    int64_t done = petsc_integer(*step) - followed.first_step - followed.skipped;
    if (solves_pass((uint64_t)done, NAN) == PACE_DUE && followed.stage == STEPPING)
        save(ts, (*time)[0], state);
}

EXPORT IN_PROGRAM_STACK int TSMonitor(void *ts, petsc_int step, petsc_real time, void *state)
{
    if (solves_is_outermost(ts) && followed.stage != LEFT_ALONE && petsc_is_usable())
        AS_ADAPTER(pass(ts, &step, &time, state));
    return HIDDEN(TSMonitor)(ts, step, time, state);
}

EXPORT int TSSolve(void *ts, void *state);

static IN_PROGRAM_STACK int watch(void *ts, void *state)
{
    if (solves_enter(ts, __builtin_frame_address(0)))
        followed = (struct followed){.stage = AT_START};
    int status = HIDDEN(TSSolve)(ts, state);
    solves_leave(__builtin_frame_address(0));
    return status;
}

EXPORT IN_PROGRAM_STACK int TSSolve(void *ts, void *state)
{
    return solves_are_watched() ? watch(ts, state) : HIDDEN(TSSolve)(ts, state);
}
