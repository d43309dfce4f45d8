/* TLC_SURVEY: what `tlc learn` and `tlc verify` need to know of a run. It only reads the program's
 * memory. Each rank writes a folder, named by its number, with the final contents of arrays and an
 * events.jsonl. That has one line for each
 *
 *   loop    stretch of passes that are numbered on: its first and last iteration, and the passes
 *   array   large block or static array that the loop changed, or that was asked for (arrays.h)
 *   guess   place that may serve as guess_at, the likeliest first; on rank 0 (guesses.h)
 *   survey  the totals; the last line */
#pragma once

#include "base/error.h"

#include <stdint.h>

extern bool survey_is_on;

/* In MPI_Init. Without TLC_SURVEY, this and survey_finish do nothing. */
bool survey_start(struct error *error);

/* The next three only while survey_is_on. At each pass of the boundary. */
void survey_passed(void);

/* At each iteration that an adapter or tlc.h counts. */
void survey_driven_to(uint64_t iteration);

/* The program is giving up the block at this address, which can still be read. Any thread. */
void survey_releasing(uintptr_t address);

/* In MPI_Finalize, once the guards are content. Not collective. */
void survey_finish(void);
