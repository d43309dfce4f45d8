#include "codec/kernels/groups.h"
#include "codec/kernels/rows.h"

const struct kernels kernels_portable = {.name = "portable", ROW_KERNELS, GROUP_KERNELS};
