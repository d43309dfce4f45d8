/* A datatype as the recipe from which another launch can build it. */
#pragma once

#include "base/bytes.h"
#include "mpiwrap/real.h"

/* False for a kind that cannot be rebuilt, such as one that holds absolute addresses. */
bool datatype_put(struct bytes *record, MPI_Datatype type);

/* Not committed. Pass it to datatype_release. */
bool datatype_read(struct reader *record, MPI_Datatype *type);

/* Frees it unless it is predefined. */
void datatype_release(MPI_Datatype type);
