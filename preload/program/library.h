/* Reaching a solver library that libtlc does not link, and standing in for its functions. */
#pragma once

#include "base/export.h"

#include <stdbool.h>
#include <stdint.h>

/* The library's own definition, even if it was loaded with local scope. NULL if there is none. */
void *library_find(const char *name);

/* Whether the process has loaded PETSc or hypre. */
bool library_has_solvers(void);

/* As library_find, kept in `*cache`. Ends the process if there is none. */
void *library_resolve(void **cache, const char *name);

/* The definition that libtlc's function of this name hides. */
#define HIDDEN(function)                                                                           \
    __extension__({                                                                                \
        static void *hidden;                                                                       \
        (__typeof__(&(function)))(hidden ? hidden : library_resolve(&hidden, #function));          \
    })

/* Marks a function whose frame stays on the stack while the library runs. `exact` stores and puts
 * back such a frame with the program's, so it may hold nothing that points to libtlc's heap. */
#define IN_PROGRAM_STACK __attribute__((noinline, section("tlc_in_program_stack")))

bool library_frame_is_plain(uintptr_t return_address);

/* Whether the address lies in a function that sets a preconditioner up. Its loops are not the
 * solver's iterations. */
bool library_sets_up_at(uintptr_t address);
