#include "preload/outside/journal.h"

#include "base/hash.h"
#include "base/log.h"
#include "base/table.h"
#include "mpiwrap/boundary.h"
#include "preload/outside/contents.h"

#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

/* An entry is the lineage, the epoch, the MPI calls so far, the size and the name. */
static struct {
    struct path path;
    uint64_t lineage; /* shared by a launch that started afresh and those that resume it */
    uint64_t epoch;   /* how many checkpoints the lineage has taken */
    uint64_t undone;  /* entries from this many calls on are an earlier launch's, and still stand */
    struct bytes pending; /* the first checkpoint has no folder until its witness is complete */
    bool warned;
} journal;

struct earlier_size {
    uint64_t name_hash, size;
};

static void write_pending(void)
{
    struct bytes *pending = &journal.pending;
    if (!journal.path.text[0] || pending->size == 0)
        return;
    int descriptor =
        open(journal.path.text, O_WRONLY | O_CREAT | O_APPEND | O_CLOEXEC | O_NOFOLLOW, 0600);
    bool noted = descriptor >= 0 &&
                 write(descriptor, pending->data, pending->size) == (ssize_t)pending->size;
    if (!noted && !journal.warned)
        log_warning("cannot write %s (%s), so a resume may repeat lines of the program's files",
                    journal.path.text, strerror(errno));
    journal.warned |= !noted;
    if (descriptor >= 0)
        close(descriptor);
    bytes_free(pending);
}

void journal_use(const char *path)
{
    snprintf(journal.path.text, sizeof journal.path.text, "%s", path);
    write_pending();
}

bool journal_is_kept(void)
{
    return journal.epoch > 0;
}

void journal_note(struct file *file, uint64_t size)
{
    if (!journal_is_kept() || !file->name || file->journal_mark == journal.epoch)
        return;
    file->journal_mark = journal.epoch;
    bytes_put_u64(&journal.pending, journal.lineage);
    bytes_put_varint(&journal.pending, journal.epoch);
    bytes_put_varint(&journal.pending, boundary_calls());
    bytes_put_varint(&journal.pending, size);
    bytes_put_string(&journal.pending, file->name);
    write_pending();
}

void journal_save(struct bytes *record)
{
    struct timespec now;
    clock_gettime(CLOCK_REALTIME, &now);
    bytes_free(&journal.pending);
    if (!journal.lineage)
        journal.lineage = hash_mix(hash_mix(now.tv_sec, now.tv_nsec), getpid());
    bytes_put_u64(record, journal.lineage);
    bytes_put_varint(record, ++journal.epoch);
}

/* Lists the entries since the checkpoint that are to be undone now, and copies the others. */
static void read_entries(const struct bytes *text, uint64_t until, struct bytes *sizes,
                         struct bytes *names, struct bytes *kept)
{
    struct reader reader = reader_of(text->data, text->size);
    while (reader.left > 0) {
        struct reader entry = reader;
        uint64_t lineage = reader_u64(&reader), epoch = reader_varint(&reader);
        uint64_t calls = reader_varint(&reader), size = reader_varint(&reader);
        const char *name = reader_string(&reader);
        if (reader.failed)
            break;
        if (lineage != journal.lineage || epoch < journal.epoch || calls < journal.undone ||
            calls >= until) {
            bytes_put(kept, entry.at, entry.left - reader.left);
            continue;
        }
        bytes_put(sizes, &(struct earlier_size){hash_string(name, 0), size},
                  sizeof(struct earlier_size));
        bytes_put(names, &name, sizeof name);
    }
}

/* Ranks that add to one file find it at different sizes. The smallest came first. */
static struct table earliest_sizes(const struct bytes *all)
{
    struct table earliest = {0};
    for (size_t i = 0; i < BYTES_COUNT(*all, struct earlier_size); i++) {
        struct earlier_size found = BYTES_ITEMS(*all, struct earlier_size)[i];
        bool known = table_find(&earliest, found.name_hash);
        struct table_entry *entry = table_insert(&earliest, found.name_hash);
        if (entry && (!known || (int64_t)found.size < (int64_t)entry->number))
            entry->number = found.size;
    }
    return earliest;
}

static void undo(const char *name, uint64_t size)
{
    const struct file *file = files_named(name);
    struct path path = files_path(name);
    struct stamp stamp = stamp_of(path.text);
    if (size == JOURNAL_ABSENT && rmdir(path.text) == 0)
        return;
    if (size == JOURNAL_ABSENT && file && files_handle_on(file))
        size = 0;
    if (!stamp.inode || (size != JOURNAL_ABSENT && stamp.size <= size))
        return;
    int status = size == JOURNAL_ABSENT ? unlink(path.text) : truncate(path.text, (off_t)size);
    if (status != 0 && errno != ENOENT)
        log_warning("cannot take back what was written to %s after the checkpoint: %s", name,
                    strerror(errno));
}

void journal_undo(const struct team *team, uint64_t until)
{
    struct bytes text = {0}, sizes = {0}, names = {0}, all = {0}, kept = {0};
    const struct path path = journal.path;
    if (journal_is_kept() && !contents_read(path.text, stamp_of(path.text).size, &text))
        text.size = 0;
    read_entries(&text, until, &sizes, &names, &kept);
    journal.undone = until;
    struct table earliest =
        team_gather(team, &sizes, &all) ? earliest_sizes(&all) : (struct table){0};
    /* The second round finds the folders empty of other ranks' files. No rank forgets an entry
     * before all have acted on it. */
    for (int round = 0; round < 2; round++) {
        for (size_t i = BYTES_COUNT(names, const char *); i-- > 0;) {
            const char *name = BYTES_ITEMS(names, const char *)[i];
            const struct table_entry *entry = table_find(&earliest, hash_string(name, 0));
            if (entry)
                undo(name, entry->number);
        }
        REAL(Barrier)(team->comm);
    }
    if (kept.size < text.size && !kept.failed && !contents_write(path.text, kept.data, kept.size))
        log_debug("cannot shorten %s: %s", path.text, strerror(errno));
    table_free(&earliest);
    bytes_free(&kept);
    bytes_free(&all);
    bytes_free(&names);
    bytes_free(&sizes);
    bytes_free(&text);
}

void journal_restore(const struct team *team, struct reader *record, uint64_t until)
{
    journal.lineage = reader_u64(record);
    journal.epoch = reader_varint(record);
    journal.undone = 0;
    journal_undo(team, until);
}
