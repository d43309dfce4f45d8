/* KSPSolve: Algorithm 2 of the paper.
 *
 * The guess goes in after PCPreSolve. By then PETSc has made the vectors that the caller left out,
 * has formed its own guess, and has scaled the system as KSPBuildSolution will see it. The passes
 * are the calls of the default convergence test. Adding a monitor instead would turn off
 * Richardson's fast path, and change results. */
#include "preload/solvers/petsc.h"

#include "base/clock.h"

enum { NORM_NONE = 0, SIDE_LEFT = 0, SIDE_RIGHT = 1, DIVERGED_ITS = -3 };

/* A converged solve may end with a true residual so far above its guess's, or near rounding. */
#define RESIDUAL_GROWTH 10
#define RESIDUAL_FLOOR 1e-8

/* The methods that start from a guess and can build their iterate. A restart costs those that keep
 * a Krylov space for the whole solve; the others lose none, or a part of one cycle. */
static const char MEMORYLESS[] =
    "richardson chebyshev gmres fgmres lgmres dgmres pgmres pipefgmres gcr pipegcr lcd ";
static const char RECURRENT[] =
    "cg groppcg pipecg pipecgrr pipelcg pipeprcg pipecg2 cgne fcg pipefcg cr pipecr minres symmlq "
    "bicg bcgs ibcgs fbcgs fbcgsr bcgsl pipebcgs qmrcgs cgs tfqmr tcqmr ";

/* Others, such as cgs and tfqmr, converge to a wrong x from a guess when preconditioned on the
 * right. */
static const char RIGHT_SIDED[] =
    "gmres fgmres lgmres dgmres pgmres pipefgmres gcr pipegcr bcgs fbcgs fbcgsr pipebcgs qmrcgs ";
/* Their x is the iterate, which KSPBuildSolution would precondition once more. */
static const char ALREADY_BUILT[] = "fbcgs fbcgsr pipebcgs qmrcgs ";

/* In KSPSolve's frame, which a generic checkpoint stores. */
struct loan {
    bool of_guess_flag;
};

static struct followed {
    struct loan *loan;
    struct identity identity;
    bool knows_identity, resumed;
    struct notes notes;
    double guess_residual; /* the true one */
    struct array array;
    int64_t passed, sampled; /* the latest iterations; -1: none */
    uint64_t most_iterations;
} followed;

EXPORT int KSPConvergedDefault(void *ksp, petsc_int iteration, petsc_real residual, int *reason,
                               void *context);

static const char *objection_to(void *ksp)
{
    petsc_ksp_test *test = NULL;
    int knoll = 0, norm = 0, side = 0;
    petsc_check(petsc.KSPGetConvergenceTest(ksp, &test, NULL, NULL));
    petsc_check(petsc.KSPGetInitialGuessKnoll(ksp, &knoll));
    petsc_check(petsc.KSPGetNormType(ksp, &norm));
    petsc_check(petsc.KSPGetPCSide(ksp, &side));
    bool has_sound_side =
        side == SIDE_LEFT || (side == SIDE_RIGHT && petsc_type_is(ksp, RIGHT_SIDED));
    if (knoll || !has_sound_side ||
        (!petsc_type_is(ksp, MEMORYLESS) && !petsc_type_is(ksp, RECURRENT)))
        return "its KSP cannot start from a stored guess";
    if (test != KSPConvergedDefault || norm == NORM_NONE)
        return "its KSP does not stop by PETSc's default convergence test";
    return NULL;
}

static void *matrix_of(void *ksp)
{
    void *matrix;
    petsc_check(petsc.KSPGetOperators(ksp, &matrix, NULL));
    return matrix;
}

/* The matrix is known by its product with a fixed vector, which serves a matrix-free one too. */
static void complete_identity(void *ksp)
{
    void *x, *b, *noise, *product;
    if (followed.knows_identity)
        return;
    followed.knows_identity = true;
    petsc_check(petsc.KSPGetSolution(ksp, &x));
    petsc_check(petsc.KSPGetRhs(ksp, &b));
    petsc_check(petsc.VecDuplicate(x, &noise));
    petsc_check(petsc.VecDuplicate(b, &product));
    struct share share = petsc_open(noise, true);
    share_fill_with_noise(&share);
    petsc_close(noise, &share, true);
    petsc_check(petsc.MatMult(matrix_of(ksp), noise, product));
    followed.identity.digests[2] = petsc_digest(product);
    petsc_check(petsc.VecDestroy(&noise));
    petsc_check(petsc.VecDestroy(&product));
    followed.identity.settings = petsc_hash_settings(ksp);
}

