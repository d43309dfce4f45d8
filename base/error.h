/* Why something failed, in words for the user. A function that can fail returns false and fills
 * the caller's struct error. */
#pragma once

#include <stdbool.h>

/* Exit statuses that libtlc gives a job: EX_CONFIG and EX_TEMPFAIL of sysexits.h. */
enum { STATUS_BAD_SETTING = 78, STATUS_LAUNCH_AGAIN = 75 };

struct error {
    char text[1024];
};

/* Sets the text. `error` may be NULL. */
void error_set(struct error *error, const char *format, ...) __attribute__((format(printf, 2, 3)));

/* Sets the text and is false, for `return failure(error, ...)`. */
#define failure(...) (error_set(__VA_ARGS__), false)
