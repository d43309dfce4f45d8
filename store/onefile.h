/* The shared level as one file, written through MPI-IO. Only the main thread may call MPI, so it
 * hands the bytes to the file system; a thread then waits for the disk. */
#pragma once

#include "store/folder.h"
#include "store/team.h"
#include "store/thread.h"

struct onefile {
    enum { ONEFILE_UNUSED, ONEFILE_WRITING, ONEFILE_SYNCING, ONEFILE_DONE } stage;
    const struct team *team;
    const struct folder *folder;
    const struct bytes *image;
    struct file_name name;
    MPI_File file;
    int descriptor; /* of the same file, to sync it without MPI */
    uint64_t offset, written;
    double bandwidth, start, end;
    pthread_t thread;
    bool has_thread;
    atomic_bool synced;
    struct error error; /* "" while all is well */
};

/* Collective. On failure nothing is left, and `onefile` stays unused. The arguments must last until
 * onefile_end. */
bool onefile_begin(struct onefile *onefile, const struct team *team, const struct folder *folder,
                   struct checkpoint_id id, const struct bytes *image, double bandwidth,
                   struct error *error);

/* Not collective. Writes what TLC_BANDWIDTH allows by now. True once this rank has no more to do.
 */
bool onefile_advance(struct onefile *onefile);

/* Collective if in use. Renames the file if all ranks wrote their part. False if this rank knows of
 * a failure. */
bool onefile_end(struct onefile *onefile, bool abandon, struct error *error);
