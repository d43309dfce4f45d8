/* Call stacks, through a libunwind that is loaded privately: linked in, its _Unwind_* symbols would
 * take over the program's C++ exceptions. */
#pragma once

#include "base/error.h"
#include "preload/program/processor.h"

enum { CALLSTACK_MAX_DEPTH = 128 };

struct callstack {
    size_t depth;                                    /* main's frame is the last */
    uintptr_t return_addresses[CALLSTACK_MAX_DEPTH]; /* into each frame */
    uintptr_t stack_pointers[CALLSTACK_MAX_DEPTH];   /* of each frame */
    const uintptr_t *saved_at[CALLSTACK_MAX_DEPTH];  /* where each return address is kept */
    struct processor_state innermost;
};

bool callstack_load(struct error *error);

/* The main thread's frames, from the one with this stack pointer out to main. Slow. False if the
 * stack is too deep or cannot be followed. */
bool callstack_walk(uintptr_t stack_pointer, struct callstack *stack);

/* Return addresses alone, on any thread, libtlc's own included. Quick. 0 before callstack_load. */
size_t callstack_sample(uintptr_t *return_addresses, size_t capacity);

/* From the unwind tables, which a stripped program keeps. 0 if it is not known. */
uintptr_t callstack_function_start(uintptr_t return_address);
