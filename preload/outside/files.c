#include "preload/outside/files.h"

#include "base/export.h"
#include "base/hash.h"
#include "base/table.h"
#include "preload/outside/journal.h"
#include "preload/program/modules.h"

#include <errno.h>
#include <fcntl.h>
#include <pthread.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum { DESCRIPTOR_BUCKETS = 4096, STANDARD_INPUT_UNIT = 5 };

static struct files files;
static struct table by_name;
static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static uint64_t uses;
static struct path start_folder;
static pid_t owner;
/* Lets close pass by without the lock, as it must for MPI's descriptors and in signal handlers. */
static atomic_int handles_in_bucket[DESCRIPTOR_BUCKETS];
static THREAD_LOCAL bool inside;
static THREAD_LOCAL int errno_outside;

/* Another library's constructor may open a file before this one runs. */
static __attribute__((constructor)) void note_start(void)
{
    if (owner || !modules_linked_with_mpi())
        return;
    owner = getpid();
    if (!getcwd(start_folder.text, sizeof start_folder.text))
        strcpy(start_folder.text, "."); // NOLINT(clang-analyzer-security.insecureAPI.strcpy)
}

/* A forked child may find the lock held, and after vfork it shares the tables. */
bool files_are_tracked(void)
{
    note_start();
    return owner && !inside && getpid() == owner;
}

struct files *files_lock(void)
{
    inside = true;
    errno_outside = errno;
    pthread_mutex_lock(&lock);
    return &files;
}

void files_unlock(void)
{
    files.lost_track |= files.all.failed || files.handles.failed;
    pthread_mutex_unlock(&lock);
    errno = errno_outside;
    inside = false;
}

static struct path join(const char *folder, const char *name)
{
    struct path path;
    bool alone = name[0] == '/' || strcmp(folder, ".") == 0;
    int length = snprintf(path.text, sizeof path.text, "%s%s%s", alone ? "" : folder,
                          alone ? "" : "/", name);
    if (length < 0 || (size_t)length >= sizeof path.text)
        path.text[0] = '\0';
    return path;
}

static struct path name_of(const char *path)
{
    size_t length = strlen(start_folder.text);
    if (strncmp(path, start_folder.text, length) != 0 || (path[length] && path[length] != '/'))
        return join(".", path);
    path += length + strspn(path + length, "/");
    return join(".", path[0] ? path : ".");
}

static struct path path_of_descriptor(int descriptor)
{
    struct path path;
    snprintf(path.text, sizeof path.text, "/proc/self/fd/%d", descriptor);
    return path;
}

static struct path name_of_folder(int folder)
{
    struct path path = {0};
    if (folder == AT_FDCWD
            ? !getcwd(path.text, sizeof path.text)
            : readlink(path_of_descriptor(folder).text, path.text, sizeof path.text - 1) < 0)
        return join(".", ".");
    return name_of(path.text);
}

struct path files_working_folder(void)
{
    return name_of_folder(AT_FDCWD);
}

struct path files_path(const char *name)
{
    return join(start_folder.text, name);
}

struct path files_path_of(const struct file *file)
{
    const struct handle *handle = files_handle_on(file);
    if (handle)
        return path_of_descriptor(handle->descriptor);
    return file->name ? files_path(file->name) : join(".", "");
}

static struct stamp stamp_from(const struct stat *status)
{
    return (struct stamp){status->st_ino, (uint64_t)status->st_size,
                          status->st_mtim.tv_sec * UINT64_C(1000000000) + status->st_mtim.tv_nsec};
}

struct stamp stamp_of(const char *path)
{
    struct stat status;
    bool regular = stat(path, &status) == 0 && S_ISREG(status.st_mode);
    return regular ? stamp_from(&status) : (struct stamp){0};
}

static struct handle *first_handle(void)
{
    return BYTES_ITEMS(files.handles, struct handle);
}

static size_t handle_count(void)
{
    return BYTES_COUNT(files.handles, struct handle);
}

static struct handle *handle_with(int descriptor)
{
    for (size_t i = 0; i < handle_count(); i++)
        if (first_handle()[i].descriptor == descriptor)
            return &first_handle()[i];
    return NULL;
}

const struct handle *files_handle_on(const struct file *file)
{
    for (size_t i = 0; i < handle_count(); i++)
        if (first_handle()[i].file == file)
            return &first_handle()[i];
    return NULL;
}

