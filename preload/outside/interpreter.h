#pragma once

#include <stdbool.h>

/* Whether Python runs in this process. To be linked with it is not enough: many programs offer
 * scripting that a run does not use. Cheap; for the main thread. */
bool interpreter_is_running(void);
