/* The ELF files behind the running program, through libdw. Nothing is fetched from a network. */
#pragma once

#include "preload/program/symbols.h"

#include <dwarf.h>
#include <elfutils/libdwfl.h>
#include <link.h>

struct image {
    char name[256]; /* the file's, without its folder */
    bool is_executable;
    bool searched; /* for names; libtlc and the language run-times are not */
    uintptr_t base;
    const ElfW(Phdr) * segments;
    size_t segment_count;
    Dwfl *dwfl;
    Dwfl_Module *module; /* NULL if its file is gone, or has changed since it was loaded */
};

/* Brings `images`, of struct image, up to date: the executable first, then in the loader's order.
 */
void images_refresh(struct bytes *images);
void images_free(struct bytes *images);

/* Whether the address lies in one of its segments that has all these PF_ flags. */
bool image_holds(const struct image *image, uintptr_t address, unsigned flags);
bool image_is_stripped(const struct image *image);

struct symbol {
    const char *name;
    const char *file; /* the source of a static one, else "" */
    int type;         /* STT_ */
    struct address_range range;
};

struct symbol_cursor {
    int index;
    const char *file;
};

/* Steps through the defined symbols, from a zeroed cursor. */
bool image_next_symbol(const struct image *image, struct symbol_cursor *cursor,
                       struct symbol *symbol);

struct unit {
    Dwarf_Die *die;
    Dwarf_Addr bias; /* from DWARF's addresses to the running program's */
};

/* Steps through the compilation units, from a zeroed one. */
bool image_next_unit(const struct image *image, struct unit *unit);

/* Visits each function that has code in the unit, and each inlined copy. */
void unit_visit_functions(struct unit unit, void (*visit)(void *context, Dwarf_Die *function),
                          void *context);

/* Appends the code of a unit or function to `ranges`, but for what the linker discarded. */
void die_add_ranges(Dwarf_Die *die, Dwarf_Addr bias, struct bytes *ranges);
bool ranges_hold(const struct bytes *ranges, uintptr_t address);

/* Without its folder. */
const char *file_name(const char *path);
/* Whether `ending` is the path, or its last few parts. */
bool path_ends_with(const char *path, const char *ending);
