#include "store/ledger.h"

static size_t count_of(const struct ledger *ledger)
{
    return BYTES_COUNT(ledger->records, struct record);
}

static struct record *record_at(const struct ledger *ledger, size_t index)
{
    return &BYTES_ITEMS(ledger->records, struct record)[index];
}

struct record *ledger_find(const struct ledger *ledger, uint64_t problem, struct checkpoint_id id)
{
    for (size_t i = 0; i < count_of(ledger); i++) {
        struct record *record = record_at(ledger, i);
        if (record->problem == problem && checkpoint_id_equal(record->id, id))
            return record;
    }
    return NULL;
}

void ledger_note(struct ledger *ledger, struct record record)
{
    struct record *known = ledger_find(ledger, record.problem, record.id);
    if (known)
        *known = record;
    else
        bytes_put(&ledger->records, &record, sizeof record);
}

static bool is_newer(const struct record *a, const struct record *b)
{
    return a->problem == b->problem && a->id.sequence > b->id.sequence;
}

static bool level_keeps(const struct ledger *ledger, const struct record *record, unsigned level,
                        unsigned keep)
{
    unsigned newer = 0;
    bool last_of_epoch = true;
    for (size_t i = 0; i < count_of(ledger); i++) {
        const struct record *other = record_at(ledger, i);
        if (is_newer(other, record) && !other->aside && (other->whole & level)) {
            newer++;
            last_of_epoch &= other->epoch != record->epoch;
        }
    }
    return (record->whole & level) && (newer < keep || last_of_epoch);
}

static bool is_of_no_use(const struct record *record)
{
    return record->aside || !record->whole;
}

static bool is_worth_a_look(const struct ledger *ledger, const struct record *record)
{
    unsigned newer = 0;
    for (size_t i = 0; i < count_of(ledger); i++) {
        const struct record *other = record_at(ledger, i);
        newer += is_newer(other, record) && is_of_no_use(other) && !other->unfinished &&
                 other->aside == record->aside;
    }
    return !record->unfinished && newer < ASIDE_KEPT;
}

void ledger_prune(struct ledger *ledger, uint64_t problem)
{
    for (size_t i = 0; i < count_of(ledger); i++) {
        struct record *record = record_at(ledger, i);
        if (record->problem == problem && is_of_no_use(record) && !is_worth_a_look(ledger, record))
            record->sent = 0;
    }
    size_t kept = 0;
    for (size_t i = 0; i < count_of(ledger); i++) {
        struct record record = *record_at(ledger, i);
        record.whole &= record.sent;
        if (record.sent)
            *record_at(ledger, kept++) = record;
    }
    ledger->records.size = kept * sizeof(struct record);
}

void ledger_retire(struct ledger *ledger, uint64_t problem, unsigned keep)
{
    for (size_t i = 0; i < count_of(ledger); i++) {
        struct record *record = record_at(ledger, i);
        if (record->problem != problem || record->aside)
            continue;
        record->sent = 0;
        for (unsigned level = 1; level < 1 << LEVEL_COUNT; level <<= 1)
            if (level_keeps(ledger, record, level, keep))
                record->sent |= level;
        /* Copies and parity are of use only beside the parts on the other nodes. */
        if (record->sent & AT_NODES)
            record->sent |= AT_LOCAL;
    }
    ledger_prune(ledger, problem);
}

bool ledger_is_spent(const struct ledger *ledger, uint64_t problem)
{
    for (size_t i = 0; i < count_of(ledger); i++) {
        const struct record *record = record_at(ledger, i);
        if (record->problem == problem && !record->aside && !record->unfinished)
            return false;
    }
    return !ledger->records.failed;
}

static bool is_kept(const struct record *record, enum file_kind kind, unsigned place)
{
    switch (kind) {
    case FILE_JOURNAL:
    case FILE_OWNER:
        return true;
    case FILE_PART:
    case FILE_ALL:
        return record && (record->sent & place);
    case FILE_COPY:
        return record && (record->sent & AT_PARTNER);
    case FILE_PARITY:
        return record && (record->sent & AT_RS);
    default:
        return record;
    }
}

bool ledger_sweep(const struct ledger *ledger, uint64_t problem, const struct folder *folder,
                  unsigned place, struct error *error)
{
    /* A ledger that ran out of memory may lack the very checkpoint that matters. */
    if (ledger && ledger->records.failed)
        return failure(error, "out of memory");
    struct bytes files = {0};
    bool swept = folder_list(folder, &files, error);
    /* Manifests first: a kill half way then leaves nothing that passes for a checkpoint. */
    for (int manifests = 1; manifests >= 0; manifests--)
        for (size_t i = 0; i < BYTES_COUNT(files, struct file_name); i++) {
            const struct file_name *name = &BYTES_ITEMS(files, struct file_name)[i];
            bool kept = ledger ? is_kept(ledger_find(ledger, problem, name->id), name->kind, place)
                               : name->kind == FILE_OWNER;
            if ((name->kind == FILE_MANIFEST) == manifests && !kept && !folder_remove(folder, name))
                swept = folder_failure(folder, name, "remove", error);
        }
    bytes_free(&files);
    return swept;
}

unsigned levels_due(const struct store_options *options, uint64_t sequence)
{
    unsigned due = 0;
    enum store_level commonest = LEVEL_SHARED;
    for (enum store_level level = 0; level < LEVEL_COUNT; level++) {
        unsigned every = options->every[level];
        if (every && sequence % every == 0)
            due |= 1U << level;
        if (every && (!options->every[commonest] || every < options->every[commonest]))
            commonest = level;
    }
    due = due ? due : 1U << commonest;
    return due & AT_NODES ? due | AT_LOCAL : due;
}
