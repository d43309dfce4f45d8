/* What the rest of the library needs to know of tlc.h. */
#pragma once

#include <stdbool.h>

/* Whether the program is linked against tlc_snapshot, and so protects itself. */
bool api_is_imported(void);

/* Whether it has called tlc_restore or tlc_snapshot. */
bool api_has_begun(void);

/* Whether this rank has called tlc_keep. */
bool api_keeps_checkpoints(void);
