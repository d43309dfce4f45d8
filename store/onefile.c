#include "store/onefile.h"

#include "base/clock.h"
#include "store/image.h"

#include <fcntl.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

enum {
    /* No two ranks share a page, which clients of a network file system write back whole. */
    ALIGNMENT = 64 << 10,
    LONGEST_WRITE = 256 << 20,
};

static uint64_t aligned(uint64_t size)
{
    return (size + ALIGNMENT - 1) / ALIGNMENT * ALIGNMENT;
}

static bool mpi_succeeded(const struct onefile *onefile, int result, const char *action,
                          struct error *error)
{
    if (result == MPI_SUCCESS)
        return true;
    char text[MPI_MAX_ERROR_STRING] = "";
    int length;
    REAL(Error_string)(result, text, &length);
    return failure(error, "MPI-IO cannot %s %s/%s: %s", action, onefile->folder->path,
                   onefile->name.text, text);
}

/* Collective. Rank 0 makes the file, so that it is private, and writes the index. */
static bool create(struct onefile *onefile, const struct file_name *temporary, struct error *error)
{
    const struct team *team = onefile->team;
    uint64_t room = aligned(onefile->image->size);
    REAL(Scan)(&room, &onefile->offset, 1, MPI_UINT64_T, MPI_SUM, team->comm);
    onefile->offset += aligned(INDEX_HEADER_SIZE + (uint64_t)team->size * INDEX_ENTRY_SIZE) - room;
    uint64_t place[2] = {onefile->offset, onefile->image->size};
    uint64_t *places = team->rank == 0 ? calloc((size_t)team->size, sizeof place) : NULL;
    if (!team_all(team, team->rank != 0 || places)) {
        free(places);
        return failure(error, "out of memory");
    }
    REAL(Gather)(place, 2, MPI_UINT64_T, places, 2, MPI_UINT64_T, 0, team->comm);
    bool made = true;
    if (team->rank == 0) {
        struct bytes index = index_encode(places, (uint32_t)team->size);
        onefile->descriptor =
            folder_open_file(onefile->folder, temporary, O_WRONLY | O_CREAT | O_EXCL, NULL, error);
        made =
            onefile->descriptor >= 0 &&
            ((!index.failed && file_write(onefile->descriptor, index.data, index.size, 0, NULL)) ||
             folder_failure(onefile->folder, temporary, "write", error));
        bytes_free(&index);
    }
    free(places);
    return team_agree(team, made, error);
}

/* Collective. MPI_File_open can hang if it fails on some ranks only, so each tries first. */
static bool open_on_all(struct onefile *onefile, const struct file_name *temporary,
                        struct error *error)
{
    const struct team *team = onefile->team;
    if (team->rank != 0)
        onefile->descriptor = folder_open_file(onefile->folder, temporary, O_WRONLY, NULL, error);
    bool writable =
        onefile->descriptor >= 0 && (file_may_reach(onefile->offset + onefile->image->size) ||
                                     folder_failure(onefile->folder, temporary, "write", error));
    if (!team_agree(team, writable, error))
        return false;
    char path[PATH_SIZE + sizeof temporary->text];
    snprintf(path, sizeof path, "%s/%s", onefile->folder->path, temporary->text);
    /* The program may have made errors on files fatal, which a new file would inherit. */
    MPI_Errhandler programs;
    REAL(File_get_errhandler)(MPI_FILE_NULL, &programs);
    REAL(File_set_errhandler)(MPI_FILE_NULL, MPI_ERRORS_RETURN);
    int result = REAL(File_open)(team->comm, path, MPI_MODE_WRONLY, MPI_INFO_NULL, &onefile->file);
    REAL(File_set_errhandler)(MPI_FILE_NULL, programs);
    REAL(Errhandler_free)(&programs);
    return team_agree(team, mpi_succeeded(onefile, result, "open", error), error);
}

