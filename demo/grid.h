/* The 7-point Poisson operator on a cube with zero on its faces, cut into slabs of whole planes.
 * A vector is this rank's points, x fastest. Ranks beyond the number of planes hold none. */
#pragma once

#include <stddef.h>

#define GRID_DIAGONAL 6.0

struct grid {
    int side;                /* points along each axis */
    int first_plane, planes; /* this rank's slab */
    size_t points;           /* of the slab */
    int rank;
    int below, above;                /* neighbouring ranks, or MPI_PROC_NULL */
    double *halo_below, *halo_above; /* their nearest planes */
    double *zeros;                   /* a plane outside the cube */
};

struct grid grid_create(int side);
void grid_destroy(struct grid *grid);

/* Zeros, for the caller to free. Ends the job if memory is short. */
double *zeroed_doubles(size_t count);

/* y <- A x */
void grid_apply(const struct grid *grid, const double *x, double *y);
/* y <- y + alpha x */
void grid_axpy(const struct grid *grid, double alpha, const double *x, double *y);

double grid_local_dot(const struct grid *grid, const double *x, const double *y);
double grid_dot(const struct grid *grid, const double *x, const double *y);
double grid_norm(const struct grid *grid, const double *x);

enum direction { FORWARD, BACKWARD };

/* One SOR sweep over the slab, against the neighbours' planes as they were before it. */
void grid_sweep(const struct grid *grid, const double *b, double *x, double omega,
                enum direction direction);
/* z <- M^-1 r, where M is symmetric Gauss-Seidel on each slab alone. */
void grid_precondition(const struct grid *grid, const double *r, double *z);
