/* Writes a checkpoint's files on a thread that makes no MPI call and takes no signal. */
#pragma once

#include "store/folder.h"
#include "store/thread.h"

struct write_job {
    unsigned levels; /* that are lost if it fails; it is skipped once they all are */
    const struct folder *folder;
    struct file_name name;
    const struct bytes *lent; /* what to write; if NULL, `owned`, which the writer frees */
    struct bytes owned;
    const struct part *rest; /* whose sections follow; may be NULL */
};

/* Zero it, set `levels`, add jobs, start it, and always finish it. */
struct writer {
    unsigned levels;    /* that have not failed */
    struct error error; /* of the first failure */
    double end;         /* clock_seconds() when the last job ended */
    struct bytes jobs;
    struct pace pace;
    pthread_t thread;
    bool has_thread;
    atomic_bool done;
};

void writer_add(struct writer *writer, struct write_job job);
/* Gives these levels up. Not while the thread runs. */
void writer_fail(struct writer *writer, unsigned levels, const struct error *error);
void writer_start(struct writer *writer, double bandwidth);
bool writer_is_done(struct writer *writer);
/* Waits for the thread. With `abandon` it stops at its next step. May be called again. */
void writer_finish(struct writer *writer, bool abandon);
