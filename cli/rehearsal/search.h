/* Which registrations `tlc learn` tries, in what order, and which it keeps. */
#pragma once

#include "cli/rehearsal/candidate.h"
#include "policy/model.h"

enum { SEARCH_MOST_RUNS = 30 };

#define FIXED_ITERATIONS "the number of iterations is fixed, so a restart saves none of them"

struct search {
    struct judge judge;
    double mtti, bandwidth; /* of all ranks */
    bool has_mode;          /* only this one may be chosen */
    enum resume_mode mode;

    bool needs_no_registration; /* then nothing else is tried */
    struct trial unregistered;
    double iteration_seconds;
    size_t count;
    struct candidate candidates[SEARCH_MOST_RUNS]; /* the first is `exact` */
    const struct candidate *chosen;                /* NULL if none works */
};

/* `reference` is the judge's. False if the rehearsal cannot go on. */
bool search_run(struct search *search, struct reference *reference, struct error *error);

/* Theorem 1: the extra iterations up to which a candidate beats `exact`. NAN if either failed. */
double search_max_extra_iterations(const struct search *search, const struct candidate *candidate);

/* When the choice is not lossy. */
const char *search_why_not_lossy(const struct search *search);
/* Why `restart` was not tried; NULL if it was. */
const char *search_why_no_restart(const struct search *search);
