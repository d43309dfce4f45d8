/* The TLC_* environment variables. One table declares each with its default and help. */
#pragma once

#include "base/log.h"
#include "policy/bound.h"
#include "policy/interval.h"
#include "store/options.h"
#include "store/part.h"

struct rehearsal {
    enum { REHEARSE_NOTHING, REHEARSE_AT_ITERATION, REHEARSE_AT_RANDOM } kind;
    uint64_t iteration;
    double mean_seconds;
    uint64_t seed; /* 0: from the clock */
};

/* Plain data with no pointer, so that rank 0 can broadcast it. */
struct settings {
    struct store_options store;
    char registration[4096]; /* "" if there is none */
    char survey[4096];       /* a folder, or "" */
    double mtti;
    struct interval interval;
    bool has_resume, has_bound;
    enum resume_mode resume;
    struct bound bound;
    enum codec_kind codec;
    bool fresh;
    double deadline; /* Unix seconds by which the job must have stopped; 0: none */
    struct rehearsal fail;
    enum log_level log;
};

/* `environment` is as `environ`. An empty variable is unset, and an unknown one that starts with
 * TLC_ is an error. The error names the variable, its value and what is allowed. */
bool settings_read(struct settings *settings, char *const *environment, struct error *error);

struct setting {
    const char *name;
    const char *fallback; /* the default, in words where it is not a plain value */
    const char *help;
};

/* The rows of the table, in the manual's order; NULL past the last. */
const struct setting *setting_at(size_t index);
