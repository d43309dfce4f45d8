/* The registration file, as written: names are not yet looked up in any program. */
#pragma once

#include "policy/bound.h"
#include "store/part.h"

enum { REGISTRATION_MAX_VECTORS = 64, PLACE_MAX_NAME = 512 };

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

struct registered_vector {
    char name[48];
    struct place at;
    enum value_type type;
    struct bound bound;
    struct shape shape;
    bool scratch;
};

/* Plain data with no pointer, so that rank 0 can broadcast it. */
struct registration {
    char path[4096];
    bool has_resume;
    enum resume_mode resume;
    struct place guess_at, boundary;
    size_t vector_count;
    struct registered_vector vectors[REGISTRATION_MAX_VECTORS];
};

/* The error starts "PATH:LINE: " and says what is allowed. */
bool registration_read(struct registration *registration, const char *path, struct error *error);

/* Whether it has what `mode` needs, which TLC_RESUME may have chosen. */
bool registration_suits(const struct registration *registration, enum resume_mode mode,
                        struct error *error);
