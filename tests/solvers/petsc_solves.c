/* PETSc solves in one run, each of which rests on the one before.
 *
 *   -solves N       linear solves with one KSP; the last solution is the next right-hand side
 *   -warm_up N      solves before those, which stop after three iterations
 *   -guess VALUE    where the first solve starts
 *   -steps N        time steps instead, with -forced (a force that the right-hand side counts up)
 *                   or -averaged (a sum that a post-step callback keeps)
 *
 * SOLVER_RHS=1 and SOLVER_MATRIX=1 give other data, and SOLVER_PAUSE_MS=N pauses each iteration.
 * With SOLVER_SABOTAGE=1 a monitor spoils x, as a method that misuses its guess would. */
#include <petscts.h>
#include <stdlib.h>

enum { COLUMNS = 50, POINTS = COLUMNS * 43 };

static PetscReal force, average;

static PetscInt option(const char *name, PetscInt fallback)
{
    PetscCallAbort(PETSC_COMM_WORLD, PetscOptionsGetInt(NULL, NULL, name, &fallback, NULL));
    return fallback;
}

static PetscErrorCode make_system(Mat *matrix, Vec *x, Vec *b)
{
    PetscInt first, end;
    PetscCall(MatCreateAIJ(PETSC_COMM_WORLD, PETSC_DECIDE, PETSC_DECIDE, POINTS, POINTS, 5, NULL, 5,
                           NULL, matrix));
    PetscCall(MatCreateVecs(*matrix, x, b));
    PetscCall(MatGetOwnershipRange(*matrix, &first, &end));
    for (PetscInt row = first; row < end; row++) {
        PetscInt columns[] = {row, row - COLUMNS, row + COLUMNS < POINTS ? row + COLUMNS : -1,
                              row % COLUMNS ? row - 1 : -1, (row + 1) % COLUMNS ? row + 1 : -1};
        PetscScalar values[] = {getenv("SOLVER_MATRIX") ? 4.011 : 4.01, -1, -1, -1, -1};
        PetscReal source = 1 + sin(0.11 * (row % COLUMNS)) * cos(2e-3 * row);
        PetscCall(MatSetValues(*matrix, 1, &row, 5, columns, values, INSERT_VALUES));
        PetscCall(
            VecSetValue(*b, row, getenv("SOLVER_RHS") ? source / 1000 : source, INSERT_VALUES));
    }
    PetscCall(MatAssemblyBegin(*matrix, MAT_FINAL_ASSEMBLY));
    PetscCall(MatAssemblyEnd(*matrix, MAT_FINAL_ASSEMBLY));
    PetscCall(VecAssemblyBegin(*b));
    return VecAssemblyEnd(*b);
}

static PetscErrorCode interfere(KSP ksp, PetscInt iteration, PetscReal residual, void *x)
{
    (void)ksp, (void)residual;
    if (getenv("SOLVER_SABOTAGE") && iteration == 5)
        PetscCall(VecShift(x, 100));
    const char *pause = getenv("SOLVER_PAUSE_MS");
    return pause ? PetscSleep(strtod(pause, NULL) / 1000) : 0;
}

static PetscErrorCode solve_linear(Mat matrix, Vec x, Vec b)
{
    KSP ksp;
    Vec residual;
    PetscReal b_norm, norm, tolerance;
    PetscBool has_guess;
    PetscCall(KSPCreate(PETSC_COMM_WORLD, &ksp));
    PetscCall(KSPSetOperators(ksp, matrix, matrix));
    PetscCall(KSPMonitorSet(ksp, interfere, x, NULL));
    PetscCall(KSPSetFromOptions(ksp));
    PetscCall(KSPSetTolerances(ksp, 1e-9, PETSC_DEFAULT, PETSC_DEFAULT, 3));
    for (PetscInt i = option("-warm_up", 0); i > 0; i--)
        PetscCall(KSPSolve(ksp, b, x));
    PetscCall(
        KSPSetTolerances(ksp, 1e-9, PETSC_DEFAULT, PETSC_DEFAULT, option("-ksp_max_it", 5000)));
    PetscCall(VecSet(x, option("-guess", 0)));
    for (PetscInt i = 0; i < option("-solves", 1); i++) {
        if (i > 0) {
            PetscCall(VecCopy(x, b));
            PetscCall(VecNormalize(b, NULL));
        }
        PetscCall(KSPSolve(ksp, b, x));
    }
    PetscCall(KSPGetInitialGuessNonzero(ksp, &has_guess));
    PetscCall(KSPGetTolerances(ksp, &tolerance, NULL, NULL, NULL));
    PetscCall(VecDuplicate(b, &residual));
    PetscCall(MatResidual(matrix, b, x, residual));
    PetscCall(VecNorm(residual, NORM_2, &norm));
    PetscCall(VecNorm(b, NORM_2, &b_norm));
    PetscCall(VecDestroy(&residual));
    PetscCall(KSPDestroy(&ksp));
    return PetscPrintf(PETSC_COMM_WORLD, "true_residual %.17g\nhas_guess %d\ntolerance %g\n",
                       norm / b_norm, (int)has_guess, tolerance);
}

static PetscErrorCode diffuse(TS ts, PetscReal time, Vec u, Vec rate, void *matrix)
{
    (void)ts;
    force += 0.01 * option("-forced", 0);
    PetscCall(MatMult(matrix, u, rate));
    PetscCall(VecScale(rate, -1));
    return VecShift(rate, force + sin(time));
}

static PetscErrorCode add_to_average(TS ts)
{
    Vec u;
    PetscReal norm;
    PetscCall(TSGetSolution(ts, &u));
    PetscCall(VecNorm(u, NORM_2, &norm));
    average += norm / option("-steps", 0);
    return 0;
}

static PetscErrorCode step_in_time(Mat matrix, Vec u)
{
    TS ts;
    PetscCall(TSCreate(PETSC_COMM_WORLD, &ts));
    PetscCall(TSSetRHSFunction(ts, NULL, diffuse, matrix));
    PetscCall(TSSetMaxSteps(ts, option("-steps", 0)));
    PetscCall(TSSetExactFinalTime(ts, TS_EXACTFINALTIME_STEPOVER));
    if (option("-averaged", 0))
        PetscCall(TSSetPostStep(ts, add_to_average));
    PetscCall(TSSetFromOptions(ts));
    PetscCall(TSSolve(ts, u));
    PetscCall(TSDestroy(&ts));
    return PetscPrintf(PETSC_COMM_WORLD, "average %.17g\n", average);
}

int main(int argc, char **argv)
{
    Mat matrix;
    Vec x, b;
    PetscReal norm;
    PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
    PetscCall(make_system(&matrix, &x, &b));
    PetscCall(VecCopy(b, x));
    PetscCall(option("-steps", 0) ? step_in_time(matrix, x) : solve_linear(matrix, x, b));
    PetscCall(VecNorm(x, NORM_2, &norm));
    PetscCall(PetscPrintf(PETSC_COMM_WORLD, "solution_norm %.17g\n", norm));
    PetscCall(VecDestroy(&x));
    PetscCall(VecDestroy(&b));
    PetscCall(MatDestroy(&matrix));
    return PetscFinalize();
}
