#include "demo/problem.h"

#include <math.h>
#include <mpi.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

/* Smooth, with no symmetry that would flatter a solver or a compressor. */
static double source(double x, double y, double z, int variant)
{
    double dx = x - 0.3, dy = y - 0.6, dz = z - 0.45;
    double bump = exp(-25 * (dx * dx + 2 * dy * dy + 1.5 * dz * dz));
    return 10 + 60 * bump + 20 * sin(3.1 * x + 1.7 * y * z + variant) * cos(2.3 * y - 4.1 * z);
}

static struct problem read_problem(const struct options *options)
{
    struct problem problem = {.options = *options, .matrix = matrix_read(options->matrix)};
    problem.grid.points = problem.matrix->rows;
    MPI_Comm_rank(MPI_COMM_WORLD, &problem.grid.rank);
    problem.b = zeroed_doubles(problem.grid.points);
    if (options->vector)
        matrix_read_vector(problem.matrix, options->vector, problem.b);
    for (size_t i = 0; !options->vector && i < problem.grid.points; i++)
        problem.b[i] = 1;
    return problem;
}

struct problem problem_create(const struct options *options)
{
    if (options->matrix)
        return read_problem(options);
    struct problem problem = {.options = *options, .grid = grid_create(options->size)};
    const struct grid *grid = &problem.grid;
    problem.b = zeroed_doubles(grid->points);
    double h = 1.0 / (grid->side + 1), *next = problem.b;
    for (int k = grid->first_plane + 1; k <= grid->first_plane + grid->planes; k++)
        for (int j = 1; j <= grid->side; j++)
            for (int i = 1; i <= grid->side; i++)
                *next++ = h * h * source(i * h, j * h, k * h, options->rhs);
    return problem;
}

void problem_destroy(struct problem *problem)
{
    free(problem->b);
    matrix_destroy(problem->matrix);
    grid_destroy(&problem->grid);
}

void problem_apply(const struct problem *problem, const double *x, double *y)
{
    if (problem->matrix)
        matrix_apply(problem->matrix, x, y);
    else
        grid_apply(&problem->grid, x, y);
}

void problem_residual(const struct problem *problem, const double *x, double *r)
{
    problem_apply(problem, x, r);
    for (size_t i = 0; i < problem->grid.points; i++)
        r[i] = problem->b[i] - r[i];
}

void problem_precondition(const struct problem *problem, const double *r, double *z)
{
    if (!problem->options.precondition)
        memcpy(z, r, problem->grid.points * sizeof *z);
    else if (problem->matrix)
        matrix_precondition(problem->matrix, r, z);
    else
        grid_precondition(&problem->grid, r, z);
}

double *make_solution(const struct problem *problem)
{
    double *x = zeroed_doubles(problem->grid.points);
    for (size_t i = 0; i < problem->grid.points; i++)
        x[i] = problem->options.guess;
    return x;
}

double true_residual(const struct problem *problem, const double *x)
{
    const struct grid *grid = &problem->grid;
    double *r = zeroed_doubles(grid->points);
    problem_residual(problem, x, r);
    double norm = grid_norm(grid, r);
    free(r);
    return norm / grid_norm(grid, problem->b);
}

void report_progress(const struct problem *problem, int iteration, double residual)
{
    if (problem->options.progress && problem->grid.rank == 0) {
        printf("iteration %d residual %.17g\n", iteration, residual);
        fflush(stdout);
    }
    const char *pause = getenv("DEMO_PAUSE_MS");
    if (pause) {
        long milliseconds = strtol(pause, NULL, 10);
        nanosleep(&(struct timespec){milliseconds / 1000, milliseconds % 1000 * 1000000}, NULL);
    }
}
