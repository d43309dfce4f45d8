#include "store/folder.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <unistd.h>

/* Syncing as it goes bounds how long an abandoned write holds up the program's exit. */
enum { SYNC_STEP = 64 << 20 };

static bool path_failure(const char *action, const char *path, struct error *error)
{
    int cause = errno;
    error_set(error, "cannot %s %s: %s", action, path, strerror(cause));
    errno = cause;
    return false;
}

bool folder_failure(const struct folder *folder, const struct file_name *name, const char *action,
                    struct error *error)
{
    char path[PATH_SIZE + sizeof name->text];
    snprintf(path, sizeof path, "%s/%s", folder->path, name->text);
    return path_failure(action, path, error);
}

bool directory_make(const char *directory, struct error *error)
{
    struct stat status;
    if (stat(directory, &status) == 0 && S_ISDIR(status.st_mode))
        return true;
    char path[PATH_SIZE];
    snprintf(path, sizeof path, "%s", directory);
    for (char *slash = strchr(path, '/'); slash && slash[1]; slash = strchr(slash + 1, '/')) {
        *slash = '\0';
        mkdir(path, 0777);
        *slash = '/';
    }
    if (mkdir(directory, 0700) != 0 && errno != EEXIST)
        return path_failure("make the folder", directory, error);
    if (stat(directory, &status) != 0)
        return path_failure("use", directory, error);
    errno = ENOTDIR;
    return S_ISDIR(status.st_mode) || path_failure("use", directory, error);
}

typedef void (*note_name)(const char *text, struct bytes *names);

/* Takes `descriptor` over. */
static bool list(int descriptor, const char *path, note_name note, struct bytes *names,
                 struct error *error)
{
    DIR *stream = descriptor < 0 ? NULL : fdopendir(descriptor);
    if (!stream) {
        path_failure("list", path, error);
        if (descriptor >= 0)
            close(descriptor);
        return false;
    }
    errno = 0;
    for (const struct dirent *entry; (entry = readdir(stream)); errno = 0)
        note(entry->d_name, names);
    if (names->failed)
        errno = ENOMEM;
    bool listed = errno == 0 || path_failure("list", path, error);
    closedir(stream);
    return listed;
}

static void note_problem(const char *text, struct bytes *names)
{
    struct problem_name name;
    if (problem_name_parse(text, &name))
        bytes_put(names, &name, sizeof name);
}

static void note_file(const char *text, struct bytes *names)
{
    struct file_name name;
    if (file_name_parse(text, &name))
        bytes_put(names, &name, sizeof name);
}

static int by_text(const void *a, const void *b)
{
    return strcmp(((const struct problem_name *)a)->text, ((const struct problem_name *)b)->text);
}

