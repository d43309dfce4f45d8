#include "base/log.h"

#include <errno.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

static enum log_level log_level = LOG_LEVEL_INFO;
static bool log_speaker = true;

void log_configure(enum log_level level, bool speaker)
{
    log_level = level;
    log_speaker = speaker;
}

static void write_line(const char *prefix, const char *format, va_list arguments)
{
    int saved_errno = errno;
    char line[2048];
    size_t start = (size_t)snprintf(line, sizeof line, "tlc: %s", prefix);
    vsnprintf(line + start, sizeof line - start - 1, format, arguments);
    size_t length = strlen(line);
    for (size_t i = start; i < length; i++)
        if ((unsigned char)line[i] < ' ' || line[i] == '\x7f')
            line[i] = '?';
    line[length++] = '\n';
    while (write(STDERR_FILENO, line, length) < 0 && errno == EINTR)
        continue;
    errno = saved_errno;
}

#define DEFINE_LOG(name, prefix, wanted)                                                           \
    void name(const char *format, ...)                                                             \
    {                                                                                              \
        va_list arguments;                                                                         \
        va_start(arguments, format);                                                               \
        if (wanted)                                                                                \
            write_line(prefix, format, arguments);                                                 \
        va_end(arguments);                                                                         \
    }

DEFINE_LOG(log_error, "error: ", true)
DEFINE_LOG(log_warning, "warning: ", log_speaker)
DEFINE_LOG(log_info, "", (log_speaker && log_level >= LOG_LEVEL_INFO))
DEFINE_LOG(log_debug, "", (log_speaker && log_level >= LOG_LEVEL_DEBUG))