/* |b - A x| */
static double true_residual(void *ksp)
{
    void *x, *b, *residual;
    petsc_check(petsc.KSPGetSolution(ksp, &x));
    petsc_check(petsc.KSPGetRhs(ksp, &b));
    petsc_check(petsc.VecDuplicate(b, &residual));
    petsc_check(petsc.MatResidual(matrix_of(ksp), b, x, residual));
    double norm = petsc_digest(residual).norm;
    petsc_check(petsc.VecDestroy(&residual));
    return norm;
}

static bool accept(void *ksp)
{
    petsc_int level = 0;
    /* PETSc indents the solvers that it makes for itself, as to estimate eigenvalues. */
    petsc_check(petsc.PetscObjectGetTabLevel(ksp, &level));
    return !level &&
           petsc_accept(ksp, objection_to(ksp),
                        petsc_type_is(ksp, RECURRENT) ? RECURRENT_METHOD : MEMORYLESS_METHOD);
}

static void begin(void *ksp)
{
    void *x, *b, *null_space = NULL;
    int has_guess = 0;
    petsc_int most = 0;
    if (!accept(ksp))
        return;
    petsc_check(petsc.KSPGetSolution(ksp, &x));
    petsc_check(petsc.KSPGetRhs(ksp, &b));
    petsc_check(petsc.KSPGetInitialGuessNonzero(ksp, &has_guess));
    petsc_check(petsc.KSPGetTolerances(ksp, NULL, NULL, NULL, &most));
    petsc_check(petsc.MatGetNullSpace(matrix_of(ksp), &null_space));
    /* No iteration would correct an error in the null space. */
    followed = (struct followed){.loan = followed.loan,
                                 .identity = {RESUME_RESTART},
                                 .array.bound.kind = null_space ? BOUND_LOSSLESS : BOUND_AUTO,
                                 .array.step_share = 1,
                                 .passed = -1,
                                 .sampled = -1,
                                 .most_iterations = (uint64_t)most};
    followed.identity.digests[0] = petsc_digest(b);
    if (has_guess)
        followed.identity.digests[1] = petsc_digest(x);
    if (solves_may_resume())
        complete_identity(ksp);
    followed.resumed = petsc_resume(&followed.identity, x, &followed.notes);
    if (followed.resumed)
        followed.guess_residual = true_residual(ksp);
    followed.loan->of_guess_flag = followed.resumed && !has_guess;
    if (followed.loan->of_guess_flag)
        petsc_check(petsc.KSPSetInitialGuessNonzero(ksp, true));
}

static void repay(void *ksp, struct loan *loan)
{
    if (loan->of_guess_flag)
        petsc_check(petsc.KSPSetInitialGuessNonzero(ksp, false));
    loan->of_guess_flag = false;
}

static void save(void *ksp, void *iterate, double residual, double started)
{
    followed.array.residual_ratio = residual / followed.notes.first_residual;
    complete_identity(ksp);
    petsc_pack(&followed.identity, iterate, &followed.array, started);
    followed.notes.iteration = solves_iteration();
    solves_submit(&followed.notes);
}

/* `auto` needs two iterates in a row. Building one may cost as much as an iteration. */
static void pass(void *ksp, int64_t iteration, double residual)
{
    enum pace pace = solves_pass((uint64_t)iteration, residual);
    bool needs_step = array_needs_step(&followed.array);
    if (pace == PACE_ON || (pace == PACE_SOON && !needs_step))
        return;
    bool has_sample = followed.sampled >= 0 && followed.sampled == followed.passed;
    double started = clock_seconds();
    void *x, *iterate;
    petsc_check(petsc.KSPGetSolution(ksp, &x));
    petsc_check(petsc.VecDuplicate(x, &iterate));
    petsc_check(petsc_type_is(ksp, ALREADY_BUILT) ? petsc.VecCopy(x, iterate)
                                                  : petsc.KSPBuildSolution(ksp, iterate, NULL));
    if (!has_sample)
        followed.array.motion = (struct motion){0};
    petsc_sample(iterate, &followed.array);
    followed.sampled = iteration;
    if (pace == PACE_DUE && (has_sample || !needs_step))
        save(ksp, iterate, residual, started);
    petsc_check(petsc.VecDestroy(&iterate));
}

