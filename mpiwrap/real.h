/* MPI for libtlc's own use. libtlc.so links no MPI library, so that a process which is no rank
 * loads none: functions and Open MPI's predefined handles are looked up when first used.
 * Include this in place of <mpi.h>, and call REAL(Allreduce)(...), which no wrapper sees. */
#pragma once

#define OMPI_SKIP_MPICXX 1
#include <mpi.h>

/* The linker leaves MPI out of a program that finds all its MPI functions in libtlc. */
void real_load_if_missing(void);

/* The MPI library's own definition of `name`, or NULL. */
void *real_find(const char *name);

/* The same, kept in `*cache`. Ends the process if there is none. */
void *real_resolve(void **cache, const char *name);

#define REAL_SYMBOL(name)                                                                          \
    __extension__({                                                                                \
        static void *real_cache;                                                                   \
        void *real_known = __atomic_load_n(&real_cache, __ATOMIC_RELAXED);                         \
        real_known ? real_known : real_resolve(&real_cache, name);                                 \
    })

#define REAL(function) ((__typeof__(&PMPI_##function))REAL_SYMBOL("PMPI_" #function))

#ifdef OPEN_MPI
#undef OMPI_PREDEFINED_GLOBAL
#define OMPI_PREDEFINED_GLOBAL(type, global) ((type)REAL_SYMBOL(#global))
#endif

/* A handle to or from its Fortran number. In MPICH these conversions are macros, and no symbols. */
#ifdef OPEN_MPI
#define CONVERT(conversion, value) REAL(conversion)(value)
#else
#define CONVERT(conversion, value) MPI_##conversion(value)
#endif
