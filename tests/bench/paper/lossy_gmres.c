/* The paper's Algorithm 2 around the demo's GMRES. Theorem 3 needs |r| / |b|, which GMRES works out
 * without a reduction, so the preload could only guess at it. */
#include "demo/problem.h"
#include "preload/api/tlc.h"

/* The build gives these names to `method` and `report_progress` in demo/gmres.c. */
extern const struct method demo_gmres;
void end_iteration(const struct problem *problem, int iteration, double residual);

static double norm_of_b;

void end_iteration(const struct problem *problem, int iteration, double residual)
{
    report_progress(problem, iteration, residual);
    tlc_residual(residual / norm_of_b);
    tlc_snapshot();
}

static struct outcome lossy_solve(const struct problem *problem, double *x)
{
    struct problem rest = *problem;
    norm_of_b = grid_norm(&problem->grid, problem->b);
    tlc_protect("x", x, problem->grid.points, TLC_F64, "residual");
    /* The demo's tolerance is relative to the residual with which it starts. */
    if (tlc_restore())
        rest.options.tolerance /= true_residual(problem, x);
    return demo_gmres.solve(&rest, x);
}

const struct method method = {"gmres", lossy_solve, .needs_grid = false};
