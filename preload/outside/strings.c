/* Functions of libc that allocate on behalf of their caller. malloc takes that memory for libc's
 * own, so it is handed to the program here. */
#undef _FORTIFY_SOURCE
/* Or else stdio.h defines getline. */
#define __NO_INLINE__ 1

#include "base/export.h"
#include "base/interpose.h"
#include "preload/memory/heap.h"

#include <errno.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>
#include <wchar.h>

int __vasprintf_chk(char **text, int level, const char *format, va_list arguments);

/* What follows the `used` bytes is cleared, to the end of a word, so that no litter is left. */
static void *adopt(void *memory, size_t used, size_t size, struct caller caller)
{
    struct block block;
    if (!memory || !heap_caller_is_program(caller) || blocks_find((uintptr_t)memory, &block))
        return memory;
    int saved_errno = errno;
    memset((char *)memory + used, 0, ((size + 7) & ~(size_t)7) - used);
    heap_adopt((struct block){.address = (uintptr_t)memory, .size = size}, caller);
    errno = saved_errno;
    return memory;
}

static char *adopt_text(char *text, struct caller caller)
{
    size_t size = text && heap_caller_is_program(caller) ? strlen(text) + 1 : 0;
    return size ? adopt(text, size, size, caller) : text;
}

#define DEFINE_TEXT(name, parameters, ...)                                                         \
    EXPORT char *name parameters                                                                   \
    {                                                                                              \
        return adopt_text(NEXT(name)(__VA_ARGS__), CALLER);                                        \
    }

DEFINE_TEXT(strdup, (const char *text), text)
DEFINE_TEXT(__strdup, (const char *text), text)
DEFINE_TEXT(strndup, (const char *text, size_t limit), text, limit)
DEFINE_TEXT(__strndup, (const char *text, size_t limit), text, limit)
DEFINE_TEXT(canonicalize_file_name, (const char *path), path)
DEFINE_TEXT(get_current_dir_name, (void), )

/* Before glibc 2.36, dlsym finds an old version of realpath, which refuses to allocate. */
EXPORT char *realpath(const char *path, char *room)
{
    return room ? NEXT(realpath)(path, room)
                : adopt_text(NEXT(canonicalize_file_name)(path), CALLER);
}

EXPORT char *getcwd(char *room, size_t size)
{
    char *path = NEXT(getcwd)(room, size);
    size_t used = path && !room ? strlen(path) + 1 : 0;
    return used ? adopt(path, used, size ? size : used, CALLER) : path;
}

EXPORT wchar_t *wcsdup(const wchar_t *text)
{
    size_t size = (wcslen(text) + 1) * sizeof *text;
    return adopt(NEXT(wcsdup)(text), size, size, CALLER);
}

static int adopt_printed(char **text, int length, struct caller caller)
{
    if (length >= 0)
        adopt(*text, (size_t)length + 1, (size_t)length + 1, caller);
    return length;
}

EXPORT int vasprintf(char **text, const char *format, va_list arguments)
{
    return adopt_printed(text, NEXT(vasprintf)(text, format, arguments), CALLER);
}

EXPORT int __vasprintf_chk(char **text, int level, const char *format, va_list arguments)
{
    return adopt_printed(text, NEXT(__vasprintf_chk)(text, level, format, arguments), CALLER);
}

EXPORT int asprintf(char **text, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    int length = NEXT(vasprintf)(text, format, arguments);
    va_end(arguments);
    return adopt_printed(text, length, CALLER);
}

EXPORT int __asprintf_chk(char **text, int level, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    int length = NEXT(__vasprintf_chk)(text, level, format, arguments);
    va_end(arguments);
    return adopt_printed(text, length, CALLER);
}

/* A line that is tracked stays so when libc enlarges it. */
static ssize_t read_line(char **line, size_t *size, int delimiter, FILE *stream,
                         struct caller caller)
{
    const char *before = line ? *line : NULL;
    ssize_t length = NEXT(getdelim)(line, size, delimiter, stream);
    if (line && size && *line != before)
        adopt(*line, length >= 0 ? (size_t)length + 1 : *size, *size, caller);
    return length;
}

EXPORT ssize_t getline(char **line, size_t *size, FILE *stream)
{
    return read_line(line, size, '\n', stream, CALLER);
}

EXPORT ssize_t getdelim(char **line, size_t *size, int delimiter, FILE *stream)
{
    return read_line(line, size, delimiter, stream, CALLER);
}

EXPORT ssize_t __getdelim(char **line, size_t *size, int delimiter, FILE *stream)
{
    return read_line(line, size, delimiter, stream, CALLER);
}
