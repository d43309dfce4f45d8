/* The calls that open, close and remove files, interposed. */
#undef _FORTIFY_SOURCE

#include "base/export.h"
#include "base/interpose.h"
#include "preload/memory/heap.h"
#include "preload/outside/files.h"
#include "preload/outside/fortran.h"
#include "preload/program/modules.h"

#include <errno.h>
#include <fcntl.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

/* Above what MPI takes, and below the limit of select. */
enum { FIRST_STEADY_DESCRIPTOR = 768 };

struct attempt {
    bool tracked;
    struct opening opening;
    struct handle handle;
};

static struct attempt begin(int folder, const char *path, int flags, struct caller caller)
{
    struct attempt attempt = {.handle.flags = flags};
    const struct module *module = files_are_tracked() ? modules_find(caller.return_address) : NULL;
    if (!module)
        return attempt;
    if (module->role == MODULE_PROGRAM)
        attempt.handle.kind = HANDLE_DESCRIPTOR;
    else if (fortran_unit_in_hand(&attempt.handle.unit))
        attempt.handle.kind = HANDLE_UNIT;
    else if (strncmp(module->name, "libz.", 5) == 0)
        attempt.handle.kind = HANDLE_COMPRESSED;
    else
        return attempt;
    attempt.tracked = true;
    attempt.opening = files_note_opening(folder, (flags & O_TMPFILE) == O_TMPFILE ? NULL : path);
    return attempt;
}

/* A descriptor's number lies in the program's memory, and the lowest free one depends on how many
 * connections MPI has made so far. One from a range of its own is the same in every launch. */
static int steady(int descriptor, int flags)
{
    int saved_errno = errno;
    int command = flags & O_CLOEXEC ? F_DUPFD_CLOEXEC : F_DUPFD;
    int moved = fcntl(descriptor, command, FIRST_STEADY_DESCRIPTOR);
    if (moved >= 0)
        NEXT(close)(descriptor);
    errno = saved_errno;
    return moved >= 0 ? moved : descriptor;
}

static int end(struct attempt attempt, int descriptor)
{
    struct stat status;
    if (!attempt.tracked)
        return descriptor;
    if (attempt.handle.kind == HANDLE_DESCRIPTOR && descriptor > STDERR_FILENO &&
        fstat(descriptor, &status) == 0 && S_ISREG(status.st_mode))
        descriptor = steady(descriptor, attempt.handle.flags);
    attempt.handle.descriptor = descriptor;
    files_note_opened(attempt.opening, attempt.handle);
    return descriptor;
}

static FILE *end_stream(struct attempt attempt, enum handle_kind kind, FILE *stream)
{
    attempt.handle.kind = kind;
    attempt.handle.stream = stream;
    end(attempt, stream ? fileno(stream) : -1);
    return stream;
}

static int flags_of(const char *mode)
{
    size_t length = strcspn(mode, ",");
    int flags = mode[0] == 'w' ? O_CREAT | O_TRUNC : mode[0] == 'a' ? O_CREAT | O_APPEND : 0;
    return flags | (memchr(mode, '+', length) ? O_RDWR : flags ? O_WRONLY : O_RDONLY);
}

static mode_t mode_of(int flags, va_list arguments)
{
    bool given = flags & O_CREAT || (flags & O_TMPFILE) == O_TMPFILE;
    return given ? va_arg(arguments, mode_t) : 0;
}

#define UNPACK(...) __VA_ARGS__