bool onefile_begin(struct onefile *onefile, const struct team *team, const struct folder *folder,
                   struct checkpoint_id id, const struct bytes *image, double bandwidth,
                   struct error *error)
{
    *onefile = (struct onefile){.team = team,
                                .folder = folder,
                                .image = image,
                                .name = file_name_of(id, FILE_ALL, 0),
                                .descriptor = -1,
                                .bandwidth = bandwidth,
                                .start = clock_seconds()};
    struct file_name temporary = file_name_temporary(onefile->name);
    if (create(onefile, &temporary, error) && open_on_all(onefile, &temporary, error)) {
        onefile->stage = ONEFILE_WRITING;
        return true;
    }
    if (onefile->descriptor >= 0)
        close(onefile->descriptor);
    if (team->rank == 0)
        folder_remove(folder, &temporary);
    return false;
}

/* Writes what the bandwidth allows by now. The calls block, because a non-blocking write that meets
 * a full disk crashes Open MPI 4.1. */
static bool write_due(struct onefile *onefile)
{
    double due = (double)onefile->image->size;
    if (onefile->bandwidth > 0)
        due = fmin(due, floor((clock_seconds() - onefile->start) * onefile->bandwidth));
    while ((double)onefile->written < due) {
        int size = (int)fmin(due - (double)onefile->written, LONGEST_WRITE);
        uint64_t offset = onefile->offset + onefile->written;
        MPI_Status status = {0};
        int result =
            REAL(File_write_at)(onefile->file, (MPI_Offset)offset,
                                onefile->image->data + onefile->written, size, MPI_BYTE, &status);
        if (!mpi_succeeded(onefile, result, "write", &onefile->error))
            return false;
        /* Open MPI reports a failed write only by its count. */
        int count = 0;
        REAL(Get_count)(&status, MPI_BYTE, &count);
        if (count <= 0 || count > size)
            return failure(&onefile->error, "MPI-IO cannot write %s/%s: is the disk full?",
                           onefile->folder->path, onefile->name.text);
        onefile->written += (uint64_t)count;
    }
    return true;
}

static void *sync_file(void *argument)
{
    struct onefile *onefile = argument;
    if (fsync(onefile->descriptor) != 0)
        folder_failure(onefile->folder, &onefile->name, "write", &onefile->error);
    onefile->end = clock_seconds();
    atomic_store(&onefile->synced, true);
    return NULL;
}

static void advance_writes(struct onefile *onefile)
{
    if (!write_due(onefile)) {
        onefile->stage = ONEFILE_DONE;
    } else if (onefile->written == onefile->image->size) {
        onefile->stage = ONEFILE_SYNCING;
        onefile->has_thread = quiet_thread_start(&onefile->thread, sync_file, onefile);
        if (!onefile->has_thread)
            sync_file(onefile);
    }
}

bool onefile_advance(struct onefile *onefile)
{
    if (onefile->stage == ONEFILE_WRITING)
        advance_writes(onefile);
    if (onefile->stage == ONEFILE_SYNCING && atomic_load(&onefile->synced))
        onefile->stage = ONEFILE_DONE;
    return onefile->stage == ONEFILE_UNUSED || onefile->stage == ONEFILE_DONE;
}

bool onefile_end(struct onefile *onefile, bool abandon, struct error *error)
{
    if (onefile->stage == ONEFILE_UNUSED)
        return true;
    if (onefile->has_thread)
        pthread_join(onefile->thread, NULL);
    *error = onefile->error;
    bool written = !error->text[0] &&
                   (atomic_load(&onefile->synced) || failure(error, "the write was abandoned"));
    if (!abandon)
        written &= mpi_succeeded(onefile, REAL(File_sync)(onefile->file), "sync", error);
    written &= mpi_succeeded(onefile, REAL(File_close)(&onefile->file), "close", error);
    if (close(onefile->descriptor) != 0)
        written = folder_failure(onefile->folder, &onefile->name, "write", error);
    onefile->stage = ONEFILE_UNUSED;
    if (!team_all(onefile->team, written) || onefile->team->rank != 0)
        return written;
    return folder_publish(onefile->folder, &onefile->name, error);
}
