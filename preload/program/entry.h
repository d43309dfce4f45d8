/* How the program's main was entered. In a process linked with MPI, libtlc calls main on a stack
 * of fixed alignment: frames that realign themselves then have the same layout in every launch. */
#pragma once

#include "base/export.h"

#include <stdbool.h>
#include <stdint.h>

/* Just above main's frame, on the main thread while main runs. 0 anywhere else. */
extern THREAD_LOCAL uintptr_t entry_stack_top;

/* The value that guards frames against overflow in this launch. */
uint64_t entry_stack_canary(void);

/* Of the arguments as they were before the program could edit them, without its own name. */
uint64_t entry_hash_arguments(void);
/* The same joined by spaces, and cut short if need be. */
const char *entry_arguments(void);
