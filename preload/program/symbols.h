/* Names in the running program to addresses, from its symbol tables and DWARF. Main thread only.
 * An error for a name that matches nothing lists the nearest ones, or says that the program is
 * stripped or has no line table. It starts with the place, but not the registration's file and
 * line. The executable is searched first, then the libraries that are loaded at the time. */
#pragma once

#include "base/bytes.h"
#include "base/error.h"
#include "config/registration.h"

struct symbols;

struct address_range {
    uintptr_t begin, end;
};

/* Where a function, line or offset lies: its clones and inlined copies too. */
struct code_place {
    struct bytes ranges;  /* of struct address_range */
    struct bytes entries; /* of uintptr_t: where control enters it */
};

struct symbols *symbols_open(struct error *error);
void symbols_close(struct symbols *symbols);

/* For PLACE_SYMBOL and PLACE_POINTER. */
bool symbols_find_data(struct symbols *symbols, const struct place *place,
                       struct address_range *found, struct error *error);

/* The variable that holds an address. */
bool symbols_find_around(struct symbols *symbols, uintptr_t address, struct address_range *found);

/* For the kinds that name code. An offset counts from the module's load bias, as addr2line's does.
 * It is an entry, and for code_place_holds a return address. An entry may be listed twice. */
bool symbols_find_code(struct symbols *symbols, const struct place *place, struct code_place *found,
                       struct error *error);

/* "function (file:line)", or as much as is known; "module+0xoffset" at the least. */
void symbols_describe(struct symbols *symbols, uintptr_t return_address, char *text, size_t size);

/* Whether one of a call stack's return addresses follows a call made in `place`. */
bool code_place_holds(const struct code_place *place, const uintptr_t *return_addresses,
                      size_t count);
void code_place_free(struct code_place *place);
