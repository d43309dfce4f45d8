/* A 2D Laplacian through hypre's IJ interface: hypre pcg|gmres|bicgstab|amg|amg_pcg [SOLVES].
 * The problem does not depend on the number of ranks. Each later solve has the last solution as its
 * right-hand side. SOLVER_RHS=1 and SOLVER_MATRIX=1 give other data of the same size. */
#include <HYPRE.h>
#include <HYPRE_parcsr_ls.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { COLUMNS = 70, ROWS = 61, POINTS = COLUMNS * ROWS, MOST_ITERATIONS = 5000 };

#define TOLERANCE 1e-9

static HYPRE_ParCSRMatrix make_matrix(HYPRE_BigInt first, HYPRE_BigInt last)
{
    HYPRE_IJMatrix matrix;
    void *object;
    HYPRE_IJMatrixCreate(MPI_COMM_WORLD, first, last, first, last, &matrix);
    HYPRE_IJMatrixSetObjectType(matrix, HYPRE_PARCSR);
    HYPRE_IJMatrixInitialize(matrix);
    for (HYPRE_BigInt row = first; row <= last; row++) {
        HYPRE_BigInt neighbours[] = {row - COLUMNS, row + COLUMNS, row % COLUMNS ? row - 1 : -1,
                                     (row + 1) % COLUMNS ? row + 1 : -1};
        HYPRE_BigInt columns[5] = {row};
        double values[5] = {getenv("SOLVER_MATRIX") ? 4.011 : 4.01, -1, -1, -1, -1};
        HYPRE_Int count = 1;
        for (int i = 0; i < 4; i++)
            if (neighbours[i] >= 0 && neighbours[i] < POINTS)
                columns[count++] = neighbours[i];
        HYPRE_IJMatrixSetValues(matrix, 1, &count, &row, columns, values);
    }
    HYPRE_IJMatrixAssemble(matrix);
    HYPRE_IJMatrixGetObject(matrix, &object);
    return object;
}

static HYPRE_ParVector make_vector(HYPRE_BigInt first, HYPRE_BigInt last, double scale)
{
    HYPRE_IJVector vector;
    void *object;
    HYPRE_IJVectorCreate(MPI_COMM_WORLD, first, last, &vector);
    HYPRE_IJVectorSetObjectType(vector, HYPRE_PARCSR);
    HYPRE_IJVectorInitialize(vector);
    for (HYPRE_BigInt row = first; row <= last; row++) {
        double value = scale * (1 + sin(0.11 * (row % COLUMNS)) * cos(1e-3 * row));
        HYPRE_IJVectorSetValues(vector, 1, &row, &value);
    }
    HYPRE_IJVectorAssemble(vector);
    HYPRE_IJVectorGetObject(vector, &object);
    return object;
}

/* Two levels with Jacobi on both, so that PCG still needs many iterations. */
static HYPRE_Solver make_weak_amg(void)
{
    HYPRE_Solver amg;
    HYPRE_BoomerAMGCreate(&amg);
    HYPRE_BoomerAMGSetMaxLevels(amg, 2);
    HYPRE_BoomerAMGSetRelaxType(amg, 18);
    HYPRE_BoomerAMGSetCycleRelaxType(amg, 18, 3);
    HYPRE_BoomerAMGSetCycleNumSweeps(amg, 20, 3);
    HYPRE_BoomerAMGSetTol(amg, 0);
    HYPRE_BoomerAMGSetMaxIter(amg, 1);
    return amg;
}

#define SOLVE_WITH(Method)                                                                         \
    do {                                                                                           \
        HYPRE_##Method##SetTol(solver, TOLERANCE);                                                 \
        HYPRE_##Method##SetMaxIter(solver, MOST_ITERATIONS);                                       \
        HYPRE_##Method##Setup(solver, matrix, b, x);                                               \
        HYPRE_##Method##Solve(solver, matrix, b, x);                                               \
        HYPRE_##Method##GetNumIterations(solver, &iterations);                                     \
        HYPRE_##Method##Destroy(solver);                                                           \
    } while (0)

static int solve(const char *method, HYPRE_ParCSRMatrix matrix, HYPRE_ParVector b,
                 HYPRE_ParVector x)
{
    HYPRE_Solver solver;
    HYPRE_Int iterations;
    if (strcmp(method, "amg") == 0) {
        HYPRE_BoomerAMGCreate(&solver);
        SOLVE_WITH(BoomerAMG);
    } else if (strcmp(method, "gmres") == 0) {
        HYPRE_ParCSRGMRESCreate(MPI_COMM_WORLD, &solver);
        HYPRE_ParCSRGMRESSetKDim(solver, 20);
        SOLVE_WITH(ParCSRGMRES);
    } else if (strcmp(method, "bicgstab") == 0) {
        HYPRE_ParCSRBiCGSTABCreate(MPI_COMM_WORLD, &solver);
        SOLVE_WITH(ParCSRBiCGSTAB);
    } else {
        HYPRE_ParCSRPCGCreate(MPI_COMM_WORLD, &solver);
        if (strcmp(method, "amg_pcg") == 0)
            HYPRE_ParCSRPCGSetPrecond(solver, HYPRE_BoomerAMGSolve, HYPRE_BoomerAMGSetup,
                                      make_weak_amg());
        SOLVE_WITH(ParCSRPCG);
    }
    return iterations;
}

static double norm_of(HYPRE_ParVector vector)
{
    double square;
    HYPRE_ParVectorInnerProd(vector, vector, &square);
    return sqrt(square);
}

int main(int argc, char **argv)
{
    int rank, ranks, iterations = 0;
    MPI_Init(&argc, &argv);
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    MPI_Comm_size(MPI_COMM_WORLD, &ranks);
    HYPRE_Init();
    HYPRE_BigInt first = POINTS * rank / ranks, last = POINTS * (rank + 1) / ranks - 1;
    HYPRE_ParCSRMatrix matrix = make_matrix(first, last);
    HYPRE_ParVector b = make_vector(first, last, getenv("SOLVER_RHS") ? 1e-3 : 1);
    HYPRE_ParVector x = make_vector(first, last, 0);
    long solves = argc > 2 ? strtol(argv[2], NULL, 10) : 1;
    for (long number = 1; number <= solves; number++) {
        if (number > 1)
            HYPRE_ParVectorCopy(x, b);
        HYPRE_ParVectorScale(1 / (number > 1 ? norm_of(b) : 1), b);
        HYPRE_ParVectorSetConstantValues(x, 0);
        iterations = solve(argv[1], matrix, b, x);
        if (rank == 0)
            printf("iteration %ld took %d\n", number, iterations);
        fflush(stdout);
    }
    double b_norm = norm_of(b), x_norm = norm_of(x);
    HYPRE_ParCSRMatrixMatvec(-1, matrix, x, 1, b);
    double residual = norm_of(b) / b_norm;
    if (rank == 0)
        printf("iterations %d\ntrue_residual %.17g\nsolution_norm %.17g\n", iterations, residual,
               x_norm);
    HYPRE_Finalize();
    MPI_Finalize();
    return 0;
}
