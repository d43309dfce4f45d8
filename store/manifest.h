/* The file in TLC_DIR that announces a checkpoint, whichever levels hold its parts. It is written
 * before them, so that a checkpoint is usable as soon as its last part lands. No MPI. */
#pragma once

#include "store/folder.h"
#include "store/format.h"

struct manifest {
    int ranks;
    unsigned levels; /* that it was sent to */
    double time;     /* Unix seconds */
    char local_directory[4096];
};

/* `label` is rank 0's. */
bool manifest_encode(const struct manifest *manifest, const struct part_label *label,
                     uint64_t problem, struct checkpoint_id id, struct bytes *image,
                     struct error *error);

/* On success the caller frees `label->identity`. */
bool manifest_read(const struct folder *folder, uint64_t problem, struct checkpoint_id id,
                   struct manifest *manifest, struct part_label *label, struct error *error);
