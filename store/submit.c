/* Writing a checkpoint: the ranks exchange what the levels need, then each one's writer takes over.
 * A level that fails on one rank is lost on all, but the others still count. */
#include "store/state.h"

#include "base/clock.h"
#include "base/log.h"
#include "store/manifest.h"
#include "store/parity.h"
#include "store/partner.h"

#include <string.h>

static void add_own_part(const struct store *store, struct submission *submission, unsigned levels,
                         const struct folder *folder)
{
    struct file_name name = file_name_of(submission->record.id, FILE_PART, store->team.rank);
    writer_add(&submission->writer,
               (struct write_job){levels, folder, name, .lent = &submission->image,
                                  .rest = &submission->rest});
}

static void prepare_local(struct store *store, struct submission *submission)
{
    struct error error;
    if (!folder_make(&submission->folders.node, store->options.local_directory,
                     problem_name_on_node(store->problem.name), &error))
        writer_fail(&submission->writer, AT_NODES, &error);
    add_own_part(store, submission, AT_NODES, &submission->folders.node);
}

static void prepare_partner(struct store *store, struct submission *submission)
{
    partner_exchange(&store->nodes.group, &submission->image, submission->record.id,
                     &submission->folders.node, &submission->writer);
}

static void prepare_rs(struct store *store, struct submission *submission)
{
    parity_encode(&store->nodes.group, &submission->image, submission->record.problem,
                  submission->record.id, &submission->folders.node, &submission->writer);
}

static void prepare_shared(struct store *store, struct submission *submission)
{
    if (shares_one_file(&store->options, store->team.size)) {
        struct error error;
        if (onefile_begin(&submission->onefile, &store->team, &submission->folders.shared,
                          submission->record.id, &submission->image, store->options.bandwidth,
                          &error))
            return;
        log_warning("writing a file for each rank, since one for all failed: %s", error.text);
    }
    add_own_part(store, submission, AT_SHARED, &submission->folders.shared);
}

/* Each is collective, and gives the writer its jobs. */
static void (*const prepare_level[LEVEL_COUNT])(struct store *, struct submission *) = {
    [LEVEL_LOCAL] = prepare_local,
    [LEVEL_PARTNER] = prepare_partner,
    [LEVEL_RS] = prepare_rs,
    [LEVEL_SHARED] = prepare_shared,
};

static bool encode(const struct store *store, struct submission *submission, struct part *part,
                   struct error *error)
{
    const struct record *record = &submission->record;
    if (!folder_open(&submission->folders.shared, store->options.directory, store->problem.name,
                     error))
        return false;
    if (store->team.rank == 0) {
        struct manifest manifest = {store->team.size, record->sent, unix_seconds(), ""};
        if (record->sent & AT_NODES)
            memcpy(manifest.local_directory, store->options.local_directory,
                   sizeof manifest.local_directory);
        struct write_job job = {record->sent, &submission->folders.shared,
                                file_name_of(record->id, FILE_MANIFEST, 0), .lent = NULL};
        if (!manifest_encode(&manifest, &part->label, record->problem, record->id, &job.owned,
                             error))
            return false;
        writer_add(&submission->writer, job);
    }
    struct stamp stamp = {record->problem, record->id, FILE_PART, (uint32_t)store->team.rank};
    bool one_file = shares_one_file(&store->options, store->team.size);
    if (record->sent & (AT_PARTNER | AT_RS | (one_file ? AT_SHARED : 0)))
        return format_encode(&stamp, part, &submission->image, error);
    /* Only MPI needs the image in one piece, so the solver is spared the copy. */
    submission->rest = *part;
    *part = (struct part){0};
    return format_encode_header(&stamp, &submission->rest, &submission->image, error);
}

/* Collective. */
static bool prepare(struct store *store, struct submission *submission, struct part *part,
                    struct error *error)
{
    if (!store_own_problem(store, error))
        return false;
    struct record *record = &submission->record;
    record->problem = store->problem.name.problem;
    if (!store->is_tidy) {
        ledger_prune(&store->ledger, record->problem);
        store_sweep(store);
        store->is_tidy = true;
    }
    record->id = (struct checkpoint_id){++store->problem.last_sequence, store->launch};
    record->epoch = part->label.epoch;
    record->sent = levels_due(&store->options, store->all_levels_next ? 0 : record->id.sequence);
    if (store->nodes.count < 2)
        record->sent &= ~(unsigned)(AT_PARTNER | AT_RS);
    submission->writer.levels = record->sent;
    /* No file is made before this agreement, so none is made under a sweep. */
    if (!team_agree(&store->team, encode(store, submission, part, error), error))
        return false;
    for (enum store_level level = 0; level < LEVEL_COUNT; level++)
        if (record->sent & 1U << level)
            prepare_level[level](store, submission);
    return true;
}

