/* One rank's share of a checkpoint, in memory: a label and named sections. */
#pragma once

#include "base/bytes.h"

enum resume_mode { RESUME_EXACT, RESUME_CONTINUE, RESUME_RESTART };

/* The same on every rank, but for `identity`. Readable without the sections. */
struct part_label {
    uint64_t iteration;
    /* Counts the baselines of a run. The newest checkpoint of each earlier epoch outlives
     * TLC_KEEP, because a relaunch passes through it on its way to the next baseline. */
    uint32_t epoch;
    enum resume_mode mode;
    struct bytes identity; /* small; tells preload/ whether and where this checkpoint applies */
};

enum section_kind {
    SECTION_STATE,  /* preload/'s own records */
    SECTION_VECTOR, /* a codec stream of a named vector, which `tlc export` can read */
};

struct section {
    enum section_kind kind;
    char name[64];
    uint64_t raw_size; /* of what it stands for, before compression */
    struct bytes data;
};

struct part {
    struct part_label label;
    struct section *sections;
    size_t section_count;
    bool failed; /* out of memory while it was built */
};

/* Takes `*data` over and leaves it empty. */
void part_add(struct part *part, enum section_kind kind, const char *name, uint64_t raw_size,
              struct bytes *data);
/* NULL if there is none. */
const struct section *part_find(const struct part *part, enum section_kind kind, const char *name);
void part_free(struct part *part);

/* "exact" and so on. */
const char *resume_mode_name(enum resume_mode mode);
