/* Which job a problem belongs to, without file locks. The owner is whoever created owner.N with the
 * highest N. The file names its process, which settles the matter on the same host, and is touched
 * every second, which settles it on others. One rank of a team uses this. No MPI. */
#pragma once

#include "store/folder.h"
#include "store/thread.h"

/* How long the ranks of a killed job may take to go. */
#define OWNER_GRACE_SECONDS 5.0

struct ownership {
    bool held;
    const struct folder *folder;
    struct file_name name;
    int file;
    struct ticker heart;
};

/* Whether a live job owns the folder. One that looks alive has until `patience`, in
 * clock_seconds(), to go; one on another host is watched for a few seconds more at most.
 * `generation` gets what owner_claim needs. */
bool owner_is_running(const struct folder *folder, double patience, uint32_t *generation);

enum claim { CLAIM_WON, CLAIM_LOST, CLAIM_FAILED };

/* Succeeds `generation`, 0 in a new folder. Of several claimants one wins. `folder` must outlive
 * the ownership. */
enum claim owner_claim(struct ownership *ownership, const struct folder *folder,
                       uint32_t generation, int ranks, struct error *error);

/* False once the folder is gone, or another job has taken this one for dead. */
bool owner_still_holds(const struct ownership *ownership);

void owner_release(struct ownership *ownership);

/* Removes the files of dead owners, up to that of `generation`. */
void owner_forget(const struct folder *folder, uint32_t generation);
