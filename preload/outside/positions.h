/* Where each of the program's handles stands in its file. The buffer of a C++ stream is part of
 * the program's memory; those of stdio and Fortran are not, and are emptied or stored here. */
#pragma once

#include "base/error.h"
#include "preload/outside/files.h"

/* `handles` is a copy of the table, because a Fortran statement takes the lock of files.h. */
bool positions_save(const struct bytes *handles, struct bytes *record, struct error *error);

/* Before the files are put back: empties every buffer, and closes what the program had closed by
 * the time of the checkpoint. */
bool positions_release(const struct bytes *handles, struct reader record, struct error *error);

/* After the files are put back. */
bool positions_restore(const struct bytes *handles, struct reader record, struct error *error);
