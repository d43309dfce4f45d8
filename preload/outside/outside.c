#include "preload/outside/outside.h"

#include "base/hash.h"
#include "preload/outside/files.h"
#include "preload/outside/fortran.h"
#include "preload/outside/generators.h"
#include "preload/outside/gpu.h"
#include "preload/outside/interpreter.h"
#include "preload/outside/journal.h"
#include "preload/outside/positions.h"
#include "preload/outside/results.h"
#include "preload/outside/threads.h"

#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <unistd.h>

enum { PIPE_SAMPLE = 256 };

static struct path folder_at_baseline;
static uint64_t pipes_at_baseline;

static uint64_t mix_reading(uint64_t hash, const FILE *stream)
{
    size_t filled = (size_t)(stream->_IO_read_end - stream->_IO_read_base);
    return hash_bytes(stream->_IO_read_base, filled < PIPE_SAMPLE ? filled : PIPE_SAMPLE,
                      hash_mix(hash, (uintptr_t)stream->_IO_read_ptr));
}

/* Changes when the program reads on in standard input or a pipe, where no relaunch can seek. */
static uint64_t hash_pipes(const struct files *files)
{
    bool input_is_file = false;
    uint64_t hash = files->standard_reads;
    for (size_t i = 0; i < BYTES_COUNT(files->handles, struct handle); i++) {
        const struct handle *handle = &BYTES_ITEMS(files->handles, struct handle)[i];
        input_is_file |= handle->stream == stdin;
        if (handle->kind == HANDLE_PIPE && (handle->flags & O_ACCMODE) == O_RDONLY)
            hash = mix_reading(hash, handle->stream);
    }
    return input_is_file ? hash : mix_reading(hash, stdin);
}

static enum obstacle files_obstacle(void)
{
    const struct files *files = files_lock();
    enum obstacle obstacle = files->lost_track ? OBSTACLE_LOST_TRACK : OBSTACLE_NONE;
    for (size_t i = 0; i < BYTES_COUNT(files->handles, struct handle); i++) {
        const struct handle *handle = &BYTES_ITEMS(files->handles, struct handle)[i];
        if (handle->kind == HANDLE_COMPRESSED)
            obstacle = obstacle_max(obstacle, OBSTACLE_COMPRESSED_FILE);
        else if (!handle->number)
            obstacle = obstacle_max(obstacle, OBSTACLE_NEW_FILE);
    }
    if (hash_pipes(files) != pipes_at_baseline)
        obstacle = obstacle_max(obstacle, OBSTACLE_PIPE);
    files_unlock();
    return obstacle;
}

enum obstacle outside_obstacle(void)
{
    if (gpu_is_used())
        return OBSTACLE_GPU;
    if (interpreter_is_running())
        return OBSTACLE_PYTHON;
    enum obstacle obstacle = fortran_is_transferring() ? OBSTACLE_IN_TRANSFER : OBSTACLE_NONE;
    return obstacle_max(obstacle, obstacle_max(threads_obstacle(), files_obstacle()));
}

void outside_note_file(const char *path, bool changes)
{
    if (files_are_tracked())
        files_note_use(AT_FDCWD, path, changes ? USE_WRITE : USE_READ);
}

void outside_keep_journal(const char *path)
{
    files_lock();
    journal_use(path);
    files_unlock();
}

void outside_take_baseline(void)
{
    threads_take_baseline();
    pipes_at_baseline = hash_pipes(files_lock());
    files_take_baseline();
    folder_at_baseline = files_working_folder();
    files_unlock();
}

static struct bytes copy_handles(void)
{
    struct bytes copy = {0};
    const struct files *files = files_lock();
    bytes_put(&copy, files->handles.data, files->handles.size);
    files_unlock();
    return copy;
}

static void save_working_folder(struct bytes *record)
{
    struct path folder = files_working_folder();
    bytes_put_string(record, strcmp(folder.text, folder_at_baseline.text) ? folder.text : "");
}

static bool restore_working_folder(struct reader *record, struct error *error)
{
    const char *folder = reader_string(record);
    return !folder[0] || chdir(files_path(folder).text) == 0 ||
           failure(error, "cannot go back to the folder %s: %s", folder, strerror(errno));
}

bool outside_save(MPI_Comm comm, struct bytes *record, struct error *error)
{
    struct team team = team_of(comm);
    struct bytes handles = copy_handles(), positions = {0};
    bool saved = positions_save(&handles, &positions, error);
    bytes_put_blob(record, positions.data, positions.size);
    record->failed |= handles.failed || positions.failed;
    bytes_free(&positions);
    bytes_free(&handles);
    if (!team_agree(&team, saved, error))
        return false;
    const struct files *files = files_lock();
    files_notice_writes();
    journal_save(record);
    saved = results_save(&team, files, record, error);
    files_unlock();
    save_working_folder(record);
    generators_save(record);
    return team_agree(&team, saved && (!record->failed || failure(error, "out of memory")), error);
}

static bool restore_files(const struct team *team, struct reader *record, uint64_t until,
                          struct error *error)
{
    const struct files *files = files_lock();
    journal_restore(team, record, until);
    bool restored = results_restore(team, files, record, error);
    files_unlock();
    return restored;
}

/* Each step ends on all ranks before the next begins, because they may share a file. */
bool outside_restore(MPI_Comm comm, struct reader *record, uint64_t until, struct error *error)
{
    struct team team = team_of(comm);
    struct bytes handles = copy_handles();
    struct reader positions = reader_blob(record);
    bool restored =
        team_agree(&team, positions_release(&handles, positions, error), error) &&
        team_agree(&team, restore_files(&team, record, until, error), error) &&
        team_agree(&team,
                   positions_restore(&handles, positions, error) &&
                       restore_working_folder(record, error) && generators_restore(record, error) &&
                       (!record->failed || failure(error, "the record of files is malformed")),
                   error);
    bytes_free(&handles);
    return restored;
}

void outside_carry_on(MPI_Comm comm, uint64_t until)
{
    struct team team = team_of(comm);
    files_lock();
    journal_undo(&team, until);
    files_unlock();
}