struct file *files_named(const char *name)
{
    const struct table_entry *entry = table_find(&by_name, hash_string(name, 0));
    return entry ? entry->pointer : NULL;
}

static struct file *add_file(const char *name)
{
    size_t size = name ? strlen(name) + 1 : 0;
    struct file *file = calloc(1, sizeof *file + size);
    struct table_entry *entry = file && name ? table_insert(&by_name, hash_string(name, 0)) : NULL;
    if (!file || (name && !entry)) {
        free(file);
        files.lost_track = true;
        return NULL;
    }
    if (name) {
        file->name = memcpy(file + 1, name, size);
        entry->pointer = file;
    }
    bytes_put(&files.all, &file, sizeof(struct file *));
    return file;
}

static struct file *use_file(const char *name, bool replaced)
{
    struct file *file = name ? files_named(name) : NULL;
    if (file)
        file->reopened = true;
    else if ((file = add_file(name)))
        file->replaced = replaced;
    if (file)
        file->last_use = ++uses;
    return file;
}

static void mark_written(struct file *file)
{
    file->written = file->rewritten = true;
}

/* Fortran and std::fstream open their input for writing too, so there only a change counts. */
static bool is_undecided(const struct handle *handle)
{
    return handle->file && handle->kind != HANDLE_UNIT &&
           (handle->flags & (O_ACCMODE | O_CREAT | O_TRUNC | O_APPEND)) == O_RDWR;
}

static bool notice_write(const struct handle *handle)
{
    bool changed =
        stamps_differ(handle->file->at_open, stamp_of(path_of_descriptor(handle->descriptor).text));
    if (changed)
        mark_written(handle->file);
    return changed;
}

void files_notice_writes(void)
{
    for (size_t i = 0; i < handle_count(); i++)
        if (is_undecided(&first_handle()[i]))
            notice_write(&first_handle()[i]);
}

static atomic_int *bucket_of(int descriptor)
{
    return &handles_in_bucket[(unsigned)descriptor % DESCRIPTOR_BUCKETS];
}

static void remove_handle(struct handle *handle)
{
    --*bucket_of(handle->descriptor);
    files.handles.size -= sizeof *handle;
    memmove(handle, handle + 1,
            (size_t)(first_handle() + handle_count() - handle) * sizeof *handle);
}

static void add_handle(struct handle handle)
{
    struct handle *closed_unseen = handle_with(handle.descriptor);
    if (closed_unseen)
        remove_handle(closed_unseen);
    ++*bucket_of(handle.descriptor);
    bytes_put(&files.handles, &handle, sizeof handle);
}

struct opening files_note_opening(int folder, const char *path)
{
    struct opening opening = {.existed = true};
    if (!path)
        return opening;
    files_lock();
    while (path[0] == '.' && path[1] == '/')
        path += 1 + strspn(path + 1, "/");
    opening.name =
        strdup((path[0] == '/' ? name_of(path) : join(name_of_folder(folder).text, path)).text);
    files.lost_track |= !opening.name;
    struct stat status;
    if (journal_is_kept())
        opening.existed =
            fstatat(folder, path, &status, AT_SYMLINK_NOFOLLOW) == 0 || errno != ENOENT;
    files_unlock();
    return opening;
}

/* /dev/stdout and its kind lead to a file that is the launcher's. */
static bool is_borrowed(const char *name)
{
    return name && (strncmp(name, "/proc/", 6) == 0 || strncmp(name, "/sys/", 5) == 0 ||
                    strncmp(name, "/dev/std", 8) == 0 || strncmp(name, "/dev/fd/", 8) == 0);
}

static void note_use(const struct handle *handle, struct stamp stamp, bool existed)
{
    struct file *file = handle->file;
    file->at_open = stamp;
    if ((handle->flags & O_ACCMODE) == O_RDONLY) {
        file->read = true;
    } else if (!existed) {
        mark_written(file);
        journal_note(file, JOURNAL_ABSENT);
    } else if (handle->flags & (O_TRUNC | O_EXCL) || !file->name) {
        mark_written(file);
    } else if (handle->kind != HANDLE_UNIT && !is_undecided(handle)) {
        mark_written(file);
        journal_note(file, stamp.size);
    }
}

