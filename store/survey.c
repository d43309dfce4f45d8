/* Finding checkpoints and reading them back. Rank 0 alone lists TLC_DIR. */
#include "store/state.h"

#include "base/log.h"
#include "store/catalog.h"
#include "store/recover.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* What rank 0 tells the others of a checkpoint. Its label's identity follows as a blob. */
struct candidate {
    struct problem_name problem;
    struct checkpoint_id id;
    enum checkpoint_state state;
    int ranks;
    unsigned levels, tries, crashes;
    bool shared_is_complete;
    struct part_label label;
};

static void put_candidate(const struct store *store, const struct catalog_problem *problem,
                          const struct catalog_checkpoint *checkpoint, struct bytes *candidates)
{
    const struct manifest *manifest = &checkpoint->manifest;
    struct candidate candidate = {
        problem->name,    checkpoint->id,    checkpoint->state,   manifest->ranks,
        manifest->levels, checkpoint->tries, checkpoint->crashes, checkpoint->shared_is_complete,
        checkpoint->label};
    candidate.label.identity = (struct bytes){0};
    bytes_put(candidates, &candidate, sizeof candidate);
    bytes_put_blob(candidates, checkpoint->label.identity.data, checkpoint->label.identity.size);
    if (checkpoint->state == CHECKPOINT_UNREADABLE)
        log_warning("passing over checkpoint %" PRIu64 ": %s", checkpoint->id.sequence,
                    checkpoint->reason.text);
    else if (checkpoint->state == CHECKPOINT_SET_ASIDE)
        log_debug("checkpoint %" PRIu64 " was set aside: %s", checkpoint->id.sequence,
                  checkpoint->reason.text);
    else if ((manifest->levels & AT_NODES) && !checkpoint->shared_is_complete &&
             strcmp(manifest->local_directory, store->options.local_directory) != 0)
        log_warning("checkpoint %" PRIu64 " was written with TLC_LOCAL_DIR=%s",
                    checkpoint->id.sequence, manifest->local_directory);
}

static void list_candidates(struct store *store, struct bytes *candidates)
{
    struct catalog catalog;
    struct error error;
    if (!catalog_read_launch(&catalog, store->options.directory, store->launch_key,
                             store->has_problem ? store->problem.name.problem : 0, &error))
        log_warning("%s", error.text);
    for (size_t i = 0; i < catalog.problem_count; i++) {
        const struct catalog_problem *problem = &catalog.problems[i];
        if (problem->refusal.text[0]) {
            log_warning("passing over checkpoints: %s", problem->refusal.text);
        } else if (problem->running) {
            log_warning("passing over %s: its job is still running", problem->folder.path);
        } else {
            struct free_problem free = {problem->name, problem->generation, problem->last_sequence};
            bytes_put(&store->free_problems, &free, sizeof free);
            for (size_t j = 0; j < problem->checkpoint_count; j++)
                put_candidate(store, problem, &problem->checkpoints[j], candidates);
        }
    }
    catalog_free(&catalog);
}

static struct stamp stamp_of(const struct surveyed *checkpoint, int rank)
{
    return (struct stamp){checkpoint->problem.problem, checkpoint->id, FILE_PART, (uint32_t)rank};
}

/* Collective. This rank's verified part, from wherever it can be had. */
static bool fetch_image(const struct store *store, const struct surveyed *checkpoint,
                        struct bytes *image, bool report, struct error *error)
{
    struct folders folders;
    store_open_folders(store, checkpoint->problem, &folders);
    struct pace pace;
    pace_begin(&pace, store->options.bandwidth);
    struct recovery recovery = {
        .team = &store->team,
        .node = store_has_nodes(store) ? &store->nodes.here : NULL,
        .folders = &folders,
        .levels = checkpoint->levels,
        .stamp = stamp_of(checkpoint, store->team.rank),
        .pace = &pace,
        .report = report,
    };
    bool whole = recover(&recovery, image, error);
    folders_close(&folders);
    return whole;
}

/* Collective. Reads headers alone if every rank has its part at hand. */
static bool fetch_label(const struct store *store, const struct surveyed *checkpoint,
                        const struct folders *folders, struct part_label *label,
                        struct error *error)
{
    struct stamp stamp = stamp_of(checkpoint, store->team.rank);
    struct file_name on_node = image_locate(&folders->node, &stamp);
    struct file_name shared = image_locate(&folders->shared, &stamp);
    if (team_all(&store->team, image_read_label(&folders->node, &on_node, &stamp, label, NULL) ||
                                   (!shared.temporary && image_read_label(&folders->shared, &shared,
                                                                          &stamp, label, NULL))))
        return true;
    bytes_free(&label->identity);
    struct bytes image;
    if (!fetch_image(store, checkpoint, &image, false, error))
        return false;
    bool read = format_read_label(image.data, image.size, &stamp, label, error);
    bytes_free(&image);
    return team_agree(&store->team, read, error);
}

/* Collective. The levels on nodes that still have a file for every rank. */
static unsigned count_node_levels(const struct store *store, const struct candidate *candidate,
                                  const struct folder *node)
{
    uint64_t counts[FILE_OWNER + 1] = {0};
    struct bytes files = {0};
    if (store->nodes.here.rank == 0)
        folder_list(node, &files, NULL);
    for (size_t i = 0; i < BYTES_COUNT(files, struct file_name); i++) {
        const struct file_name *name = &BYTES_ITEMS(files, struct file_name)[i];
        counts[name->kind] += checkpoint_id_equal(name->id, candidate->id) && !name->temporary;
    }
    bytes_free(&files);
    team_sum(&store->team, counts, FILE_OWNER + 1);
    uint64_t ranks = (uint64_t)candidate->ranks;
    bool parts = counts[FILE_PART] >= ranks;
    return AT_LOCAL | (parts && counts[FILE_COPY] >= ranks ? AT_PARTNER : 0) |
           (parts && counts[FILE_PARITY] >= ranks ? AT_RS : 0);
}

