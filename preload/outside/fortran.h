/* Units of the gfortran run-time. It caches each file's length and position, so a unit is moved by
 * the statements that a program would use. Layouts are those of libgfortran.so.5. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

/* Whether this thread is inside a statement that may open a unit, and which. */
bool fortran_unit_in_hand(int *unit);

/* Whether this thread is evaluating the list of a READ or WRITE, which holds the unit's lock. */
bool fortran_is_transferring(void);

/* Writes what the unit has buffered, and gives its position. */
int64_t fortran_settle(int unit);
/* Also ends a line that was left open. */
void fortran_rewind(int unit);
void fortran_close(int unit);

/* Takes a rewound unit to `position` in a file that now has this size and last byte. */
void fortran_place(int unit, int64_t position, int64_t size, char last_byte, bool written);
