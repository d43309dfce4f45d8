#include "preload/outside/results.h"

#include "base/hash.h"
#include "base/log.h"
#include "base/table.h"
#include "preload/outside/contents.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum {
    FILE_LIMIT_MIB = 16,
    FILE_LIMIT = FILE_LIMIT_MIB << 20,
    ALL_LIMIT_MIB = 256,
    /* Of the files that a relaunch does not harm, only the latest are recorded, within a budget. */
    LATEST_FILES = 32,
    SMALL_FILE = 64 << 10,
    OUTLINE_SAMPLES = 256 << 10,
};

enum form {
    FORM_END,
    FORM_ABSENT,
    FORM_OUTLINE, /* size and hash: enough to cut off what was added */
    FORM_WHOLE,
};

struct entry {
    enum form form;
    bool at_risk; /* a relaunch's set-up may destroy what it holds */
    bool early;
    size_t handle; /* its number, if the file is open */
    const char *name;
    uint64_t size, hash;
    struct file *file;
};

/* Lets ranks that write one file see that they do. */
struct claim {
    uint64_t key, rank;
};

static const char *shown(const char *name)
{
    return name && name[0] ? name : "a temporary file";
}

static const struct handle *writing_handle(const struct files *files, const struct file *file)
{
    for (size_t i = 0; i < BYTES_COUNT(files->handles, struct handle); i++) {
        const struct handle *handle = &BYTES_ITEMS(files->handles, struct handle)[i];
        if (handle->file == file && (handle->flags & O_ACCMODE) != O_RDONLY)
            return handle;
    }
    return NULL;
}

static int latest_first(const void *left, const void *right)
{
    const struct file *a = *(struct file *const *)left, *b = *(struct file *const *)right;
    return (a->last_use < b->last_use) - (a->last_use > b->last_use);
}

struct allowance {
    size_t files[2]; /* by `early` */
    uint64_t bytes, bytes_at_risk;
};

/* FORM_END if the record can do without the file. */
static struct entry plan(const struct files *files, struct file *file, struct allowance *allowance)
{
    const struct handle *handle = writing_handle(files, file);
    struct entry entry = {.early = file->early, .name = file->name, .file = file};
    bool is_input = !file->written && (file->read || !handle);
    if (is_input || (!handle && (!file->name || (!file->early && !allowance->files[false]))))
        return entry;
    struct stamp stamp = stamp_of(files_path_of(file).text);
    entry.handle = handle ? handle->number : 0;
    entry.size = stamp.size;
    entry.at_risk = file->written && file->early &&
                    (handle || file->rewritten || stamps_differ(stamp, file->at_baseline));
    bool whole =
        entry.at_risk && entry.size <= FILE_LIMIT && entry.size <= allowance->bytes_at_risk;
    allowance->bytes_at_risk -= whole ? entry.size : 0;
    if (!entry.at_risk && !handle) {
        bool made_again = file->early ? file->replaced : !stamp.inode;
        if (made_again || !allowance->files[file->early])
            return entry;
        allowance->files[file->early]--;
        whole = entry.size <= allowance->bytes && (entry.size <= SMALL_FILE || file->read);
        allowance->bytes -= whole ? entry.size : 0;
    }
    entry.form = !stamp.inode ? FORM_ABSENT : whole ? FORM_WHOLE : FORM_OUTLINE;
    return entry;
}

static struct bytes plan_all(const struct files *files)
{
    struct bytes order = {0}, entries = {0};
    struct allowance allowance = {{LATEST_FILES, LATEST_FILES}, FILE_LIMIT, ALL_LIMIT_MIB << 20};
    bytes_put(&order, files->all.data, files->all.size);
    if (order.size > 0)
        qsort(order.data, BYTES_COUNT(order, struct file *), sizeof(struct file *), latest_first);
    for (size_t i = 0; i < BYTES_COUNT(order, struct file *); i++) {
        struct entry entry = plan(files, BYTES_ITEMS(order, struct file *)[i], &allowance);
        if (entry.form == FORM_END)
            continue;
        bool readable =
            contents_hash(files_path_of(entry.file).text, entry.size, OUTLINE_SAMPLES, &entry.hash);
        if (readable || entry.at_risk)
            bytes_put(&entries, &entry, sizeof entry);
    }
    entries.failed |= order.failed;
    bytes_free(&order);
    return entries;
}

static uint64_t key_of(const struct entry *entry)
{
    uint64_t key = hash_mix(hash_mix(entry->hash, entry->form), entry->at_risk);
    return hash_string(entry->name,
                       hash_mix(key, stamp_of(files_path_of(entry->file).text).modified_ns));
}

/* A file that several ranks write is stored by the first of them. */
static void drop_shared(const struct team *team, struct bytes *entries)
{
    struct entry *list = BYTES_ITEMS(*entries, struct entry);
    size_t count = BYTES_COUNT(*entries, struct entry);
    struct bytes own = {0}, all = {0};
    struct table earlier = {0};
    for (size_t i = 0; i < count; i++)
        if (list[i].name)
            bytes_put(&own, &(struct claim){key_of(&list[i]), team->rank}, sizeof(struct claim));
    if (!team_gather(team, &own, &all))
        all.size = 0;
    for (size_t i = 0; i < BYTES_COUNT(all, struct claim); i++)
        if (BYTES_ITEMS(all, struct claim)[i].rank < (uint64_t)team->rank)
            table_insert(&earlier, BYTES_ITEMS(all, struct claim)[i].key);
    for (size_t i = 0; i < count; i++)
        if (list[i].name && table_find(&earlier, key_of(&list[i])))
            list[i].form = FORM_END;
    table_free(&earlier);
    bytes_free(&all);
    bytes_free(&own);
}

