/* Launching the user's command under libtlc.so, once or many times. The settings are this process's
 * TLC_* variables at the time of each launch. */
#pragma once

#include "cli/history.h"
#include "cli/launcher.h"

struct job {
    char *const *command; /* ends with NULL */
    struct launcher launcher;
    char library[4096];
    off_t input_offset; /* at which each launch reads standard input; -1 if it cannot be rewound */
    int output, errors; /* descriptors for the job's two streams; at first this process's own */
    double time_limit;  /* seconds, after which a launch is ended; 0 for none */
};

struct job_outcome {
    int status;       /* as a shell gives it */
    int signal;       /* that ended the launcher or a rank, as far as the status tells; or 0 */
    bool interrupted; /* this process was told to stop, and passed that on */
    bool timed_out;
    struct history history; /* of this launch alone; it has none if libtlc saw no MPI program */
};

/* Finds libtlc.so beside the running tlc, or in the lib folder beside its bin. */
bool job_prepare(struct job *job, char *const *command, struct error *error);

/* Returns when the launch has ended, and forwards signals meanwhile. `directory` is the TLC_DIR in
 * force. The caller frees the outcome's history. */
bool job_launch(const struct job *job, const char *directory, struct job_outcome *outcome,
                struct error *error);
