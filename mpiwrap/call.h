/* One call of the program into MPI, from a wrapper's entry to its return. */
#pragma once

#include "base/export.h"
#include "base/spinlock.h"
#include "mpiwrap/real.h"

#include <stdbool.h>
#include <stdint.h>

struct call {
    uintptr_t return_address, stack_pointer; /* the caller's */
};

/* In an exported function. */
#define CALL_HERE                                                                                  \
    ((struct call){(uintptr_t)__builtin_return_address(0), (uintptr_t)__builtin_dwarf_cfa()})

/* The definition that comes after libtlc's: another tool's, or MPI's. */
#define NEXT_MPI(prefix, name) ((__typeof__(&PMPI_##name))REAL_SYMBOL(#prefix #name))

enum { WATCH_GUESS, WATCH_BOUNDARY, WATCH_COUNT };

extern struct call_state {
    bool active;   /* between MPI_Init and MPI_Finalize */
    bool threaded; /* several threads may be in MPI at once */
    bool watching;
    spinlock lock;
    void (*leave)(void);
} call_state;

/* Set within MPI and within libtlc, whose calls are not the program's. */
extern THREAD_LOCAL bool call_is_nested;
/* The thread that called MPI_Init. */
extern THREAD_LOCAL bool call_on_main_thread;

/* Calls `hit` once, before the Nth call of that function. `name` must outlive the watch. */
void call_watch(int which, const char *name, uint64_t ordinal, void (*hit)(void));
/* Calls `observer` before each call on the main thread; NULL ends that. */
void call_observe(void (*observer)(const char *name));
void call_check_watches(const char *name);

/* The wrapped functions' names, up to a NULL. */
extern const char *const call_names[];

/* False if the wrapper should only pass the call on. */
static inline bool call_begin(const char *name)
{
    if (call_is_nested || !call_state.active)
        return false;
    call_is_nested = true;
    if (call_state.watching)
        call_check_watches(name);
    return true;
}

/* Has the call under way end in `leave`, which does not return. Main thread only. */
static inline void call_divert(void (*leave)(void))
{
    call_state.leave = leave;
}

static inline void call_end(void)
{
    call_is_nested = false;
    if (call_on_main_thread && call_state.leave) {
        void (*leave)(void) = call_state.leave;
        call_state.leave = NULL;
        leave();
    }
}

/* Guard this folder's books. Never held across a call into MPI. */
static inline void books_lock(void)
{
    if (call_state.threaded)
        spin_lock(&call_state.lock);
}

static inline void books_unlock(void)
{
    if (call_state.threaded)
        spin_unlock(&call_state.lock);
}

/* A handle is a pointer in Open MPI and an int in MPICH. */
#define HANDLE_VALUE(handle) ((uint64_t)(uintptr_t)(handle))
#define HANDLE_OF(type, value) ((type)(uintptr_t)(value))
