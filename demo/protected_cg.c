/* Conjugate gradients that name their own state through tlc.h, as in Algorithm 2 of the paper: x is
 * stored lossily, and the method restarts from it. */
#include "demo/problem.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <tlc.h>

static struct outcome protected_cg_solve(const struct problem *problem, double *x)
{
    const struct grid *grid = &problem->grid;
    double *r = zeroed_doubles(grid->points), *p = zeroed_doubles(grid->points);
    double *q = zeroed_doubles(grid->points);
    const double b_norm = grid_norm(grid, problem->b);
    const double threshold = problem->options.tolerance * b_norm;

    tlc_protect("x", x, grid->points, TLC_F64, "auto");
    tlc_identify(problem->b, grid->points * sizeof *problem->b);
    int iteration = (int)tlc_restore();

    problem_residual(problem, x, r); /* r <- b - A x */
    memcpy(p, r, grid->points * sizeof *p);
    double rho = grid_dot(grid, r, r);
    while (sqrt(rho) > threshold && iteration < problem->options.max_iterations) {
        problem_apply(problem, p, q); /* q <- A p */
        double alpha = rho / grid_dot(grid, p, q), last_rho = rho;
        grid_axpy(grid, alpha, p, x);  /* x <- x + alpha p */
        grid_axpy(grid, -alpha, q, r); /* r <- r - alpha q */
        rho = grid_dot(grid, r, r);
        for (size_t i = 0; i < grid->points; i++)
            p[i] = r[i] + rho / last_rho * p[i];
        report_progress(problem, ++iteration, sqrt(rho));
        tlc_residual(sqrt(rho) / b_norm);
        tlc_snapshot();
    }
    free(r);
    free(p);
    free(q);
    return (struct outcome){iteration, sqrt(rho) <= threshold};
}

const struct method method = {"protected_cg", protected_cg_solve, .needs_grid = false};
