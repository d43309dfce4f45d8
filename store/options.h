/* What the settings say about storage. */
#pragma once

#include <stdbool.h>

enum store_level { LEVEL_LOCAL, LEVEL_PARTNER, LEVEL_RS, LEVEL_SHARED, LEVEL_COUNT };

/* How the shared level lays a checkpoint out: a file for each rank, or one through MPI-IO. */
enum shared_files { SHARED_FILES_AUTO, SHARED_FILES_PER_RANK, SHARED_FILES_ONE };

struct store_options {
    char directory[4096];        /* TLC_DIR, absolute */
    char local_directory[4096];  /* TLC_LOCAL_DIR, absolute, or "" */
    unsigned every[LEVEL_COUNT]; /* each Nth checkpoint goes to that level; 0: never */
    enum shared_files shared_files;
    unsigned keep;
    bool blocking;
    double bandwidth; /* bytes a second for each rank; 0: no cap */
};

/* Above this many ranks, creating a file for each costs a parallel file system more than sharing
 * one. */
enum { MOST_RANKS_WITH_OWN_FILES = 256 };

static inline bool shares_one_file(const struct store_options *options, int ranks)
{
    return options->shared_files == SHARED_FILES_ONE ||
           (options->shared_files == SHARED_FILES_AUTO && ranks > MOST_RANKS_WITH_OWN_FILES);
}

/* "local" and so on. */
static inline const char *store_level_name(enum store_level level)
{
    static const char *const names[LEVEL_COUNT] = {"local", "partner", "rs", "shared"};
    return names[level];
}

/* Sets of levels. */
enum {
    AT_LOCAL = 1 << LEVEL_LOCAL,
    AT_PARTNER = 1 << LEVEL_PARTNER,
    AT_RS = 1 << LEVEL_RS,
    AT_SHARED = 1 << LEVEL_SHARED,
    AT_NODES = AT_LOCAL | AT_PARTNER | AT_RS,
};
