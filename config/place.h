/* A place in a program, as a registration file names it. */
#pragma once

#include "base/error.h"

#include <stdint.h>

enum { PLACE_MAX_NAME = 512 };

enum place_kind {
    PLACE_NONE,
    PLACE_SYMBOL,         /* symbol:NAME */
    PLACE_POINTER,        /* pointer:NAME */
    PLACE_ALLOC_FUNCTION, /* alloc:NAME#ordinal */
    PLACE_ALLOC_LINE,     /* alloc:NAME:number */
    PLACE_ALLOC_OFFSET,   /* alloc:NAME+0xnumber */
    PLACE_CHANGING,       /* changing */
    PLACE_FUNCTION,       /* function:NAME */
    PLACE_LINE,           /* line:NAME:number */
    PLACE_OFFSET,         /* address:NAME+0xnumber, for stripped programs */
    PLACE_MPI,            /* mpi:NAME#ordinal */
};

struct place {
    enum place_kind kind;
    char name[PLACE_MAX_NAME];
    uint64_t number;  /* the line or offset */
    uint64_t ordinal; /* the N of a closing #N, which every alloc: form may have; 1 if absent */
    int line;         /* of the registration file, for messages */
};

enum place_use {
    PLACE_FOR_DATA, /* `at` */
    PLACE_FOR_CODE, /* `guess_at` and `boundary` */
};

/* The name of an MPI function comes back as C spells it. `line` is set to 0. */
bool parse_place(const char *text, enum place_use use, struct place *place, struct error *error);

struct formatted_place {
    char text[PLACE_MAX_NAME + 64];
};

/* What parse_place reads back. */
struct formatted_place format_place(const struct place *place);