static void wait_for_files(struct submission *submission)
{
    while (!onefile_advance(&submission->onefile))
        sleep_seconds(0.001);
    writer_finish(&submission->writer, false);
}

void store_use_all_levels(struct store *store)
{
    store->all_levels_next = true;
}

void store_submit(struct store *store, struct part *part)
{
    struct submission *submission = &store->submission;
    *submission = (struct submission){.under_way = true, .start = clock_seconds()};
    submission->outcome.iteration = part->label.iteration;
    for (size_t i = 0; i < part->section_count; i++)
        submission->outcome.raw_bytes += part->sections[i].raw_size;
    struct error error;
    if (!prepare(store, submission, part, &error)) {
        submission->writer.levels = 0;
        submission->writer.error = error;
    }
    part_free(part);
    store->all_levels_next = false;
    submission->outcome.stored_bytes = submission->image.size + format_body_size(&submission->rest);
    writer_start(&submission->writer, store->options.bandwidth);
    onefile_advance(&submission->onefile);
    if (store->options.blocking)
        wait_for_files(submission);
}

/* Collective. */
static void end_submission(struct submission *submission, bool abandon)
{
    struct writer *writer = &submission->writer;
    writer_finish(writer, abandon);
    struct error error;
    if (!onefile_end(&submission->onefile, abandon, &error))
        writer_fail(writer, AT_SHARED, &error);
    if (submission->onefile.end > writer->end)
        writer->end = submission->onefile.end;
    bytes_free(&submission->image);
    part_free(&submission->rest);
    folders_close(&submission->folders);
    submission->under_way = false;
}

void store_abandon(struct store *store)
{
    struct submission *submission = &store->submission;
    if (!submission->under_way)
        return;
    end_submission(submission, true);
    /* Its files may all have landed. */
    ledger_note(&store->ledger, submission->record);
}

static void warn_of_lost_levels(struct store *store, unsigned lost, const struct error *error)
{
    for (enum store_level level = 0; level < LEVEL_COUNT; level++)
        if (lost & ~store->levels_warned_of & 1U << level)
            log_warning("the checkpoint did not reach the level %s: %s", store_level_name(level),
                        error->text);
    store->levels_warned_of &= ~store->submission.record.sent;
    store->levels_warned_of |= lost;
}

/* Collective. */
static struct store_outcome conclude(struct store *store)
{
    const struct team *team = &store->team;
    struct submission *submission = &store->submission;
    struct writer *writer = &submission->writer;
    struct record *record = &submission->record;
    end_submission(submission, false);

    struct store_outcome outcome = submission->outcome;
    uint64_t sums[] = {outcome.stored_bytes, outcome.raw_bytes};
    team_sum(team, sums, 2);
    outcome.stored_bytes = sums[0];
    outcome.raw_bytes = sums[1];
    double seconds = writer->end - submission->start;
    REAL(Allreduce)(&seconds, &outcome.write_seconds, 1, MPI_DOUBLE, MPI_MAX, team->comm);
    REAL(Allreduce)(&writer->levels, &record->whole, 1, MPI_UNSIGNED, MPI_BAND, team->comm);
    if (!record->whole || record->whole != record->sent) {
        team_agree(team, !writer->error.text[0], &writer->error);
        outcome.error = writer->error;
    }

    outcome.state = record->whole ? STORE_COMPLETE : STORE_FAILED;
    if (record->whole) {
        warn_of_lost_levels(store, record->sent & ~record->whole, &outcome.error);
        ledger_note(&store->ledger, *record);
        ledger_retire(&store->ledger, record->problem, store->options.keep);
    }
    if (record->problem)
        store_sweep(store);
    return outcome;
}

struct store_outcome store_poll(struct store *store, bool wait)
{
    struct submission *submission = &store->submission;
    if (!submission->under_way)
        return (struct store_outcome){.state = STORE_IDLE};
    if (wait)
        wait_for_files(submission);
    bool done = onefile_advance(&submission->onefile) && writer_is_done(&submission->writer);
    if (team_all(&store->team, done))
        return conclude(store);
    return (struct store_outcome){.state = STORE_WRITING,
                                  .iteration = submission->outcome.iteration};
}
