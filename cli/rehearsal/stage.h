/* Launching the user's command again and again in a scratch folder, with its output kept aside.
 * The user's own checkpoints are never read or touched. */
#pragma once

#include "cli/job.h"
#include "config/settings.h"

#define KEEP_FLAG                                                                                  \
    {                                                                                              \
        "keep", NULL, "keep each run's output and checkpoints", 0                                  \
    }

struct path {
    char text[4096 + 256];
};

struct stage {
    struct job job;
    struct settings settings; /* the user's */
    struct path folder;
    size_t runs, most_runs; /* the second is for the progress line */
    bool keep;              /* the folder, afterwards */
};

/* What a launch is told beyond the user's settings. A zero or NULL asks for nothing. */
struct script {
    const char *checkpoints; /* the subfolder that is its TLC_DIR */
    const char *survey;      /* a subfolder too */
    uint64_t save_at, kill_at;
};

/* The stage is zeroed but for its settings. Says that the program will run up to `most_runs` times.
 */
bool stage_open(struct stage *stage, char *const *command, size_t most_runs, bool keep,
                struct error *error);
void stage_close(struct stage *stage);

/* Of a file in the scratch folder. */
struct path stage_path(const struct stage *stage, const char *format, ...)
    __attribute__((format(printf, 2, 3)));

/* False if the rehearsal cannot go on, as after a signal. The first launch sets the time limit of
 * the others. The caller frees the outcome's history. */
bool stage_launch(struct stage *stage, struct script script, struct job_outcome *outcome,
                  struct error *error);

/* The last thing that libtlc said in the latest launch that starts with `kind`; "" if nothing. */
struct error stage_last_message(const struct stage *stage, const char *kind);
/* Copies the end of the latest launch's output to standard error. */
void stage_show_output(const struct stage *stage);

/* Removes a subfolder, unless all is to be kept. */
void stage_discard(const struct stage *stage, const char *name);
