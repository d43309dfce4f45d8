#include "demo/problem.h"

#include <mpi.h>
#include <stdio.h>
#include <stdlib.h>

static bool solve_and_report(const struct options *options)
{
    struct problem problem = problem_create(options);
    double *x = make_solution(&problem);
    struct outcome outcome = method.solve(&problem, x);
    double residual = true_residual(&problem, x), norm = grid_norm(&problem.grid, x);
    if (problem.grid.rank == 0) {
        printf("iterations %d\ntrue_residual %.17g\nsolution_norm %.17g\n", outcome.iterations,
               residual, norm);
        if (!outcome.converged)
            fprintf(stderr, "%s did not converge\n", method.name);
    }
    free(x);
    problem_destroy(&problem);
    return outcome.converged;
}

int main(int argc, char **argv)
{
    MPI_Init(&argc, &argv);
    int rank;
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    struct options options;
    enum options_verdict verdict =
        options_parse(&options, argc, argv, method.needs_grid, rank == 0);
    int status = verdict == OPTIONS_BAD ? 2 : 0;
    if (verdict == OPTIONS_RUN && !solve_and_report(&options))
        status = 1;
    MPI_Finalize();
    return status;
}
