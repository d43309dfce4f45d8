/* What the settings say about storage. */
#pragma once

#include <stdbool.h>

enum store_level { LEVEL_LOCAL, LEVEL_PARTNER, LEVEL_RS, LEVEL_SHARED, LEVEL_COUNT };

struct store_options {
    char directory[4096];        /* TLC_DIR, absolute */
    char local_directory[4096];  /* TLC_LOCAL_DIR, absolute, or "" */
    unsigned every[LEVEL_COUNT]; /* each Nth checkpoint goes to that level; 0: never */
    unsigned keep;
    bool blocking;
    double bandwidth; /* bytes a second for each rank; 0: no cap */
};
