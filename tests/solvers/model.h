/* The problem that the test solvers share: a shifted 2D Laplacian, ROWS x COLUMNS on each rank.
 *
 * The environment, unlike the arguments, is no part of a problem's identity, so tests steer by it:
 *   SOLVER_RHS=1        another right-hand side of the same size, a thousand times smaller
 *   SOLVER_PAUSE_MS=N   a pause in each iteration
 *   SOLVER_DIE_AT=N     the last rank raises SIGKILL after iteration N */
#pragma once

#include <mpi.h>
#include <stdbool.h>
#include <stddef.h>

#ifdef __cplusplus
extern "C" {
#endif

enum { COLUMNS = 128, ROWS = 96, POINTS = ROWS * COLUMNS };

/* Diagonals on which Jacobi needs some 250 iterations, and CG some 170. */
#define JACOBI_DIAGONAL 4.3
#define CG_DIAGONAL 4.02

struct model {
    MPI_Comm comm;
    int rank, ranks, below, above;
    bool prints;
    double diagonal;
    double tolerance; /* relative to |b| */
    double *b, b_norm;
    double halo_below[COLUMNS], halo_above[COLUMNS];
    int iterations; /* of all solves so far */
};

struct model *model_create(MPI_Comm comm, double diagonal);
/* MPI_Init, and the model on the world. */
struct model *model_start(int *argc, char ***argv, double diagonal);
/* Prints the iterations, the true residual against a freshly computed b, and a checksum of x. */
void model_report(struct model *model, const double *x);
/* model_report and MPI_Finalize. Returns main's status. */
int model_finish(struct model *model, const double *x);

/* Counts an iteration, prints its line, and obeys SOLVER_PAUSE_MS and SOLVER_DIE_AT. */
void progress(struct model *model, double value);
/* Prints a result line, with the sum over the ranks. */
void report_sum(const struct model *model, const char *name, double local);

/* Aborts unless `condition` holds. */
void require(bool condition, const char *what);
/* Whether the first argument is `name`. */
bool variant_is(char *const *argv, const char *name);
/* POINTS zeros, for the caller to free. */
double *new_vector(void);

void exchange_halos(struct model *model, const double *x);
/* y <- A x, with the halos as they are. */
void local_apply(const struct model *model, const double *x, double *y);
void apply(struct model *model, const double *x, double *y);
/* r <- b - A x */
void residual(struct model *model, const double *x, double *r);
/* y <- alpha x + beta y */
void combine(double alpha, const double *x, double beta, double *y);
double local_dot(const double *x, const double *y);
double global_sum(const struct model *model, double local);
double dot(const struct model *model, const double *x, const double *y);

/* A Jacobi step, with the halos as they are or after an exchange. Returns this rank's share of the
 * squared residual before the step. */
double local_relax(const struct model *model, double *x);
double relax(struct model *model, double *x);

/* End an iteration, given the squared residual or this rank's share of it. */
bool small_enough(struct model *model, double squared);
bool converged(struct model *model, double local_squared);

void jacobi(struct model *model, double *x);
/* Allocates and frees its work vectors. */
void conjugate_gradients(struct model *model, double *x);

#ifdef __cplusplus
}
#endif
