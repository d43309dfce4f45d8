/* The paper's Algorithm 1: the demo's CG with checkpoints of x, p and rho alone. A resume forms r
 * afresh and keeps the Krylov space, so it costs no iterations. */
#include "demo/problem.h"
#include "preload/api/tlc.h"

#include <stdlib.h>

static struct outcome traditional_solve(const struct problem *problem, double *x)
{
    const struct grid *grid = &problem->grid;
    double *r = zeroed_doubles(grid->points), *p = zeroed_doubles(grid->points);
    double *z = zeroed_doubles(grid->points), *q = zeroed_doubles(grid->points);
    double rho = 1;
    tlc_protect("x", x, grid->points, TLC_F64, NULL);
    tlc_protect("p", p, grid->points, TLC_F64, NULL);
    tlc_protect("rho", &rho, 1, TLC_F64, NULL);
    int iteration = (int)tlc_restore();
    problem_residual(problem, x, r);
    double residual = grid_norm(grid, r);
    const double threshold = problem->options.tolerance * grid_norm(grid, problem->b);

    while (residual > threshold && iteration < problem->options.max_iterations) {
        const double last_rho = rho;
        problem_precondition(problem, r, z);
        rho = grid_dot(grid, r, z);
        for (size_t i = 0; i < grid->points; i++)
            p[i] = z[i] + rho / last_rho * p[i];
        problem_apply(problem, p, q);
        const double alpha = rho / grid_dot(grid, p, q);
        grid_axpy(grid, alpha, p, x);
        grid_axpy(grid, -alpha, q, r);
        residual = grid_norm(grid, r);
        report_progress(problem, ++iteration, residual);
        if (residual > threshold)
            tlc_snapshot();
    }
    free(r);
    free(p);
    free(z);
    free(q);
    return (struct outcome){iteration, residual <= threshold};
}

const struct method method = {"cg", traditional_solve, .needs_grid = false};
