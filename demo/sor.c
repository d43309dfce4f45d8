/* Gauss-Seidel, SOR and SSOR within each rank's slab, and Jacobi between slabs. */
#include "demo/problem.h"

#include <stdlib.h>

static struct outcome sor_solve(const struct problem *problem, double *x)
{
    const struct grid *grid = &problem->grid;
    const struct options *options = &problem->options;
    double *r = zeroed_doubles(grid->points);
    problem_residual(problem, x, r);
    double residual = grid_norm(grid, r);
    const double threshold = options->tolerance * residual;

    int iteration = 0;
    while (residual > threshold && iteration < options->max_iterations) {
        grid_sweep(grid, problem->b, x, options->omega, FORWARD);
        if (options->symmetric)
            grid_sweep(grid, problem->b, x, options->omega, BACKWARD);
        problem_residual(problem, x, r); /* r <- b - A x */
        residual = grid_norm(grid, r);
        report_progress(problem, ++iteration, residual);
    }
    free(r);
    return (struct outcome){iteration, residual <= threshold};
}

const struct method method = {"sor", sor_solve, .needs_grid = true};
