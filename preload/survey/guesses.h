/* Places at which a guess may take effect, from the call stacks of the program's MPI calls. Forming
 * the first residual takes an MPI call, so the place lies shortly before one of those that precede
 * the loop. Main thread only. */
#pragma once

#include "preload/program/symbols.h"

/* Before each MPI call of the program. */
void guesses_note_call(const char *name);

/* Each line has "at" and "where". */
void guesses_report(struct symbols *symbols, const char *folder);
