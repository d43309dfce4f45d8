/* A run's final vectors against the undisturbed run's.
 *
 * Two runs that truly converge differ by no more than about what the solution still moved in the
 * last fifth of a solve. That holds for the difference and for its roughness, which stands for its
 * effect on the true residual. If nothing converges, every array that the loop changes must agree
 * to rounding. */
#pragma once

#include "cli/rehearsal/reference.h"

/* Of the array that comes nearest to its limit. Each figure is a share of the array's RMS. */
struct comparison {
    const struct array *array;
    double difference, allowed;
    bool is_of_roughness;
    size_t compared;   /* arrays */
    bool is_identical; /* all of them */
};

/* Before a run with this survey: asks it for the arrays, even if it finds them at rest. */
bool comparison_prepare(const struct reference *reference, const struct stage *stage,
                        const char *survey, struct error *error);

struct allowance {
    double tolerance; /* if above 0, the difference that is allowed, in place of all else */
    double steps;     /* the roughness may be that of so many last steps at most; or INFINITY */
    bool is_restart;
};

/* False if an array cannot be read. */
bool comparison_make(const struct reference *reference, const struct stage *stage,
                     const char *survey, struct allowance allowance, struct comparison *comparison,
                     struct error *error);

/* Rank 0's block as the codec finds it best: its type, and its shape if that is seen. */
struct codec_header comparison_layout(const struct stage *stage, const struct array *array);
