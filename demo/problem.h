/* The system A x = b, and what an iterative method has to provide to solve it. */
#pragma once

#include "demo/grid.h"
#include "demo/matrix.h"
#include "demo/options.h"

struct problem {
    struct options options;
    struct matrix *matrix; /* NULL for the Poisson problem */
    struct grid grid;      /* with a matrix, only `points` and `rank`: enough for sums of vectors */
    double *b;
};

struct outcome {
    int iterations;
    bool converged;
};

struct method {
    const char *name;
    /* Improves the guess in x. */
    struct outcome (*solve)(const struct problem *problem, double *x);
    bool needs_grid;
};

/* Each solver's file defines it. */
extern const struct method method;

struct problem problem_create(const struct options *options);
void problem_destroy(struct problem *problem);

/* y <- A x */
void problem_apply(const struct problem *problem, const double *x, double *y);
/* r <- b - A x */
void problem_residual(const struct problem *problem, const double *x, double *r);
/* z <- M^-1 r */
void problem_precondition(const struct problem *problem, const double *r, double *z);

/* x, holding the initial guess, for the caller to free. */
double *make_solution(const struct problem *problem);

/* |b - A x| / |b| */
double true_residual(const struct problem *problem, const double *x);

/* A method calls this once an iteration, with its own idea of the residual's norm. */
void report_progress(const struct problem *problem, int iteration, double residual);