bool directory_list(const char *directory, struct bytes *names, struct error *error)
{
    int descriptor = open(directory, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (!list(descriptor, directory, note_problem, names, error))
        return false;
    if (names->size)
        qsort(names->data, BYTES_COUNT(*names, struct problem_name), sizeof(struct problem_name),
              by_text);
    return true;
}

bool folder_list(const struct folder *folder, struct bytes *names, struct error *error)
{
    return !folder->is_open ||
           list(openat(folder->descriptor, ".", O_RDONLY | O_DIRECTORY | O_CLOEXEC), folder->path,
                note_file, names, error);
}

static void folder_name(struct folder *folder, const char *directory, struct problem_name name)
{
    folder->is_open = false;
    snprintf(folder->path, sizeof folder->path, "%s/%s", directory, name.text);
}

bool folder_open(struct folder *folder, const char *directory, struct problem_name name,
                 struct error *error)
{
    folder_name(folder, directory, name);
    folder->descriptor = open(folder->path, O_RDONLY | O_DIRECTORY | O_NOFOLLOW | O_CLOEXEC);
    struct stat status;
    if (folder->descriptor < 0) {
        path_failure("open", folder->path, error);
        if (lstat(folder->path, &status) != 0)
            return false;
    } else if (fstat(folder->descriptor, &status) != 0) {
        path_failure("open", folder->path, error);
        close(folder->descriptor);
        return false;
    } else if (status.st_uid == geteuid()) {
        folder->is_open = true;
        return true;
    } else {
        close(folder->descriptor);
    }
    if (S_ISLNK(status.st_mode))
        error_set(error, "%s is a link", folder->path);
    else if (status.st_uid != geteuid())
        error_set(error, "%s belongs to another user (uid %u)", folder->path, status.st_uid);
    return false;
}

/* A file's own sync does not make its name last. Some file systems cannot sync a folder. */
static bool sync_names(int descriptor)
{
    return fsync(descriptor) == 0 || errno == EINVAL || errno == ENOTSUP || errno == ENOSYS;
}

bool folder_make(struct folder *folder, const char *directory, struct problem_name name,
                 struct error *error)
{
    if (folder_open(folder, directory, name, NULL))
        return true;
    if (!directory_make(directory, error))
        return false;
    if (mkdir(folder->path, 0700) != 0 && errno != EEXIST)
        return path_failure("make the folder", folder->path, error);
    int above = open(directory, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (above >= 0) {
        sync_names(above);
        close(above);
    }
    return folder_open(folder, directory, name, error);
}

void folder_close(struct folder *folder)
{
    if (folder->is_open)
        close(folder->descriptor);
    folder->is_open = false;
}

void folder_discard(struct folder *folder)
{
    bool ours = folder->is_open;
    folder_close(folder);
    if (ours)
        rmdir(folder->path);
}

int folder_open_file(const struct folder *folder, const struct file_name *name, int flags,
                     uint64_t *size, struct error *error)
{
    errno = ENOENT;
    /* Without O_NONBLOCK, a FIFO under that name would hang the open. */
    flags |= O_NOFOLLOW | O_NONBLOCK | O_CLOEXEC;
    int file = folder->is_open ? openat(folder->descriptor, name->text, flags, 0600) : -1;
    struct stat status;
    if (file < 0 && errno == ELOOP) {
        error_set(error, "%s/%s is a link", folder->path, name->text);
    } else if (file < 0 || fstat(file, &status) != 0) {
        folder_failure(folder, name, flags & O_CREAT ? "create" : "open", error);
    } else if (status.st_uid != geteuid()) {
        error_set(error, "%s/%s belongs to another user (uid %u)", folder->path, name->text,
                  status.st_uid);
    } else if (!S_ISREG(status.st_mode) || ((flags & O_WRONLY) && status.st_nlink > 1)) {
        error_set(error, "%s/%s is not a plain file", folder->path, name->text);
    } else {
        if (size)
            *size = (uint64_t)status.st_size;
        fcntl(file, F_SETFL, flags & O_APPEND);
        return file;
    }
    if (file >= 0) {
        close(file);
        errno = EPERM;
    }
    return -1;
}

bool folder_has(const struct folder *folder, const struct file_name *name, uint64_t *size)
{
    struct stat status;
    if (!folder->is_open ||
        fstatat(folder->descriptor, name->text, &status, AT_SYMLINK_NOFOLLOW) != 0)
        return false;
    if (size)
        *size = (uint64_t)status.st_size;
    return S_ISREG(status.st_mode) && status.st_uid == geteuid();
}

bool folder_remove(const struct folder *folder, const struct file_name *name)
{
    return !folder_has(folder, name, NULL) || unlinkat(folder->descriptor, name->text, 0) == 0 ||
           errno == ENOENT;
}

bool folder_publish(const struct folder *folder, const struct file_name *name, struct error *error)
{
    struct file_name temporary = file_name_temporary(*name);
    if (renameat(folder->descriptor, temporary.text, folder->descriptor, name->text) != 0)
        return folder_failure(folder, &temporary, "rename", error);
    return sync_names(folder->descriptor) || path_failure("sync", folder->path, error);
}

static bool append(int file, const struct bytes *data, uint64_t *offset, struct pace *pace)
{
    for (size_t done = 0; done < data->size;) {
        size_t room = SYNC_STEP - *offset % SYNC_STEP;
        size_t step = data->size - done < room ? data->size - done : room;
        if (!file_write(file, data->data + done, step, *offset, pace) ||
            (step == room && fsync(file) != 0))
            return false;
        done += step;
        *offset += step;
    }
    return true;
}

static bool write_and_sync(int file, const struct bytes *data, const struct part *rest,
                           struct pace *pace)
{
    uint64_t offset = 0;
    bool written = append(file, data, &offset, pace);
    for (size_t i = 0; written && rest && i < rest->section_count; i++)
        written = append(file, &rest->sections[i].data, &offset, pace);
    return written && fsync(file) == 0;
}

bool folder_write(const struct folder *folder, const struct file_name *name,
                  const struct bytes *data, const struct part *rest, struct pace *pace,
                  struct error *error)
{
    struct file_name temporary = file_name_temporary(*name);
    int file = folder_open_file(folder, &temporary, O_WRONLY | O_CREAT | O_EXCL, NULL, error);
    if (file < 0)
        return false;
    bool written =
        write_and_sync(file, data, rest, pace) || folder_failure(folder, name, "write", error);
    if (close(file) != 0 && written)
        written = folder_failure(folder, name, "write", error);
    if (written && folder_publish(folder, name, error))
        return true;
    folder_remove(folder, &temporary);
    return false;
}

static bool transfer(int file, uint8_t *data, size_t size, uint64_t offset, struct pace *pace,
                     bool writing)
{
    for (size_t done = 0, admitted = 0; done < size;) {
        if (done == admitted) {
            admitted += pace_step(pace, size - done);
            errno = ECANCELED;
            if (!pace_admit(pace, admitted - done))
                return false;
        }
        off_t at = (off_t)(offset + done);
        ssize_t moved = writing ? pwrite(file, data + done, admitted - done, at)
                                : pread(file, data + done, admitted - done, at);
        if (moved == 0)
            errno = writing ? ENOSPC : ENODATA;
        if (moved > 0)
            done += (size_t)moved;
        else if (errno != EINTR)
            return false;
    }
    return true;
}

bool file_read(int file, void *data, size_t size, uint64_t offset, struct pace *pace)
{
    return transfer(file, data, size, offset, pace, false);
}

bool file_write(int file, const void *data, size_t size, uint64_t offset, struct pace *pace)
{
    return file_may_reach(offset + size) &&
           transfer(file, (uint8_t *)data, size, offset, pace, true);
}

bool file_may_reach(uint64_t size)
{
    struct rlimit limit;
    if (getrlimit(RLIMIT_FSIZE, &limit) != 0 || size <= limit.rlim_cur)
        return true;
    errno = EFBIG;
    return false;
}
