/* Units of the gfortran run-time. It caches each file's length and position, so a unit is moved by
 * the statements that a program would use. Layouts are those of libgfortran.so.5. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

enum unit_access { ACCESS_SEQUENTIAL, ACCESS_DIRECT, ACCESS_STREAM };

struct unit {
    int number;
    enum unit_access access;
    bool formatted;
};

/* A unit's file as it is now. */
struct unit_file {
    int64_t size;
    char last_byte;
    bool readable, writable, written;
};

/* Whether this thread is inside a statement that may open a unit, and which. */
bool fortran_unit_in_hand(struct unit *unit);

/* Whether this thread is evaluating the list of a READ or WRITE, which holds the unit's lock. */
bool fortran_is_transferring(void);

/* Writes what the unit has buffered, and gives its position. */
int64_t fortran_settle(int unit);
/* Also ends a line that was left open. */
void fortran_rewind(int unit);
void fortran_close(int unit);

/* Takes a rewound unit to `position`, and leaves the file's bytes as they are. */
void fortran_place(struct unit unit, int64_t position, struct unit_file file);