void files_note_opened(struct opening opening, struct handle handle)
{
    struct stat status;
    files_lock();
    if (handle.descriptor >= 0 && fstat(handle.descriptor, &status) == 0) {
        if (S_ISREG(status.st_mode) && !is_borrowed(opening.name))
            handle.file = use_file(opening.name, handle.flags & (O_TRUNC | O_EXCL));
        if (handle.file)
            note_use(&handle, stamp_from(&status), opening.existed);
        add_handle(handle);
    }
    free(opening.name);
    files_unlock();
}

void files_note_renamed(struct opening target, bool succeeded)
{
    files_lock();
    bool regular = succeeded && target.name && stamp_of(files_path(target.name).text).inode;
    struct file *file = regular ? use_file(target.name, true) : NULL;
    if (file)
        mark_written(file);
    if (file && !target.existed)
        journal_note(file, JOURNAL_ABSENT);
    free(target.name);
    files_unlock();
}

void files_note_use(int folder, const char *path, enum file_use use)
{
    struct opening opening = files_note_opening(folder, path);
    files_lock();
    struct stamp stamp = opening.name ? stamp_of(files_path(opening.name).text) : (struct stamp){0};
    struct file *file = opening.name ? use_file(opening.name, use == USE_DISCARD) : NULL;
    if (file && use == USE_READ)
        file->read = true;
    else if (file)
        mark_written(file);
    if (file && use == USE_WRITE)
        journal_note(file, opening.existed ? stamp.size : JOURNAL_ABSENT);
    free(opening.name);
    files_unlock();
}

static bool may_be_handle(int descriptor)
{
    return descriptor >= 0 && *bucket_of(descriptor) && files_are_tracked();
}

void files_note_closing(int descriptor)
{
    if (!may_be_handle(descriptor))
        return;
    files_lock();
    struct handle *handle = handle_with(descriptor);
    if (handle && is_undecided(handle)) {
        if (handle->stream)
            fflush(handle->stream);
        handle->file->read |= !notice_write(handle);
    }
    if (handle)
        remove_handle(handle);
    files_unlock();
}

void files_note_duplicate(int descriptor, int copy)
{
    if (copy < 0 || !may_be_handle(descriptor))
        return;
    files_lock();
    const struct handle *handle = handle_with(descriptor);
    FILE *standard[] = {stdin, stdout, stderr};
    FILE *stream = copy <= STDERR_FILENO ? standard[copy] : NULL;
    if (handle)
        add_handle((struct handle){stream ? HANDLE_STREAM : HANDLE_DESCRIPTOR, copy, handle->flags,
                                   stream, .file = handle->file});
    files_unlock();
}

void files_note_stream(int descriptor, FILE *stream)
{
    if (!stream || !may_be_handle(descriptor))
        return;
    files_lock();
    struct handle *handle = handle_with(descriptor);
    if (handle) {
        handle->kind = HANDLE_STREAM;
        handle->stream = stream;
        handle->number = 0;
    }
    files_unlock();
}

void files_note_transfer(int unit, bool writing)
{
    if (!files_are_tracked())
        return;
    files_lock();
    bool is_standard_read = unit == STANDARD_INPUT_UNIT && !writing;
    for (size_t i = 0; i < handle_count(); i++) {
        struct handle *handle = &first_handle()[i];
        if (handle->kind != HANDLE_UNIT || handle->unit.number != unit || !handle->file)
            continue;
        is_standard_read = false;
        if (!writing) {
            handle->file->read = true;
        } else if ((handle->flags & O_ACCMODE) != O_RDONLY) {
            mark_written(handle->file);
            if (!handle->has_written)
                journal_note(handle->file, handle->file->at_open.size);
            handle->has_written = true;
        }
    }
    files.standard_reads += is_standard_read;
    files_unlock();
}

void files_take_baseline(void)
{
    files_notice_writes();
    for (size_t i = 0; i < handle_count(); i++)
        first_handle()[i].number = i + 1;
    for (size_t i = 0; i < BYTES_COUNT(files.all, struct file *); i++) {
        struct file *file = BYTES_ITEMS(files.all, struct file *)[i];
        file->early = true;
        file->rewritten = file->written && files_handle_on(file);
        if (file->written)
            file->at_baseline = stamp_of(files_path_of(file).text);
    }
}
