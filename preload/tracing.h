/* What mpiwrap needs to know of a call's stack, and the registration's `boundary`. */
#pragma once

#include "mpiwrap/sites.h"
#include "preload/program/symbols.h"

bool tracing_start(struct symbols *symbols, struct error *error);
void tracing_trace(const struct call *call, struct trace *trace);

/* Calls `hit` at an `mpi:` place. The error lists the nearest function. */
bool tracing_watch(int which, const struct place *place, void (*hit)(void), struct error *error);
