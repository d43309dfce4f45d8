/* What the program has written to files. A relaunch runs the set-up again, which may empty them,
 * and the killed run wrote on after its checkpoint. Both are collective, need the lock of files.h,
 * and expect that no rank has output left to write. */
#pragma once

#include "base/error.h"
#include "mpiwrap/real.h"
#include "preload/outside/files.h"

bool results_save(MPI_Comm team, const struct files *files, struct bytes *record,
                  struct error *error);
bool results_restore(MPI_Comm team, const struct files *files, struct reader *record,
                     struct error *error);
