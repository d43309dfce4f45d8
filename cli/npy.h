/* The start of a NumPy .npy file. The values follow it as they lie in memory. */
#pragma once

#include "codec/codec.h"

#include <stdio.h>

/* Version 1.0. A shape whose product is not `count` gives one axis. NumPy lists the fastest axis
 * last. */
void npy_write_header(FILE *file, enum value_type type, struct shape shape, size_t count);

struct npy_header {
    size_t size; /* in bytes */
    enum value_type type;
    size_t count;
    struct shape shape; /* without axes of one point; those after the fourth are folded into it */
};

bool npy_has_magic(const void *file, size_t size);

/* Versions 1 to 3, of little-endian real or complex floating point, in C or Fortran order. Fails
 * unless the rest of the file holds exactly the values. */
bool npy_read_header(const void *file, size_t size, struct npy_header *header, struct error *error);
