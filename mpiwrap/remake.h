/* Brings a relaunch's datatypes, communicators and persistent requests to what they were at the
 * checkpoint.
 *
 * A handle that is an address is relocated in the program's memory like any pointer. One that is a
 * number (all of MPICH's, and Fortran's) cannot be told from data, so the new object must get the
 * same number. */
#pragma once

#include "base/error.h"
#include "mpiwrap/objects.h"

/* Appends to `buffers` the address of each request's buffer, as a uintptr_t. */
bool remake_save(MPI_Comm team, struct bytes *record, struct bytes *buffers, struct error *error);

/* Collective. `buffer` gives where the Nth of those lies in this launch. */
bool remake_restore(MPI_Comm team, struct reader *record,
                    uintptr_t (*buffer)(void *context, size_t index), void *context,
                    struct error *error);
