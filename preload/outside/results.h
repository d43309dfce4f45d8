/* What the program has written to files. A relaunch runs the set-up again, which may empty them,
 * and the killed run wrote on after its checkpoint. Both are collective, need the lock of files.h,
 * and expect that no rank has output left to write. */
#pragma once

#include "base/error.h"
#include "preload/outside/files.h"
#include "store/team.h"

bool results_save(const struct team *team, const struct files *files, struct bytes *record,
                  struct error *error);
bool results_restore(const struct team *team, const struct files *files, struct reader *record,
                     struct error *error);
