/* What store.c, survey.c, marks.c and submit.c share. Private to store/. */
#pragma once

#include "store/image.h"
#include "store/ledger.h"
#include "store/nodes.h"
#include "store/onefile.h"
#include "store/owner.h"
#include "store/store.h"
#include "store/writer.h"

/* A problem of this launch key that no running job owned at the survey. */
struct free_problem {
    struct problem_name name;
    uint32_t generation;
    uint64_t last_sequence;
};

/* Stands behind each struct stored, whose `path` points to it. */
struct surveyed {
    char path[PATH_SIZE];
    struct problem_name problem;
    struct checkpoint_id id;
    unsigned levels;
};

struct submission {
    bool under_way;
    struct record record;
    struct store_outcome outcome;
    double start;
    struct bytes image; /* or just its header, if `rest` has the sections */
    struct part rest;
    struct folders folders;
    struct writer writer;
    struct onefile onefile;
};

struct store {
    struct team team;
    struct nodes nodes; /* found only if there is a TLC_LOCAL_DIR */
    struct store_options options;
    char program[128];
    uint64_t launch_key, launch;

    struct ledger ledger;
    struct bytes free_problems; /* of struct free_problem */
    struct bytes surveys;       /* of struct bytes, each of struct stored */

    bool has_problem;
    struct free_problem problem; /* the one that checkpoints join */
    bool is_tidy;                /* rid of what earlier launches left unfinished */
    struct folder owned;         /* rank 0 */
    struct ownership ownership;  /* rank 0 */

    int crash_file;       /* of the checkpoint that was resumed from, or -1 */
    unsigned crash_count; /* its size, should this run crash */

    bool all_levels_next;
    unsigned levels_warned_of;
    struct submission submission;
};

static inline bool store_has_nodes(const struct store *store)
{
    return store->options.local_directory[0] != '\0';
}

/* Opens what exists of a problem's folders. */
void store_open_folders(const struct store *store, struct problem_name problem,
                        struct folders *folders);

/* Collective. Makes sure that the team owns a problem. */
bool store_own_problem(struct store *store, struct error *error);

/* Collective. Removes what the ledger has dropped, each folder by one rank. No write may be under
 * way. */
void store_sweep(struct store *store);

/* From here on, store_note_crash does nothing. */
void store_close_crash_file(struct store *store);

/* Collective. Calls off a write under way. */
void store_abandon(struct store *store);

static inline const struct surveyed *surveyed_of(const struct stored *checkpoint)
{
    return (const struct surveyed *)(const void *)checkpoint->path;
}
