#pragma once

#include <stdbool.h>

/* Whether the program keeps data on a GPU. To be linked with a GPU's run-time is not enough: MPI
 * and PETSc often are. Cheap; for the main thread. */
bool gpu_is_used(void);