#define DEFINE_OPEN(name, parameters, folder, ...)                                                 \
    EXPORT int name(UNPACK parameters, int flags, ...)                                             \
    {                                                                                              \
        va_list arguments;                                                                         \
        va_start(arguments, flags);                                                                \
        mode_t mode = mode_of(flags, arguments);                                                   \
        va_end(arguments);                                                                         \
        struct attempt attempt = begin(folder, path, flags, CALLER);                               \
        return end(attempt, NEXT(name)(__VA_ARGS__, flags, mode));                                 \
    }                                                                                              \
    EXPORT int __##name##_2(UNPACK parameters, int flags)                                          \
    {                                                                                              \
        struct attempt attempt = begin(folder, path, flags, CALLER);                               \
        return end(attempt, NEXT(__##name##_2)(__VA_ARGS__, flags));                               \
    }

DEFINE_OPEN(open, (const char *path), AT_FDCWD, path)
DEFINE_OPEN(open64, (const char *path), AT_FDCWD, path)
DEFINE_OPEN(openat, (int folder, const char *path), folder, folder, path)
DEFINE_OPEN(openat64, (int folder, const char *path), folder, folder, path)

static int descriptor_of(FILE *stream)
{
    return stream && modules_linked_with_mpi() ? stream->_fileno : -1;
}

/* Each of these has a twin for large files. */
#define DEFINE_OPENERS(suffix)                                                                     \
    EXPORT int creat##suffix(const char *path, mode_t mode)                                        \
    {                                                                                              \
        struct attempt attempt = begin(AT_FDCWD, path, flags_of("w"), CALLER);                     \
        return end(attempt, NEXT(creat##suffix)(path, mode));                                      \
    }                                                                                              \
    EXPORT int mkstemp##suffix(char *pattern)                                                      \
    {                                                                                              \
        struct attempt attempt = begin(AT_FDCWD, NULL, flags_of("w+"), CALLER);                    \
        return end(attempt, NEXT(mkstemp##suffix)(pattern));                                       \
    }                                                                                              \
    EXPORT int mkostemp##suffix(char *pattern, int flags)                                          \
    {                                                                                              \
        struct attempt attempt = begin(AT_FDCWD, NULL, flags | flags_of("w+"), CALLER);            \
        return end(attempt, NEXT(mkostemp##suffix)(pattern, flags));                               \
    }                                                                                              \
    EXPORT FILE *tmpfile##suffix(void)                                                             \
    {                                                                                              \
        struct attempt attempt = begin(AT_FDCWD, NULL, flags_of("w+"), CALLER);                    \
        return end_stream(attempt, HANDLE_STREAM, NEXT(tmpfile##suffix)());                        \
    }                                                                                              \
    EXPORT FILE *fopen##suffix(const char *path, const char *mode)                                 \
    {                                                                                              \
        struct attempt attempt = begin(AT_FDCWD, path, flags_of(mode), CALLER);                    \
        return end_stream(attempt, HANDLE_STREAM, NEXT(fopen##suffix)(path, mode));                \
    }                                                                                              \
    EXPORT FILE *freopen##suffix(const char *path, const char *mode, FILE *stream)                 \
    {                                                                                              \
        if (!path)                                                                                 \
            return NEXT(freopen##suffix)(path, mode, stream);                                      \
        files_note_closing(descriptor_of(stream));                                                 \
        struct attempt attempt = begin(AT_FDCWD, path, flags_of(mode), CALLER);                    \
        return end_stream(attempt, HANDLE_STREAM, NEXT(freopen##suffix)(path, mode, stream));      \
    }

DEFINE_OPENERS()
DEFINE_OPENERS(64)

EXPORT FILE *fdopen(int descriptor, const char *mode)
{
    FILE *stream = NEXT(fdopen)(descriptor, mode);
    files_note_stream(descriptor, stream);
    return stream;
}

EXPORT FILE *popen(const char *command, const char *mode)
{
    struct attempt attempt = begin(AT_FDCWD, NULL, flags_of(mode), CALLER);
    return end_stream(attempt, HANDLE_PIPE, NEXT(popen)(command, mode));
}

EXPORT int close(int descriptor)
{
    files_note_closing(descriptor);
    return NEXT(close)(descriptor);
}

EXPORT int fclose(FILE *stream)
{
    files_note_closing(descriptor_of(stream));
    return NEXT(fclose)(stream);
}

EXPORT int pclose(FILE *stream)
{
    files_note_closing(descriptor_of(stream));
    return NEXT(pclose)(stream);
}

EXPORT int dup(int descriptor)
{
    int copy = NEXT(dup)(descriptor);
    if (heap_caller_is_program(CALLER))
        files_note_duplicate(descriptor, copy);
    return copy;
}

static int note_replacement(int descriptor, int copy)
{
    if (copy != descriptor) {
        files_note_closing(copy);
        files_note_duplicate(descriptor, copy);
    }
    return copy;
}

EXPORT int dup2(int descriptor, int copy)
{
    return note_replacement(descriptor, NEXT(dup2)(descriptor, copy));
}

EXPORT int dup3(int descriptor, int copy, int flags)
{
    return note_replacement(descriptor, NEXT(dup3)(descriptor, copy, flags));
}

static bool is_programs_call(struct caller caller)
{
    const struct module *module = files_are_tracked() ? modules_find(caller.return_address) : NULL;
    return module &&
           (module->role == MODULE_PROGRAM || strncmp(module->name, "libgfortran", 11) == 0);
}

/* A set-up that clears away old results does so again in a relaunch. And a folder that the killed
 * run made after its checkpoint must not be there yet. */
#define DEFINE_USE(name, parameters, folder, use, ...)                                             \
    EXPORT int name parameters                                                                     \
    {                                                                                              \
        if (is_programs_call(CALLER))                                                              \
            files_note_use(folder, path, use);                                                     \
        return NEXT(name)(__VA_ARGS__);                                                            \
    }

DEFINE_USE(remove, (const char *path), AT_FDCWD, USE_DISCARD, path)
DEFINE_USE(unlink, (const char *path), AT_FDCWD, USE_DISCARD, path)
DEFINE_USE(unlinkat, (int folder, const char *path, int flags), folder, USE_DISCARD, folder, path,
           flags)
DEFINE_USE(truncate, (const char *path, off_t size), AT_FDCWD, USE_DISCARD, path, size)
DEFINE_USE(truncate64, (const char *path, off64_t size), AT_FDCWD, USE_DISCARD, path, size)
DEFINE_USE(mkdir, (const char *path, mode_t mode), AT_FDCWD, USE_WRITE, path, mode)

/* Writing under another name and then renaming is one more way to write a file. */
EXPORT int rename(const char *source, const char *target)
{
    if (!is_programs_call(CALLER))
        return NEXT(rename)(source, target);
    struct opening opening = files_note_opening(AT_FDCWD, target);
    int status = NEXT(rename)(source, target);
    files_note_renamed(opening, status == 0);
    return status;
}

/* After fork or vfork, and in a signal handler, the loader must not be asked. */
static __attribute__((constructor)) void find_early(void)
{
    int saved_errno = errno;
    close(-1);
    dup2(-1, -1);
    errno = saved_errno;
}
