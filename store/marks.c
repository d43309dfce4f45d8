/* What launches note beside a checkpoint: tries, crashes, and that it is set aside. A count is the
 * size of a file, which takes no block, so it works on a full disk too. No mark is worth a sync: a
 * host that goes down is not the checkpoint's fault. */
#include "store/state.h"

#include "base/log.h"

#include <fcntl.h>
#include <string.h>
#include <unistd.h>

static int open_mark(const struct store *store, struct problem_name problem,
                     struct checkpoint_id id, enum file_kind kind, int flags)
{
    struct folder folder;
    struct file_name name = file_name_of(id, kind, 0);
    folder_open(&folder, store->options.directory, problem, NULL);
    int file = folder_open_file(&folder, &name, O_WRONLY | flags, NULL, NULL);
    folder_close(&folder);
    return file;
}

static void remove_file(const struct store *store, struct problem_name problem,
                        struct checkpoint_id id, enum file_kind kind)
{
    struct folder folder;
    struct file_name name = file_name_of(id, kind, 0);
    folder_open(&folder, store->options.directory, problem, NULL);
    folder_remove(&folder, &name);
    folder_close(&folder);
}

static bool set_count(int file, unsigned count)
{
    return file >= 0 && file_may_reach(count) && ftruncate(file, count) == 0;
}

void store_close_crash_file(struct store *store)
{
    int file = store->crash_file;
    store->crash_file = -1;
    if (file >= 0)
        close(file);
}

void store_resume_begins(struct store *store, const struct stored *checkpoint)
{
    const struct surveyed *found = surveyed_of(checkpoint);
    store_close_crash_file(store);
    store->crash_count = checkpoint->crashes + 1;
    if (store->team.rank == 0) {
        int tries = open_mark(store, found->problem, found->id, FILE_TRIES, O_CREAT);
        if (!set_count(tries, checkpoint->tries + 1))
            log_debug("cannot count this resume beside %s", checkpoint->path);
        if (tries >= 0)
            close(tries);
        store->crash_file = open_mark(store, found->problem, found->id, FILE_CRASHES, O_CREAT);
    }
    /* No rank may crash or exit before the try is counted. */
    REAL(Barrier)(store->team.comm);
    /* Opened now, since a crashed process can be trusted with little. */
    if (store->team.rank != 0)
        store->crash_file = open_mark(store, found->problem, found->id, FILE_CRASHES, 0);
}

void store_resume_succeeded(struct store *store, const struct stored *checkpoint)
{
    const struct surveyed *found = surveyed_of(checkpoint);
    if (store->team.rank == 0)
        remove_file(store, found->problem, found->id, FILE_TRIES);
    REAL(Barrier)(store->team.comm);
}

void store_note_crash(const struct store *store)
{
    set_count(store->crash_file, store->crash_count);
}

static void put_aside(const struct store *store, struct problem_name problem, struct record *record,
                      const char *reason)
{
    record->aside = true;
    if (store->team.rank != 0)
        return;
    int file = open_mark(store, problem, record->id, FILE_ASIDE, O_CREAT);
    if (file < 0) {
        /* Better lost than resumed from for ever. */
        remove_file(store, problem, record->id, FILE_MANIFEST);
        return;
    }
    file_write(file, reason, strlen(reason), 0, NULL);
    close(file);
}

static void put_problem_aside(struct store *store, const char *reason)
{
    /* A write under way descends from what is being set aside. */
    store_abandon(store);
    for (size_t i = 0; i < BYTES_COUNT(store->ledger.records, struct record); i++) {
        struct record *record = &BYTES_ITEMS(store->ledger.records, struct record)[i];
        if (store->has_problem && record->problem == store->problem.name.problem && !record->aside)
            put_aside(store, store->problem.name, record, reason);
    }
}

void store_set_aside(struct store *store, const struct stored *checkpoint, const char *reason)
{
    if (checkpoint) {
        const struct surveyed *found = surveyed_of(checkpoint);
        struct record *record = ledger_find(&store->ledger, checkpoint->problem, found->id);
        if (record)
            put_aside(store, found->problem, record, reason);
    } else {
        put_problem_aside(store, reason);
    }
    /* No rank may exit before the mark is made. */
    REAL(Barrier)(store->team.comm);
}
