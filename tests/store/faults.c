/* A preload that makes the file system misbehave under a problem's folders.
 *
 *   FAULT_RANK    the rank that suffers; all if unset
 *   FAULT_SINCE   count operations from the first on a file whose name holds this text
 *   FAULT_ONLY    count only operations whose line (see FAULT_LOG) matches this glob
 *   FAULT_AT      strike the Nth operation counted, from 1; "N+" for all from then on
 *   FAULT         kill, kill-after, enospc, eio, short, torn (short, then full), or slow
 *   FAULT_LOG     append "OPERATION PATH" for each one counted, and "struck" for each fault
 *
 * File locks fail throughout, as they do on many parallel file systems. */
#include <dlfcn.h>
#include <errno.h>
#include <fcntl.h>
#include <fnmatch.h>
#include <limits.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <unistd.h>

#define NEXT(function) ((__typeof__(&(function)))dlsym(RTLD_NEXT, #function))

static const char *setting(const char *name, const char *otherwise)
{
    const char *value = getenv(name);
    return value ? value : otherwise;
}

static bool fault_is(const char *name)
{
    return strcmp(setting("FAULT", ""), name) == 0;
}

static void note(const char *line)
{
    int log = open(setting("FAULT_LOG", ""), O_WRONLY | O_APPEND | O_CREAT | O_CLOEXEC, 0600);
    if (log >= 0) {
        dprintf(log, "%s\n", line);
        close(log);
    }
}

/* A problem's folder ends in two numbers of 16 digits. */
static bool is_in_store(const char *path)
{
    return fnmatch("*-????????????????[-]????????????????*", path, 0) == 0 &&
           !strstr(path, "/owner.");
}

static bool strikes(const char *operation, int descriptor, const char *name)
{
    static atomic_bool counting;
    static atomic_long counted;
    const char *rank = setting("OMPI_COMM_WORLD_RANK", setting("PMI_RANK", "0"));
    char link[64];
    char path[PATH_MAX] = "";
    char line[2 * PATH_MAX];
    snprintf(link, sizeof link, "/proc/self/fd/%d", descriptor);
    if (strcmp(setting("FAULT_RANK", rank), rank) != 0 || readlink(link, path, sizeof path - 1) < 0)
        return false;
    snprintf(line, sizeof line, "%s %s%s%s", operation, path, *name ? "/" : "", name);
    if (!is_in_store(line))
        return false;
    if (strstr(line, setting("FAULT_SINCE", "")))
        counting = true;
    if (!counting || fnmatch(setting("FAULT_ONLY", "*"), line, 0) != 0)
        return false;
    note(line);
    char *rest;
    long at = strtol(setting("FAULT_AT", "0"), &rest, 10);
    long number = ++counted;
    if (*rest == '+' ? number < at : number != at)
        return false;
    note("struck");
    return true;
}

/* True if the operation is to fail, with errno set. */
static bool before(bool struck)
{
    if (struck && fault_is("kill"))
        raise(SIGKILL);
    if (struck && fault_is("slow"))
        usleep(400000);
    errno = fault_is("enospc") ? ENOSPC : EIO;
    return struck && (fault_is("enospc") || fault_is("eio"));
}

static ssize_t after(bool struck, ssize_t result)
{
    if (struck && fault_is("kill-after"))
        raise(SIGKILL);
    return result;
}

ssize_t pwrite(int file, const void *data, size_t size, off_t offset)
{
    static _Thread_local bool disk_is_full;
    bool struck = strikes("write", file, "");
    if (disk_is_full) {
        disk_is_full = false;
        errno = ENOSPC;
        return -1;
    }
    if (before(struck))
        return -1;
    disk_is_full = struck && fault_is("torn");
    bool halved = struck && (fault_is("short") || fault_is("torn") || fault_is("kill-after"));
    return after(struck, NEXT(pwrite)(file, data, halved ? (size + 1) / 2 : size, offset));
}

ssize_t pread(int file, void *data, size_t size, off_t offset)
{
    bool struck = getenv("FAULT_ONLY") && strikes("read", file, "");
    return before(struck) ? -1 : after(struck, NEXT(pread)(file, data, size, offset));
}

int fsync(int file)
{
    bool struck = strikes("fsync", file, "");
    return before(struck) ? -1 : (int)after(struck, NEXT(fsync)(file));
}

int renameat(int from_folder, const char *from, int to_folder, const char *to)
{
    bool struck = strikes("rename", from_folder, from);
    return before(struck) ? -1
                          : (int)after(struck, NEXT(renameat)(from_folder, from, to_folder, to));
}

int unlinkat(int folder, const char *name, int flags)
{
    bool struck = strikes("unlink", folder, name);
    return before(struck) ? -1 : (int)after(struck, NEXT(unlinkat)(folder, name, flags));
}

int flock(int file, int operation)
{
    (void)file, (void)operation;
    errno = ENOSYS;
    return -1;
}
