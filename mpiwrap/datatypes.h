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

/* In MPICH these conversions are macros, and no symbols. */
#ifdef OPEN_MPI
#define TYPE_TO_FORTRAN(type) REAL(Type_c2f)(type)
#define TYPE_FROM_FORTRAN(number) REAL(Type_f2c)(number)
#define REQUEST_TO_FORTRAN(request) REAL(Request_c2f)(request)
#else
#define TYPE_TO_FORTRAN(type) MPI_Type_c2f(type)
#define TYPE_FROM_FORTRAN(number) MPI_Type_f2c(number)
#define REQUEST_TO_FORTRAN(request) MPI_Request_c2f(request)
#endif
