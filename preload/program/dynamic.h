/* What a loaded module's program headers and dynamic section say. */
#pragma once

#include "preload/program/modules.h"

/* Of the build id, or of the code if there is none. */
uint64_t dynamic_hash_build(const struct module *module);

/* Whether one of its DT_NEEDED names starts with `prefix`. */
bool dynamic_needs(const struct module *module, const char *prefix);

/* Whether the loader has to find this symbol for it. */
bool dynamic_imports(const struct module *module, const char *name);

/* Visits its writable data in ascending, word-aligned ranges. Left out: what the loader owns, and
 * the executable's copies of run-time libraries' variables, such as MPI_COMM_WORLD's structure. */
void dynamic_visit_data(const struct module *module,
                        void (*visit)(void *context, uintptr_t begin, uintptr_t end),
                        void *context);
