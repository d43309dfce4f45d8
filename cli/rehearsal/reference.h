/* The undisturbed run, as its survey describes it (preload/survey/survey.h). */
#pragma once

#include "cli/rehearsal/stage.h"
#include "codec/codec.h"

#define REFERENCE_SURVEY "reference"

/* One that the loop changes. Its measures are RMS values over all ranks, in the last solve. */
struct array {
    const char *key;
    const char *at, *where; /* for a registration and for people; "" if rank 0 cannot say */
    enum value_type type;
    double bytes, birth;
    double rms, moving_rms, last_step, last_roughness;
    double path, fifth, roughness; /* how far it moved: in all, and in the last fifth */
    double solves, earlier_share;  /* the second of the passes, before the last solve */
    bool overwritten;              /* after the loop, so that only a sample is known */
    bool is_busy;                  /* it changes in most passes */
    bool dies_down;                /* its steps do */
    bool converges;                /* to something other than zero */
};

struct reference {
    json_t *surveys;     /* each rank's events */
    struct bytes arrays; /* of struct array, in the order of allocation */
    size_t ranks;
    const json_t *launch, *loop; /* the longest loop */
    double passes;
    double driven_iterations; /* as an adapter or tlc.h counts them; 0 if neither was at work */
    bool is_recurrence;       /* by the library's own rule */
    struct history history;
};

/* Runs the program. Shows its output if it fails. */
bool reference_run(struct reference *reference, struct stage *stage, struct error *error);
void reference_free(struct reference *reference);

/* NULL past the last. */
const struct array *reference_array(const struct reference *reference, size_t index);
/* The first of the largest, or NULL. */
const struct array *reference_solution(const struct reference *reference);
/* Whether it converges, and is no mere buffer for the edges of one that does. */
bool reference_is_solution(const struct reference *reference, const struct array *array);
/* A place at which the solution may exist, as an event with "at" and "where"; NULL past the last.
 */
const json_t *reference_guess(const struct reference *reference, size_t index);

/* As the settings count them: those of the longest loop, unless it is driven. */
double reference_iterations(const struct reference *reference);
/* The iteration at this share of them. */
uint64_t reference_iteration(const struct reference *reference, double share);
/* The passes of all loops up to an iteration. */
double reference_passes_until(const struct reference *reference, double iteration);

/* "passes" or "driven_iterations" in another run's survey; NAN if it is not complete. */
double survey_total(const struct stage *stage, const char *survey, const char *key);
