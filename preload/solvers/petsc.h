/* PETSc's public interface, found at run time, for any width of PetscInt.
 *
 * An integer argument passes through a register of 64 bits. A result is read into a zeroed one,
 * which is right for values that are not negative on a little-endian processor. */
#pragma once

#include "preload/solvers/solves.h"

typedef int64_t petsc_int;

/* A PetscReal of any precision, as it lies in its register. Element 0 is a double's value. */
typedef double petsc_real __attribute__((vector_size(16)));

typedef int petsc_ksp_test(void *ksp, petsc_int, petsc_real, int *reason, void *context);

#define PETSC_FUNCTIONS(X)                                                                         \
    X(PetscObjectGetComm, void *, MPI_Comm *)                                                      \
    X(PetscObjectGetType, void *, const char **)                                                   \
    X(PetscObjectGetTabLevel, void *, petsc_int *)                                                 \
    X(VecDuplicate, void *, void **)                                                               \
    X(VecCopy, void *, void *)                                                                     \
    X(VecDestroy, void **)                                                                         \
    X(VecGetSize, void *, petsc_int *)                                                             \
    X(VecGetOwnershipRange, void *, petsc_int *, petsc_int *)                                      \
    X(VecGetArray, void *, double **)                                                              \
    X(VecRestoreArray, void *, double **)                                                          \
    X(VecGetArrayRead, void *, double **)                                                          \
    X(VecRestoreArrayRead, void *, double **)                                                      \
    X(VecGetDM, void *, void **)                                                                   \
    X(DMDAGetInfo, void *, void *, petsc_int *, petsc_int *, petsc_int *, void *, void *, void *,  \
      petsc_int *, void *, void *, void *, void *, void *)                                         \
    X(DMDAGetCorners, void *, petsc_int *, petsc_int *, petsc_int *, petsc_int *, petsc_int *,     \
      petsc_int *)                                                                                 \
    X(MatMult, void *, void *, void *)                                                             \
    X(MatResidual, void *, void *, void *, void *)                                                 \
    X(MatGetNullSpace, void *, void **)                                                            \
    X(KSPGetOperators, void *, void **, void **)                                                   \
    X(KSPGetRhs, void *, void **)                                                                  \
    X(KSPGetSolution, void *, void **)                                                             \
    X(KSPBuildSolution, void *, void *, void **)                                                   \
    X(KSPGetTolerances, void *, double *, double *, double *, petsc_int *)                         \
    X(KSPGetPCSide, void *, int *)                                                                 \
    X(KSPGetNormType, void *, int *)                                                               \
    X(KSPGetConvergenceTest, void *, petsc_ksp_test **, void **, void *)                           \
    X(KSPGetConvergedReason, void *, int *)                                                        \
    X(KSPGetInitialGuessKnoll, void *, int *)                                                      \
    X(KSPGetInitialGuessNonzero, void *, int *)                                                    \
    X(KSPSetInitialGuessNonzero, void *, int)                                                      \
    X(SNESGetSolution, void *, void **)                                                            \
    X(SNESGetGridSequence, void *, petsc_int *)                                                    \
    X(SNESHasNPC, void *, int *)                                                                   \
    X(SNESGetTolerances, void *, double *, double *, double *, petsc_int *, petsc_int *)           \
    X(SNESGetConvergedReason, void *, int *)                                                       \
    X(TSGetAdapt, void *, void **)                                                                 \
    X(TSGetTrajectory, void *, void **)                                                            \
    X(TSGetConvergedReason, void *, int *)                                                         \
    X(TSGetTimeStep, void *, double *)                                                             \
    X(TSSetTimeStep, void *, double)                                                               \
    X(TSSetTime, void *, double)                                                                   \
    X(TSSetStepNumber, void *, petsc_int)                                                          \
    X(TSRestartStep, void *)

extern struct petsc {
#define DECLARE(name, ...) int (*(name))(__VA_ARGS__);
    PETSC_FUNCTIONS(DECLARE)
#undef DECLARE
} petsc;

/* Whether this PETSc has a known version and double precision. Only then is `petsc` filled in and
 * may what follows be called. Not before PetscInitialize. */
bool petsc_is_usable(void);

/* Whether a PetscReal is a double. It calls nothing that an unknown PETSc could lack. */
bool petsc_has_doubles(void);

/* An integer argument, whose upper half may be litter. */
int64_t petsc_integer(petsc_int argument);

/* Whether the object's type is one of the words in `types`, each of which ends in a space. */
bool petsc_type_is(void *object, const char *types);
/* As solves_may_follow, then solves_accept. */
bool petsc_accept(void *solver, const char *objection, struct method method);

/* Collective. Of the solver's type, and of the options and input files that rank 0 has read. */
uint64_t petsc_hash_settings(void *solver);

/* Ends the job if PETSc reports an error, as it has then printed. */
void petsc_check(int status);

/* Collective. The vector's values on this rank, until it is closed in the same way. */
struct share petsc_open(void *vector, bool writes);
void petsc_close(void *vector, struct share *share, bool writes);

/* Collective. */
struct digest petsc_digest(void *vector);
bool petsc_resume(const struct identity *identity, void *vector, struct notes *notes);
void petsc_sample(void *vector, struct array *array);
void petsc_pack(const struct identity *identity, void *vector, struct array *array, double started);
