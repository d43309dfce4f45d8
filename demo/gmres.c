/* GMRES(30) with classical Gram-Schmidt and Givens rotations. Unless it is told to be eager, it
 * changes x only at the end of a cycle. */
#include "demo/problem.h"

#include <math.h>
#include <mpi.h>
#include <stdlib.h>
#include <string.h>

enum { CYCLE = 30 };

struct krylov_space {
    double *basis[CYCLE + 1];
    double columns[CYCLE][CYCLE + 1]; /* of the Hessenberg matrix, rotated to a triangle */
    double cosine[CYCLE], sine[CYCLE];
    double rhs[CYCLE + 1]; /* of the least-squares problem, rotated likewise */
    double taken[CYCLE];   /* how much of each basis vector x already holds */
};

static void normalise(const struct grid *grid, double *v, double norm)
{
    for (size_t i = 0; norm > 0 && i < grid->points; i++)
        v[i] /= norm;
}

/* Starts the basis with r = b - A x, and returns |r|. */
static double begin_cycle(const struct problem *problem, struct krylov_space *space,
                          const double *x)
{
    problem_residual(problem, x, space->basis[0]);
    memset(space->taken, 0, sizeof space->taken);
    space->rhs[0] = grid_norm(&problem->grid, space->basis[0]);
    normalise(&problem->grid, space->basis[0], space->rhs[0]);
    return space->rhs[0];
}

/* v[j + 1] <- A v[j], made orthonormal to v[0..j] */
static void extend_basis(const struct problem *problem, struct krylov_space *space, int j)
{
    const struct grid *grid = &problem->grid;
    double *w = space->basis[j + 1], *h = space->columns[j];
    problem_apply(problem, space->basis[j], w);
    for (int i = 0; i <= j; i++)
        h[i] = grid_local_dot(grid, w, space->basis[i]);
    MPI_Allreduce(MPI_IN_PLACE, h, j + 1, MPI_DOUBLE, MPI_SUM, MPI_COMM_WORLD);
    for (int i = 0; i <= j; i++)
        grid_axpy(grid, -h[i], space->basis[i], w);
    h[j + 1] = grid_norm(grid, w);
    normalise(grid, w, h[j + 1]);
}

static void rotate(double *pair, double cosine, double sine)
{
    double first = cosine * pair[0] + sine * pair[1];
    pair[1] = cosine * pair[1] - sine * pair[0];
    pair[0] = first;
}

/* Clears column j below the diagonal, and returns the residual that the space now allows. */
static double triangulate(struct krylov_space *space, int j)
{
    double *h = space->columns[j];
    for (int i = 0; i < j; i++)
        rotate(h + i, space->cosine[i], space->sine[i]);
    double length = hypot(h[j], h[j + 1]);
    space->cosine[j] = h[j] / length;
    space->sine[j] = h[j + 1] / length;
    rotate(h + j, space->cosine[j], space->sine[j]);
    space->rhs[j + 1] = 0;
    rotate(space->rhs + j, space->cosine[j], space->sine[j]);
    return fabs(space->rhs[j + 1]);
}

/* x <- x0 + V y, where x0 began the cycle and y solves the triangular system */
static void update_solution(const struct grid *grid, struct krylov_space *space, int steps,
                            double *x)
{
    double y[CYCLE];
    for (int i = steps - 1; i >= 0; i--) {
        y[i] = space->rhs[i];
        for (int j = i + 1; j < steps; j++)
            y[i] -= space->columns[j][i] * y[j];
        y[i] /= space->columns[i][i];
        grid_axpy(grid, y[i] - space->taken[i], space->basis[i], x);
        space->taken[i] = y[i];
    }
}

static struct outcome gmres_solve(const struct problem *problem, double *x)
{
    const struct grid *grid = &problem->grid;
    const int limit = problem->options.max_iterations;
    struct krylov_space space = {0};
    for (int i = 0; i <= CYCLE; i++)
        space.basis[i] = zeroed_doubles(grid->points);
    double residual = begin_cycle(problem, &space, x);
    const double threshold = problem->options.tolerance * residual;

    int iteration = 0;
    while (residual > threshold && iteration < limit) {
        int steps = 0;
        for (; steps < CYCLE && residual > threshold && iteration < limit; steps++) {
            extend_basis(problem, &space, steps);
            residual = triangulate(&space, steps);
            if (problem->options.eager)
                update_solution(grid, &space, steps + 1, x);
            report_progress(problem, ++iteration, residual);
        }
        update_solution(grid, &space, steps, x);
        residual = begin_cycle(problem, &space, x);
    }
    for (int i = 0; i <= CYCLE; i++)
        free(space.basis[i]);
    return (struct outcome){iteration, residual <= threshold};
}

const struct method method = {"gmres", gmres_solve, .needs_grid = false};
