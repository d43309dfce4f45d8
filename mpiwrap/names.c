#include "mpiwrap/call.h"

#define QUOTED(name) "MPI_" #name,
#define WRAP(name, ...) QUOTED(name)
#define WRAP_COMPLETION(name, ...) QUOTED(name)
#define WRAP_FREE(name, ...)

const char *const call_names[] = {"MPI_Init", "MPI_Init_thread", "MPI_Wtime",
#include "mpiwrap/calls.def"
                                  NULL};
