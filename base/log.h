/* Lines on standard error, each starting "tlc: " and written in one piece. Control characters in
 * them are replaced, so users' text stays text. Any thread may log. */
#pragma once

#include <stdbool.h>

enum log_level { LOG_LEVEL_QUIET, LOG_LEVEL_INFO, LOG_LEVEL_DEBUG };

/* Only the `speaker`, one rank of a team, prints anything but errors. */
void log_configure(enum log_level level, bool speaker);

/* The job is about to stop: printed at every level, by whichever rank calls it. */
void log_error(const char *format, ...) __attribute__((format(printf, 1, 2)));
/* The user is less protected than they think: printed at every level. */
void log_warning(const char *format, ...) __attribute__((format(printf, 1, 2)));
void log_info(const char *format, ...) __attribute__((format(printf, 1, 2)));
void log_debug(const char *format, ...) __attribute__((format(printf, 1, 2)));
