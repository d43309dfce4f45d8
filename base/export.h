#pragma once

/* Marks an interposed or public symbol; all others are hidden. */
#define EXPORT __attribute__((visibility("default")))

/* Thread-local without a call into the loader, which could allocate. */
#define THREAD_LOCAL _Thread_local __attribute__((tls_model("initial-exec")))

#define COUNT_OF(array) (sizeof(array) / sizeof((array)[0]))