static void after_test(void *ksp, int64_t iteration, double residual, int *reason)
{
    if (iteration == 0 && followed.passed < 0 && !followed.resumed)
        followed.notes.first_residual = residual;
    if (*reason || iteration <= followed.passed)
        return;
    AS_ADAPTER(pass(ksp, iteration, residual));
    followed.passed = iteration;
    /* Each launch has the whole of max_it, so a solve that stalls would be relaunched for ever. */
    if (solves_iteration() / 2 > followed.most_iterations)
        *reason = DIVERGED_ITS;
}

/* The test sets its threshold at iteration 0, so it is first shown the cold start. */
static void set_first_threshold(void *ksp, void *context)
{
    int reason;
    bool is_lent = followed.loan->of_guess_flag;
    petsc_check(petsc.KSPSetInitialGuessNonzero(ksp, !is_lent));
    petsc_check(HIDDEN(KSPConvergedDefault)(ksp, 0, (petsc_real){followed.notes.first_residual},
                                            &reason, context));
    petsc_check(petsc.KSPSetInitialGuessNonzero(ksp, true));
}

EXPORT IN_PROGRAM_STACK int KSPConvergedDefault(void *ksp, petsc_int iteration, petsc_real residual,
                                                int *reason, void *context)
{
    bool is_restart = solves_is_followed(ksp) && followed.resumed && petsc_integer(iteration) == 0;
    if (is_restart)
        AS_ADAPTER(set_first_threshold(ksp, context));
    int status =
        HIDDEN(KSPConvergedDefault)(ksp, is_restart ? 1 : iteration, residual, reason, context);
    if (status == 0 && solves_is_followed(ksp))
        after_test(ksp, petsc_integer(iteration), residual[0], reason);
    return status;
}

EXPORT IN_PROGRAM_STACK int PCPreSolve(void *pc, void *ksp)
{
    int status = HIDDEN(PCPreSolve)(pc, ksp);
    if (status == 0 && solves_is_outermost(ksp) && !solves_is_followed(ksp) && petsc_is_usable())
        AS_ADAPTER(begin(ksp));
    return status;
}

static void judge_resumed_solve(void *ksp)
{
    int reason = 0;
    petsc_check(petsc.KSPGetConvergedReason(ksp, &reason));
    if (reason < 0 && reason != DIVERGED_ITS)
        solves_reject("the resumed solve has diverged or broken down");
    double allowed = RESIDUAL_GROWTH * followed.guess_residual +
                     RESIDUAL_FLOOR * followed.identity.digests[0].norm;
    if (reason > 0 && !(true_residual(ksp) <= allowed))
        solves_reject(
            "the resumed solve claims to have converged, but its true residual has grown");
}

/* -ksp_view prints the flag before KSPSolve returns. */
EXPORT IN_PROGRAM_STACK int PCPostSolve(void *pc, void *ksp)
{
    if (solves_is_followed(ksp) && followed.resumed) {
        repay(ksp, followed.loan);
        AS_ADAPTER(judge_resumed_solve(ksp));
    }
    return HIDDEN(PCPostSolve)(pc, ksp);
}

EXPORT int KSPSolve(void *ksp, void *b, void *x);

static IN_PROGRAM_STACK int watch(void *ksp, void *b, void *x)
{
    struct loan loan = {0};
    if (solves_enter(ksp, &loan))
        followed.loan = &loan;
    int status = HIDDEN(KSPSolve)(ksp, b, x);
    repay(ksp, &loan);
    solves_leave(&loan);
    return status; /* NOLINT(clang-analyzer-core.StackAddressEscape): unused after the solve */
}

EXPORT IN_PROGRAM_STACK int KSPSolve(void *ksp, void *b, void *x)
{
    return solves_are_watched() ? watch(ksp, b, x) : HIDDEN(KSPSolve)(ksp, b, x);
}
