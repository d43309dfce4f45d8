/* The wrappers that fit no row of calls.def: MPI's start and end, its clock, and MPI_Free_mem. */
#include "base/error.h"
#include "base/log.h"
#include "mpiwrap/meeting.h"

#include <stdlib.h>

#ifdef OPEN_MPI
#define OWN_MPI "Open MPI"
#define OTHER_MPI "MPICH or a relative of it"
#define IS_OWN_MPI(is_open_mpi) (is_open_mpi)
#else
#define OWN_MPI "MPICH"
#define OTHER_MPI "Open MPI"
#define IS_OWN_MPI(is_open_mpi) (!(is_open_mpi))
#endif

/* The two disagree on what a handle is, so no wrapper could even pass a call on. */
static void require_own_mpi(void)
{
    if (IS_OWN_MPI(real_find("ompi_mpi_comm_world") != NULL))
        return;
    log_error("this libtlc.so was built for " OWN_MPI ", but the program uses " OTHER_MPI
              "; build libtlc with -DMPI_C_COMPILER set to the program's mpicc");
    _Exit(STATUS_BAD_SETTING);
}

/* False for a call that is nested in another tool's. */
static bool before_init(void)
{
    if (call_is_nested)
        return false;
    real_load_if_missing();
    require_own_mpi();
    call_is_nested = true;
    listener.starting();
    return true;
}

static int after_init(bool outermost, const char *name, int outcome)
{
    if (!outermost)
        return outcome;
    if (outcome == MPI_SUCCESS) {
        int level;
        REAL(Query_thread)(&level);
        call_state.threaded = level == MPI_THREAD_MULTIPLE;
        call_on_main_thread = true;
        listener.started();
        call_check_watches(name);
    }
    call_is_nested = false;
    return outcome;
}

static void before_finalize(void)
{
    if (!call_state.active)
        return;
    call_is_nested = true;
    call_state.active = false;
    listener.finishing();
    call_is_nested = false;
}

#define LIFECYCLE_WRAPPERS(prefix)                                                                 \
    EXPORT int prefix##Init(int *count, char ***arguments)                                         \
    {                                                                                              \
        bool outermost = before_init();                                                            \
        return after_init(outermost, "MPI_Init", NEXT_MPI(prefix, Init)(count, arguments));        \
    }                                                                                              \
    EXPORT int prefix##Init_thread(int *count, char ***arguments, int wanted, int *given)          \
    {                                                                                              \
        bool outermost = before_init();                                                            \
        return after_init(outermost, "MPI_Init_thread",                                            \
                          NEXT_MPI(prefix, Init_thread)(count, arguments, wanted, given));         \
    }                                                                                              \
    EXPORT int prefix##Finalize(void)                                                              \
    {                                                                                              \
        before_finalize();                                                                         \
        return NEXT_MPI(prefix, Finalize)();                                                       \
    }                                                                                              \
    EXPORT double prefix##Wtime(void)                                                              \
    {                                                                                              \
        bool seen = call_state.watching && call_begin("MPI_Wtime");                                \
        double now = NEXT_MPI(prefix, Wtime)();                                                    \
        if (seen)                                                                                  \
            call_end();                                                                            \
        return now;                                                                                \
    }                                                                                              \
    EXPORT int prefix##Free_mem(void *memory)                                                      \
    {                                                                                              \
        return listener.released(memory) ? NEXT_MPI(prefix, Free_mem)(memory) : MPI_SUCCESS;       \
    }

LIFECYCLE_WRAPPERS(MPI_)
LIFECYCLE_WRAPPERS(PMPI_)
