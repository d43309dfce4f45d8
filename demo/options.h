/* The command line that the solvers share. */
#pragma once

#include <stdbool.h>

struct options {
    int size;
    const char *matrix, *vector; /* paths, or NULL */
    double tolerance;
    int max_iterations;
    int rhs;
    double guess;
    bool progress;
    double omega;
    bool symmetric;
    bool precondition;
    bool eager;
};

enum options_verdict { OPTIONS_RUN, OPTIONS_HELP, OPTIONS_BAD };

/* Prints the usage or the fault if `speak`. */
enum options_verdict options_parse(struct options *options, int argc, char **argv, bool needs_grid,
                                   bool speak);