/* Collective. Only one rank's warnings are printed, and any rank may have one. */
static void warn_together(const struct team *team, struct bytes *warnings)
{
    struct bytes all = {0};
    if (team_gather(team, warnings, &all))
        for (struct reader reader = reader_of(all.data, all.size); reader.left > 0;)
            log_warning("%s", reader_string(&reader));
    bytes_free(&all);
    bytes_free(warnings);
}

static bool put_entry(struct bytes *record, const struct entry *entry, struct bytes *warnings,
                      struct error *error)
{
    bytes_put_u8(record, entry->form);
    bytes_put_u8(record, entry->at_risk);
    bytes_put_u8(record, entry->early);
    bytes_put_varint(record, entry->handle);
    bytes_put_string(record, entry->name ? entry->name : "");
    bytes_put_varint(record, entry->size);
    bytes_put_u64(record, entry->hash);
    if (entry->at_risk && entry->form == FORM_OUTLINE && !entry->file->warned) {
        struct error warning;
        error_set(&warning,
                  "%s is past the limit of %d MiB (%d MiB for all of a rank's files), so "
                  "checkpoints do not hold it; if a relaunch "
                  "empties it, its earlier part is lost, so copy it first",
                  shown(entry->name), FILE_LIMIT_MIB, ALL_LIMIT_MIB);
        bytes_put_string(warnings, warning.text);
        entry->file->warned = true;
    }
    if (entry->form == FORM_WHOLE &&
        !contents_read(files_path_of(entry->file).text, entry->size, record))
        return failure(error, "cannot read %s: %s", shown(entry->name), strerror(errno));
    return true;
}

bool results_save(const struct team *team, const struct files *files, struct bytes *record,
                  struct error *error)
{
    struct bytes entries = plan_all(files), warnings = {0};
    bool saved = !entries.failed || failure(error, "out of memory");
    drop_shared(team, &entries);
    for (size_t i = 0; saved && i < BYTES_COUNT(entries, struct entry); i++) {
        const struct entry *entry = &BYTES_ITEMS(entries, struct entry)[i];
        saved = entry->form == FORM_END || put_entry(record, entry, &warnings, error);
    }
    bytes_put_u8(record, FORM_END);
    /* This also keeps every rank from writing until all have read. */
    warn_together(team, &warnings);
    bytes_free(&entries);
    return saved;
}

/* The name of an open file may differ between launches, as one with a date in it does. */
static struct file *file_of(const struct files *files, const struct entry *entry)
{
    for (size_t i = 0; entry->handle && i < BYTES_COUNT(files->handles, struct handle); i++) {
        const struct handle *handle = &BYTES_ITEMS(files->handles, struct handle)[i];
        if (handle->number == entry->handle && (handle->flags & O_ACCMODE) != O_RDONLY)
            return handle->file;
    }
    return files_named(entry->name);
}

/* Where the earlier part is gone, a hole keeps later output at the offsets that it would have had.
 */
static bool restore_outline(const struct entry *entry, const char *path, struct bytes *warnings)
{
    uint64_t hash, size = stamp_of(path).size;
    bool intact = contents_hash(path, entry->size, OUTLINE_SAMPLES, &hash) && hash == entry->hash;
    if (!intact && entry->at_risk) {
        struct error warning;
        error_set(&warning,
                  "%s was too large for the checkpoint and has changed since: its first "
                  "%llu bytes are not those of an undisturbed run",
                  shown(entry->name), (unsigned long long)entry->size);
        bytes_put_string(warnings, warning.text);
    }
    return size == entry->size || !(intact || entry->at_risk) ||
           truncate(path, (off_t)entry->size) == 0;
}

static bool restore_entry(const struct files *files, const struct entry *entry, const void *data,
                          struct bytes *warnings)
{
    struct file *file = file_of(files, entry);
    struct path path = file ? files_path_of(file) : files_path(entry->name);
    /* What the user has moved away since stays away, unless this launch has used the name. */
    bool is_gone = !stamp_of(path.text).inode;
    if (is_gone && !file)
        return true;
    if (is_gone && entry->form == FORM_OUTLINE) {
        struct error warning;
        error_set(&warning, "%s is gone, and was too large for the checkpoint", shown(entry->name));
        bytes_put_string(warnings, warning.text);
        return true;
    }
    if (file && entry->at_risk)
        file->written = file->rewritten = true;
    if (entry->form == FORM_ABSENT)
        return !stamp_of(path.text).inode || unlink(path.text) == 0 || errno == ENOENT;
    if (entry->form == FORM_OUTLINE)
        return restore_outline(entry, path.text, warnings);
    return contents_write(path.text, data, entry->size);
}

bool results_restore(const struct team *team, const struct files *files, struct reader *record,
                     struct error *error)
{
    struct bytes warnings = {0};
    struct entry entry = {0};
    bool restored = true;
    while ((entry.form = reader_u8(record)) != FORM_END) {
        entry.at_risk = reader_u8(record);
        entry.early = reader_u8(record);
        entry.handle = reader_varint(record);
        entry.name = reader_string(record);
        entry.size = reader_varint(record);
        entry.hash = reader_u64(record);
        const void *data = reader_take(record, entry.form == FORM_WHOLE ? entry.size : 0);
        if (record->failed || restore_entry(files, &entry, data, &warnings))
            continue;
        struct error trouble;
        error_set(&trouble, "cannot put %s back: %s", shown(entry.name), strerror(errno));
        if (entry.at_risk)
            restored = failure(error, "%s", trouble.text);
        else
            bytes_put_string(&warnings, trouble.text);
    }
    warn_together(team, &warnings);
    return restored;
}
