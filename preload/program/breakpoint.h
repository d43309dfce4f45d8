/* One set of one-shot breakpoints in the program's code. The callback runs on the thread that hit
 * one, before the instruction there, with all of them lifted until the next breakpoints_arm. */
#pragma once

#include "base/error.h"

#include <stddef.h>
#include <stdint.h>

/* Replaces the set, and arms it. `hit` runs once for each arming, on one thread, inside a SIGTRAP
 * handler on that thread's own stack; it must not arm them. A forked child has no breakpoints. */
bool breakpoints_set(const uintptr_t *addresses, size_t count, void (*hit)(void),
                     struct error *error);
/* Costs one test when they are armed already, or none are set. */
void breakpoints_arm(void);
void breakpoints_clear(void);
