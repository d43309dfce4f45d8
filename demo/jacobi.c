/* Jacobi's method. */
#include "demo/problem.h"

#include <stdlib.h>

static struct outcome jacobi_solve(const struct problem *problem, double *x)
{
    const struct grid *grid = &problem->grid;
    double *r = zeroed_doubles(grid->points);
    problem_residual(problem, x, r);
    double residual = grid_norm(grid, r);
    const double threshold = problem->options.tolerance * residual;

    int iteration = 0;
    while (residual > threshold && iteration < problem->options.max_iterations) {
        problem_residual(problem, x, r);          /* r <- b - A x */
        grid_axpy(grid, 1 / GRID_DIAGONAL, r, x); /* x <- x + D^-1 r */
        residual = grid_norm(grid, r);
        report_progress(problem, ++iteration, residual);
    }
    free(r);
    return (struct outcome){iteration, residual <= threshold};
}

const struct method method = {"jacobi", jacobi_solve, .needs_grid = true};
