/* Preconditioned conjugate gradients. */
#include "demo/problem.h"

#include <stdlib.h>

static struct outcome cg_solve(const struct problem *problem, double *x)
{
    const struct grid *grid = &problem->grid;
    double *r = zeroed_doubles(grid->points), *p = zeroed_doubles(grid->points);
    double *z = zeroed_doubles(grid->points), *q = zeroed_doubles(grid->points);
    problem_residual(problem, x, r); /* r <- b - A x */
    double residual = grid_norm(grid, r), last_rho = 1;
    const double threshold = problem->options.tolerance * residual;

    int iteration = 0;
    while (residual > threshold && iteration < problem->options.max_iterations) {
        problem_precondition(problem, r, z); /* z <- M^-1 r */
        double rho = grid_dot(grid, r, z), beta = rho / last_rho;
        for (size_t i = 0; i < grid->points; i++)
            p[i] = z[i] + beta * p[i]; /* p starts as zero */
        problem_apply(problem, p, q);  /* q <- A p */
        double alpha = rho / grid_dot(grid, p, q);
        grid_axpy(grid, alpha, p, x);  /* x <- x + alpha p */
        grid_axpy(grid, -alpha, q, r); /* r <- r - alpha q */
        last_rho = rho;
        residual = grid_norm(grid, r);
        report_progress(problem, ++iteration, residual);
    }
    free(r);
    free(p);
    free(z);
    free(q);
    return (struct outcome){iteration, residual <= threshold};
}

const struct method method = {"cg", cg_solve, .needs_grid = false};
