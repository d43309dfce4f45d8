#include "demo/grid.h"

#include <math.h>
#include <mpi.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

double *zeroed_doubles(size_t count)
{
    double *values = calloc(count ? count : 1, sizeof *values);
    if (!values) {
        fprintf(stderr, "no memory for %zu values: use a smaller --size or more ranks\n", count);
        MPI_Abort(MPI_COMM_WORLD, 1);
        abort();
    }
    return values;
}

static size_t plane_points(const struct grid *grid)
{
    return (size_t)grid->side * grid->side;
}

struct grid grid_create(int side)
{
    int rank, ranks;
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    MPI_Comm_size(MPI_COMM_WORLD, &ranks);
    int share = side / ranks, spare = side % ranks;

    struct grid grid = {.side = side, .rank = rank};
    grid.planes = share + (rank < spare);
    grid.first_plane = rank * share + (rank < spare ? rank : spare);
    grid.points = plane_points(&grid) * grid.planes;
    grid.below = grid.planes > 0 && rank > 0 ? rank - 1 : MPI_PROC_NULL;
    grid.above = grid.first_plane + grid.planes < side ? rank + 1 : MPI_PROC_NULL;
    grid.halo_below = zeroed_doubles(plane_points(&grid));
    grid.halo_above = zeroed_doubles(plane_points(&grid));
    grid.zeros = zeroed_doubles(plane_points(&grid));
    return grid;
}

void grid_destroy(struct grid *grid)
{
    free(grid->halo_below);
    free(grid->halo_above);
    free(grid->zeros);
}

static void exchange_halos(const struct grid *grid, const double *x)
{
    if (grid->planes == 0)
        return;
    int count = (int)plane_points(grid);
    MPI_Sendrecv(x, count, MPI_DOUBLE, grid->below, 0, grid->halo_above, count, MPI_DOUBLE,
                 grid->above, 0, MPI_COMM_WORLD, MPI_STATUS_IGNORE);
    MPI_Sendrecv(x + grid->points - count, count, MPI_DOUBLE, grid->above, 1, grid->halo_below,
                 count, MPI_DOUBLE, grid->below, 1, MPI_COMM_WORLD, MPI_STATUS_IGNORE);
}

/* A row of points along x, and the four rows around it. */
struct rows {
    const double *centre, *south, *north, *down, *up;
    int length;
};

static struct rows rows_around(const struct grid *grid, const double *x, size_t row,
                               const double *below, const double *above)
{
    int side = grid->side, j = (int)(row % side), k = (int)(row / side);
    const double *centre = x + row * side;
    return (struct rows){
        .centre = centre,
        .south = j > 0 ? centre - side : grid->zeros,
        .north = j < side - 1 ? centre + side : grid->zeros,
        .down = k > 0 ? centre - plane_points(grid) : below + (size_t)j * side,
        .up = k < grid->planes - 1 ? centre + plane_points(grid) : above + (size_t)j * side,
        .length = side,
    };
}

static inline double neighbour_sum(const struct rows *rows, int i)
{
    double west = i > 0 ? rows->centre[i - 1] : 0;
    double east = i < rows->length - 1 ? rows->centre[i + 1] : 0;
    return rows->south[i] + rows->north[i] + rows->down[i] + rows->up[i] + east + west;
}

void grid_apply(const struct grid *grid, const double *x, double *y)
{
    exchange_halos(grid, x);
    for (size_t row = 0; row < grid->points / grid->side; row++) {
        struct rows rows = rows_around(grid, x, row, grid->halo_below, grid->halo_above);
        for (int i = 0; i < rows.length; i++)
            y[row * rows.length + i] = GRID_DIAGONAL * rows.centre[i] - neighbour_sum(&rows, i);
    }
}

void grid_axpy(const struct grid *grid, double alpha, const double *x, double *y)
{
    for (size_t i = 0; i < grid->points; i++)
        y[i] += alpha * x[i];
}

double grid_local_dot(const struct grid *grid, const double *x, const double *y)
{
    double sum = 0;
    for (size_t i = 0; i < grid->points; i++)
        sum += x[i] * y[i];
    return sum;
}

double grid_dot(const struct grid *grid, const double *x, const double *y)
{
    double local = grid_local_dot(grid, x, y), sum;
    MPI_Allreduce(&local, &sum, 1, MPI_DOUBLE, MPI_SUM, MPI_COMM_WORLD);
    return sum;
}

double grid_norm(const struct grid *grid, const double *x)
{
    return sqrt(grid_dot(grid, x, x));
}

static void sweep_slab(const struct grid *grid, const double *b, double *x, double omega,
                       enum direction direction, const double *below, const double *above)
{
    size_t row_count = grid->points / grid->side;
    double weight = omega / GRID_DIAGONAL;
    for (size_t visited = 0; visited < row_count; visited++) {
        size_t row = direction == FORWARD ? visited : row_count - 1 - visited;
        struct rows rows = rows_around(grid, x, row, below, above);
        for (int step = 0; step < rows.length; step++) {
            int i = direction == FORWARD ? step : rows.length - 1 - step;
            size_t at = row * rows.length + i;
            x[at] = (1 - omega) * x[at] + weight * (b[at] + neighbour_sum(&rows, i));
        }
    }
}

void grid_sweep(const struct grid *grid, const double *b, double *x, double omega,
                enum direction direction)
{
    exchange_halos(grid, x);
    sweep_slab(grid, b, x, omega, direction, grid->halo_below, grid->halo_above);
}

void grid_precondition(const struct grid *grid, const double *r, double *z)
{
    memset(z, 0, grid->points * sizeof *z);
    sweep_slab(grid, r, z, 1, FORWARD, grid->zeros, grid->zeros);
    sweep_slab(grid, r, z, 1, BACKWARD, grid->zeros, grid->zeros);
}
