/* The system A x = b, and what an iterative method has to provide to solve it. */
#pragma once

#include "demo/grid.h"
#include "demo/options.h"

struct problem {
    struct options options;
    struct grid grid;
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
};

/* Each solver's file defines it. */
extern const struct method method;

struct problem problem_create(const struct options *options);
void problem_destroy(struct problem *problem);

/* x, holding the initial guess, for the caller to free. */
double *make_solution(const struct problem *problem);

/* |b - A x| / |b| */
double true_residual(const struct problem *problem, const double *x);

/* A method calls this once an iteration, with its own idea of the residual's norm. */
void report_progress(const struct problem *problem, int iteration, double residual);
