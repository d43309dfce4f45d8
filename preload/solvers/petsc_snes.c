/* SNESSolve: the Newton iterate goes back as the initial guess.
 *
 * It goes in at the first evaluation of the function, when PETSc has formed its own guess. That
 * guess and its function identify the problem. The passes are the calls of the default convergence
 * test. */
#include "preload/solvers/petsc.h"

#include "base/clock.h"

#include <math.h>

enum { DIVERGED_MAX_IT = -5, DIVERGED_FUNCTION_COUNT = -2 };

/* What remains of the error after a Newton step is about the step times the fall of the residual.
 * `auto` stays this far below that, so that the convergence remains quadratic. */
#define BELOW_REMAINING_ERROR 1e-3

static const char RESTARTABLE[] = "newtonls newtontr nrichardson ncg qn ngmres anderson ";

static struct followed {
    bool has_begun, resumed;
    struct identity identity;
    struct notes notes;
    struct array array;
    double last_residual;
    uint64_t most_iterations;
} followed;

/* PETSc has no way to ask for a solver's test, so the last that was given another is remembered.
 * One that does not call the default test has no passes, and is never saved. */
static void *has_own_test;

EXPORT int SNESConvergedDefault(void *snes, petsc_int iteration, petsc_real x_norm,
                                petsc_real step_norm, petsc_real residual, int *reason,
                                void *context);

EXPORT int SNESSetConvergenceTest(void *snes, void *test, void *context, void *destroy)
{
    if (test != (void *)SNESConvergedDefault)
        has_own_test = snes;
    return HIDDEN(SNESSetConvergenceTest)(snes, test, context, destroy);
}

static const char *objection_to(void *snes)
{
    petsc_int grids = 0;
    int has_preconditioner = 0;
    petsc_check(petsc.SNESGetGridSequence(snes, &grids));
    petsc_check(petsc.SNESHasNPC(snes, &has_preconditioner));
    if (grids || has_preconditioner || !petsc_type_is(snes, RESTARTABLE))
        return "its SNES cannot start from a stored guess";
    return snes == has_own_test ? "its SNES does not stop by PETSc's default convergence test"
                                : NULL;
}

/* True if x has changed. */
static bool begin(void *snes, void *x, void *function)
{
    void *solution;
    petsc_int most = 0;
    petsc_check(petsc.SNESGetSolution(snes, &solution));
    if (x != solution || !petsc_accept(snes, objection_to(snes), MEMORYLESS_METHOD))
        return false;
    petsc_check(petsc.SNESGetTolerances(snes, NULL, NULL, NULL, &most, NULL));
    followed.most_iterations = (uint64_t)most;
    followed.identity =
        (struct identity){.mode = RESUME_RESTART, .settings = petsc_hash_settings(snes)};
    followed.identity.digests[0] = petsc_digest(function);
    followed.identity.digests[1] = petsc_digest(x);
    return followed.resumed = petsc_resume(&followed.identity, x, &followed.notes);
}

EXPORT IN_PROGRAM_STACK int SNESComputeFunction(void *snes, void *x, void *function)
{
    bool resumed = false;
    int status = HIDDEN(SNESComputeFunction)(snes, x, function);
    if (status != 0 || !solves_is_outermost(snes) || followed.has_begun || !petsc_is_usable())
        return status;
    followed.has_begun = true;
    AS_ADAPTER(resumed = begin(snes, x, function));
    return resumed ? HIDDEN(SNESComputeFunction)(snes, x, function) : 0;
}

static void pass(void *snes, int64_t iteration, double residual)
{
    void *x;
    petsc_check(petsc.SNESGetSolution(snes, &x));
    petsc_sample(x, &followed.array);
    if (solves_pass((uint64_t)iteration, residual) == PACE_DUE) {
        followed.array.step_share =
            fmin(1, residual / followed.last_residual) * BELOW_REMAINING_ERROR;
        followed.array.residual_ratio = residual / followed.notes.first_residual;
        petsc_pack(&followed.identity, x, &followed.array, clock_seconds());
        followed.notes.iteration = solves_iteration();
        solves_submit(&followed.notes);
    }
    followed.last_residual = residual;
}

/* At iteration 0 the test sets its threshold from the residual. A resumed solve then takes at least
 * one step, which removes the guess's error. */
EXPORT IN_PROGRAM_STACK int SNESConvergedDefault(void *snes, petsc_int iteration, petsc_real x_norm,
                                                 petsc_real step_norm, petsc_real residual,
                                                 int *reason, void *context)
{
    petsc_real told = residual;
    if (solves_is_followed(snes) && petsc_integer(iteration) == 0) {
        if (!followed.resumed)
            followed.notes.first_residual = residual[0];
        told[0] = followed.notes.first_residual;
    }
    int status =
        HIDDEN(SNESConvergedDefault)(snes, iteration, x_norm, step_norm, told, reason, context);
    if (status != 0 || *reason || !solves_is_followed(snes))
        return status;
    AS_ADAPTER(pass(snes, petsc_integer(iteration), residual[0]));
    if (solves_iteration() / 2 > followed.most_iterations)
        *reason = DIVERGED_MAX_IT;
    return 0;
}

static void judge_resumed_solve(void *snes)
{
    int reason = 0;
    petsc_check(petsc.SNESGetConvergedReason(snes, &reason));
    if (reason < 0 && reason != DIVERGED_MAX_IT && reason != DIVERGED_FUNCTION_COUNT)
        solves_reject("the resumed solve has diverged");
}

EXPORT int SNESSolve(void *snes, void *b, void *x);

static IN_PROGRAM_STACK int watch(void *snes, void *b, void *x)
{
    if (solves_enter(snes, __builtin_frame_address(0)))
        followed = (struct followed){.array.bound.kind = BOUND_AUTO};
    int status = HIDDEN(SNESSolve)(snes, b, x);
    if (status == 0 && solves_is_followed(snes) && followed.resumed)
        AS_ADAPTER(judge_resumed_solve(snes));
    solves_leave(__builtin_frame_address(0));
    return status;
}

EXPORT IN_PROGRAM_STACK int SNESSolve(void *snes, void *b, void *x)
{
    return solves_are_watched() ? watch(snes, b, x) : HIDDEN(SNESSolve)(snes, b, x);
}
