/* The registration file, as written: names are not yet looked up in any program. */
#pragma once

#include "config/place.h"
#include "policy/bound.h"
#include "store/part.h"

enum { REGISTRATION_MAX_VECTORS = 64, REGISTRATION_MAX_BYTES = 1 << 20 };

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

/* The same for a file's contents; `path` is only for messages. */
bool registration_parse(struct registration *registration, const char *path, const void *contents,
                        size_t size, struct error *error);

/* Whether it has what `mode` needs, which TLC_RESUME may have chosen. */
bool registration_suits(const struct registration *registration, enum resume_mode mode,
                        struct error *error);
