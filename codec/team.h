/* Jobs that each append to a stream, shared among threads. The stream gets them in order. */
#pragma once

#include "codec/coder.h"

/* With more, the scratch memory would pass 64 MiB. */
enum { TEAM_MAX_THREADS = 6 };

struct jobs {
    /* False if memory ran out. */
    bool (*run)(const void *context, size_t index, struct coder *coder, struct bytes *out);
    const void *context;
    size_t count;
};

/* The calling thread works too, with `coder`. The others last for this call, take no signals, and
 * inherit the caller's floating-point environment. If none can be started it does all the work. */
bool team_run(const struct jobs *jobs, int threads, struct coder *coder, struct bytes *out);
