/* Getting environment variables to ranks on other nodes, which each MPI launcher does its own way.
 */
#pragma once

#include "base/bytes.h"

enum launcher_kind { LAUNCHER_UNKNOWN, LAUNCHER_OPEN_MPI, LAUNCHER_HYDRA, LAUNCHER_SRUN };

struct launcher {
    enum launcher_kind kind;
    size_t position; /* in the command, which may start with `nice` or `env` */
};

/* Asks an mpirun for its version. */
struct launcher launcher_find(char *const *command);

/* The command, ending with NULL, with the options that pass on these variables. `names` ends with
 * NULL, and each is set. May change the environment; meant for a child that is about to exec, so
 * nothing is freed. NULL if out of memory. */
char **launcher_command(struct launcher launcher, char *const *command, char *const *names);
