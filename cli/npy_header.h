/* The start of a NumPy .npy file, version 1.0. The values follow it as they lie in memory. */
#pragma once

#include "codec/codec.h"

#include <stdio.h>

/* A shape whose product is not `count` gives one axis. NumPy lists the fastest axis last. */
void npy_write_header(FILE *file, enum value_type type, struct shape shape, size_t count);