/* Collective. The levels at which it looks whole, and this rank's label. */
static unsigned examine(const struct store *store, const struct candidate *candidate,
                        const struct surveyed *checkpoint, struct part_label *label)
{
    struct folders folders;
    store_open_folders(store, candidate->problem, &folders);
    unsigned whole = candidate->shared_is_complete ? AT_SHARED : 0;
    if (candidate->levels & AT_NODES)
        whole |= count_node_levels(store, candidate, &folders.node);
    struct error error = {"it was never finished"};
    if (candidate->ranks == store->team.size) {
        bytes_free(&label->identity);
        bool found = fetch_label(store, checkpoint, &folders, label, &error);
        whole = found ? (whole ? whole : AT_SHARED) : 0;
    }
    folders_close(&folders);
    if (!whole)
        log_warning("passing over checkpoint %" PRIu64 " of iteration %" PRIu64 ": %s",
                    candidate->id.sequence, candidate->label.iteration, error.text);
    return whole;
}

/* Collective. */
static void consider(struct store *store, const struct candidate *candidate, struct reader identity,
                     struct bytes *survey)
{
    struct surveyed found = {
        .problem = candidate->problem, .id = candidate->id, .levels = candidate->levels};
    snprintf(found.path, sizeof found.path, "%s/%s/%s", store->options.directory,
             found.problem.text, file_name_of(found.id, FILE_MANIFEST, 0).text);
    struct record record = {.problem = found.problem.problem,
                            .id = found.id,
                            .epoch = candidate->label.epoch,
                            .sent = AT_NODES | AT_SHARED,
                            .aside = candidate->state == CHECKPOINT_SET_ASIDE};
    struct stored stored = {.problem = record.problem,
                            .sequence = record.id.sequence,
                            .ranks = candidate->ranks,
                            .tries = candidate->tries,
                            .crashes = candidate->crashes,
                            .label = candidate->label};
    bytes_put(&stored.label.identity, identity.at, identity.left);
    if (!record.aside && candidate->state != CHECKPOINT_UNREADABLE)
        record.whole = examine(store, candidate, &found, &stored.label);
    record.unfinished = !record.whole && candidate->state == CHECKPOINT_INCOMPLETE;
    ledger_note(&store->ledger, record);

    struct surveyed *kept = record.whole ? malloc(sizeof *kept) : NULL;
    struct stored *slot = kept ? bytes_extend(survey, sizeof *slot) : NULL;
    if (!slot) {
        survey->failed |= record.whole != 0;
        free(kept);
        bytes_free(&stored.label.identity);
        return;
    }
    *kept = found;
    *slot = stored;
    slot->path = kept->path;
    survey->failed |= stored.label.identity.failed;
}

size_t store_survey(struct store *store, const struct stored **list)
{
    const struct team *team = &store->team;
    struct bytes candidates = {0};
    struct bytes survey = {0};
    bytes_free(&store->free_problems);
    if (team->rank == 0)
        list_candidates(store, &candidates);
    survey.failed =
        !team_share_bytes(team, &store->free_problems) || !team_share_bytes(team, &candidates);
    struct reader reader = reader_of(candidates.data, survey.failed ? 0 : candidates.size);
    while (reader.left) {
        struct candidate candidate;
        memcpy(&candidate, reader_take(&reader, sizeof candidate), sizeof candidate);
        consider(store, &candidate, reader_blob(&reader), &survey);
    }
    bytes_free(&candidates);
    bytes_put(&store->surveys, &survey, sizeof survey);
    *list = BYTES_ITEMS(survey, struct stored);
    if (team_all(team, !survey.failed))
        return BYTES_COUNT(survey, struct stored);
    log_warning("passing over all checkpoints: out of memory");
    bytes_free(&store->free_problems);
    return 0;
}

bool store_load(struct store *store, const struct stored *checkpoint, struct part *part,
                struct error *error)
{
    struct error unwanted;
    error = error ? error : &unwanted;
    *part = (struct part){0};
    if (checkpoint->ranks != store->team.size)
        return failure(error, "%d ranks wrote %s, but this job has %d", checkpoint->ranks,
                       checkpoint->path, store->team.size);
    const struct surveyed *found = surveyed_of(checkpoint);
    struct bytes image;
    if (fetch_image(store, found, &image, true, error) &&
        team_agree(&store->team, format_decode(&image, part, error), error))
        return true;
    part_free(part);
    struct record *record = ledger_find(&store->ledger, checkpoint->problem, found->id);
    if (record)
        record->whole = 0;
    return false;
}

bool store_read_part(struct store *store, const struct stored *checkpoint, int rank,
                     struct part *part, struct error *error)
{
    const struct surveyed *found = surveyed_of(checkpoint);
    struct folders folders;
    store_open_folders(store, found->problem, &folders);
    struct pace pace;
    pace_begin(&pace, store->options.bandwidth);
    struct stamp stamp = stamp_of(found, rank);
    struct bytes image;
    *part = (struct part){0};
    bool read = image_read_nearest(&folders, found->levels, &stamp, &pace, &image, error) &&
                format_decode(&image, part, error);
    folders_close(&folders);
    return read;
}
