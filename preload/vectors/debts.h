/* Errors that a resume has put into a loop which may never correct them. CG does not read x again,
 * so its residual falls however wrong x is. The answer is as good as the solver believes only if
 * the errors are smaller than its last step, and no rougher, since the matrix magnifies what is
 * rough. A time stepper corrects nothing either, which shows in
 * steps that never die down. */
#pragma once

#include "preload/vectors/selection.h"

/* At the resume, since a vector may not outlive the witness. `settled_step`, unless it is 0, is the
 * most that the last step may be. */
void debts_add(struct extent extent, enum value_type type, double error_rms, double settled_step);

/* After the witness. Errors that the loop does not correct add in squares to earlier ones. */
void debts_confirm(bool are_corrected);

/* At each pass of the boundary. */
void debts_sample(void);

/* They pass to the next checkpoint, with a mark for each. */
void debts_save(struct bytes *record, struct bytes *marks);
/* `mark` gives the address of the Nth of those, or 0. */
void debts_restore(struct reader *record,
                   uintptr_t (*mark)(void *context, size_t index, size_t size), void *context);

/* Collective, when the program ends. */
bool debts_are_settled(const struct team *team, struct error *error);
