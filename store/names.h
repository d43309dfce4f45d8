/* The names of the store's folders and files. What does not parse here is not libtlc's, and is
 * never read or removed. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

/* `launch` is drawn at random by each launch, so that two which reach the same sequence number
 * never share a file. */
struct checkpoint_id {
    uint64_t sequence, launch;
};

enum file_kind {
    FILE_MANIFEST, /* says that a checkpoint was begun, by how many ranks and for which levels */
    FILE_PART,     /* numbered by rank */
    FILE_COPY,     /* of a part, on the partner's node; numbered by rank */
    FILE_PARITY,   /* numbered by lane and position */
    FILE_ALL,      /* every rank's part */
    FILE_TRIES,    /* a byte for each resume that never got through */
    FILE_CRASHES,  /* a byte for each resumed run that crashed */
    FILE_ASIDE,    /* why the checkpoint was set aside */
    FILE_JOURNAL,  /* of no checkpoint; numbered by rank */
    FILE_OWNER,    /* of no checkpoint; numbered by generation */
};

struct file_name {
    struct checkpoint_id id;
    enum file_kind kind;
    uint32_t number;
    bool temporary;
    char text[96];
};

struct problem_name {
    uint64_t launch_key, problem;
    char text[112];
};

static inline bool checkpoint_id_equal(struct checkpoint_id a, struct checkpoint_id b)
{
    return a.sequence == b.sequence && a.launch == b.launch;
}

struct file_name file_name_of(struct checkpoint_id id, enum file_kind kind, uint32_t number);
struct file_name file_name_temporary(struct file_name name);
bool file_name_parse(const char *text, struct file_name *name);

/* PROGRAM-KEY-PROBLEM, with the program's name made safe and short. */
struct problem_name problem_name_of(const char *program, uint64_t launch_key, uint64_t problem);
bool problem_name_parse(const char *text, struct problem_name *name);
/* The folder of the same problem in TLC_LOCAL_DIR, which may be TLC_DIR too. */
struct problem_name problem_name_on_node(struct problem_name name);
