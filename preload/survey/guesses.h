/* Places at which a guess may take effect, from the call stacks of the program's MPI calls. Forming
 * the first residual takes an MPI call, so the place lies shortly before one of those that precede
 * the loop. Main thread only. */
#pragma once

#include "preload/program/symbols.h"

/* In MPI_Init, and before each later MPI call. `births` counts the large blocks so far. */
void guesses_note_call(const char *name, uint32_t births);

/* Each line has "at", "where", and the "births" by the next MPI call. */
void guesses_report(struct symbols *symbols, const char *folder);
