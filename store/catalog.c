#include "store/catalog.h"

#include "base/clock.h"
#include "store/image.h"
#include "store/ledger.h"
#include "store/owner.h"

#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

const char *checkpoint_state_name(enum checkpoint_state state)
{
    static const char *const names[] = {"complete", "on nodes", "incomplete", "set aside",
                                        "unreadable"};
    return names[state];
}

static void open_on_node(struct folder *folder, const struct catalog_problem *problem,
                         const struct catalog_checkpoint *checkpoint)
{
    *folder = (struct folder){0};
    if (checkpoint->manifest.levels & AT_NODES)
        folder_open(folder, checkpoint->manifest.local_directory,
                    problem_name_on_node(problem->name), NULL);
}

struct tally {
    int parts;
    bool one_file;
    uint64_t bytes;
};

static struct tally tally_files(const struct folder *folder, const struct bytes *files,
                                const struct catalog_checkpoint *checkpoint)
{
    struct tally tally = {0};
    for (size_t i = 0; i < BYTES_COUNT(*files, struct file_name); i++) {
        const struct file_name *name = &BYTES_ITEMS(*files, struct file_name)[i];
        uint64_t size;
        if (!checkpoint_id_equal(name->id, checkpoint->id) || !folder_has(folder, name, &size))
            continue;
        tally.bytes += size;
        tally.one_file |= name->kind == FILE_ALL && !name->temporary;
        tally.parts += name->kind == FILE_PART && !name->temporary &&
                       name->number < (uint32_t)checkpoint->manifest.ranks;
    }
    return tally;
}

static bool read_aside(const struct folder *folder, struct catalog_checkpoint *checkpoint)
{
    struct file_name name = file_name_of(checkpoint->id, FILE_ASIDE, 0);
    int file = folder_open_file(folder, &name, O_RDONLY, NULL, NULL);
    if (file < 0)
        return false;
    char *reason = checkpoint->reason.text;
    ssize_t length = read(file, reason, sizeof checkpoint->reason.text - 1);
    reason[length > 0 ? length : 0] = '\0';
    close(file);
    return true;
}

static unsigned read_count(const struct folder *folder, struct checkpoint_id id,
                           enum file_kind kind)
{
    struct file_name name = file_name_of(id, kind, 0);
    uint64_t size;
    return folder_has(folder, &name, &size) ? (unsigned)size : 0;
}

static void describe_checkpoint(const struct catalog_problem *problem, const struct bytes *files,
                                struct catalog_checkpoint *checkpoint)
{
    const struct folder *folder = &problem->folder;
    bool readable = manifest_read(folder, problem->name.problem, checkpoint->id,
                                  &checkpoint->manifest, &checkpoint->label, &checkpoint->reason);
    checkpoint->tries = read_count(folder, checkpoint->id, FILE_TRIES);
    checkpoint->crashes = read_count(folder, checkpoint->id, FILE_CRASHES);

    struct folder node;
    struct bytes node_files = {0};
    open_on_node(&node, problem, checkpoint);
    folder_list(&node, &node_files, NULL);
    struct tally here = tally_files(&node, &node_files, checkpoint);
    bytes_free(&node_files);
    folder_close(&node);
    struct tally shared = tally_files(folder, files, checkpoint);
    checkpoint->node_bytes = here.bytes;
    checkpoint->shared_bytes = shared.bytes;
    checkpoint->is_one_file = shared.one_file;
    checkpoint->shared_is_complete =
        readable && (shared.one_file || shared.parts == checkpoint->manifest.ranks);

    if (read_aside(folder, checkpoint))
        checkpoint->state = CHECKPOINT_SET_ASIDE;
    else if (!readable)
        checkpoint->state = CHECKPOINT_UNREADABLE;
    else if (checkpoint->shared_is_complete || here.parts == checkpoint->manifest.ranks)
        checkpoint->state = CHECKPOINT_COMPLETE;
    else if (checkpoint->manifest.levels & AT_NODES)
        checkpoint->state = CHECKPOINT_ON_NODES;
    else
        checkpoint->state = CHECKPOINT_INCOMPLETE;
}

static int newest_checkpoint_first(const void *left, const void *right)
{
    const struct catalog_checkpoint *a = left;
    const struct catalog_checkpoint *b = right;
    if (a->id.sequence != b->id.sequence)
        return a->id.sequence < b->id.sequence ? 1 : -1;
    return (a->manifest.time < b->manifest.time) - (a->manifest.time > b->manifest.time);
}

static void list_checkpoints(struct catalog_problem *problem)
{
    struct bytes files = {0};
    struct bytes found = {0};
    folder_list(&problem->folder, &files, &problem->refusal);
    for (size_t i = 0; i < BYTES_COUNT(files, struct file_name); i++) {
        const struct file_name *name = &BYTES_ITEMS(files, struct file_name)[i];
        if (name->id.sequence > problem->last_sequence)
            problem->last_sequence = name->id.sequence;
        if (name->kind != FILE_MANIFEST || name->temporary)
            continue;
        struct catalog_checkpoint *checkpoint = bytes_extend(&found, sizeof *checkpoint);
        if (!checkpoint) {
            error_set(&problem->refusal, "out of memory");
            break;
        }
        *checkpoint = (struct catalog_checkpoint){.id = name->id};
        describe_checkpoint(problem, &files, checkpoint);
    }
    bytes_free(&files);
    problem->checkpoints = BYTES_ITEMS(found, struct catalog_checkpoint);
    problem->checkpoint_count = BYTES_COUNT(found, struct catalog_checkpoint);
    if (found.size)
        qsort(found.data, problem->checkpoint_count, sizeof *problem->checkpoints,
              newest_checkpoint_first);
}

static int latest_problem_first(const void *left, const void *right)
{
    const struct catalog_problem *a = left;
    const struct catalog_problem *b = right;
    double a_time = a->checkpoint_count ? a->checkpoints->manifest.time : 0;
    double b_time = b->checkpoint_count ? b->checkpoints->manifest.time : 0;
    if (a_time != b_time)
        return a_time < b_time ? 1 : -1;
    return strcmp(a->name.text, b->name.text);
}

static bool read_problems(struct catalog *catalog, const char *directory,
                          const uint64_t *launch_key, uint64_t own, struct error *error)
{
    *catalog = (struct catalog){0};
    struct bytes names = {0};
    bool listed = directory_list(directory, &names, error);
    size_t count = BYTES_COUNT(names, struct problem_name);
    catalog->problems = listed ? calloc(count + 1, sizeof *catalog->problems) : NULL;
    if (!catalog->problems) {
        bytes_free(&names);
        return listed && failure(error, "out of memory");
    }
    double patience = launch_key ? clock_seconds() + OWNER_GRACE_SECONDS : 0;
    for (size_t i = 0; i < count; i++) {
        struct problem_name name = BYTES_ITEMS(names, struct problem_name)[i];
        if (launch_key && name.launch_key != *launch_key)
            continue;
        struct catalog_problem *problem = &catalog->problems[catalog->problem_count++];
        problem->name = name;
        if (!folder_open(&problem->folder, directory, name, &problem->refusal))
            continue;
        problem->running = name.problem != own &&
                           owner_is_running(&problem->folder, patience, &problem->generation);
        list_checkpoints(problem);
        /* There may be more problems than a process has descriptors. */
        folder_close(&problem->folder);
    }
    bytes_free(&names);
    qsort(catalog->problems, catalog->problem_count, sizeof *catalog->problems,
          latest_problem_first);
    return true;
}

bool catalog_read(struct catalog *catalog, const char *directory, struct error *error)
{
    return read_problems(catalog, directory, NULL, 0, error);
}

bool catalog_read_launch(struct catalog *catalog, const char *directory, uint64_t launch_key,
                         uint64_t own, struct error *error)
{
    return read_problems(catalog, directory, &launch_key, own, error);
}

void catalog_free(struct catalog *catalog)
{
    for (size_t i = 0; i < catalog->problem_count; i++) {
        struct catalog_problem *problem = &catalog->problems[i];
        for (size_t j = 0; j < problem->checkpoint_count; j++)
            bytes_free(&problem->checkpoints[j].label.identity);
        free(problem->checkpoints);
    }
    free(catalog->problems);
    *catalog = (struct catalog){0};
}

static bool open_shared(struct folder *folder, const struct catalog_problem *problem,
                        struct error *error)
{
    char directory[PATH_SIZE];
    memcpy(directory, problem->folder.path, sizeof directory);
    directory[strlen(directory) - strlen(problem->name.text) - 1] = '\0';
    return folder_open(folder, directory, problem->name, error);
}

bool catalog_read_part(const struct catalog_problem *problem,
                       const struct catalog_checkpoint *checkpoint, int rank, struct part *part,
                       struct error *error)
{
    *part = (struct part){0};
    if (!checkpoint->manifest.ranks)
        return failure(error, "%s", checkpoint->reason.text);
    if (rank < 0 || rank >= checkpoint->manifest.ranks)
        return failure(error, "there is no rank %d: %d ranks wrote this checkpoint", rank,
                       checkpoint->manifest.ranks);
    struct folders folders;
    open_on_node(&folders.node, problem, checkpoint);
    struct stamp stamp = {problem->name.problem, checkpoint->id, FILE_PART, (uint32_t)rank};
    struct bytes image;
    bool found =
        open_shared(&folders.shared, problem, error) &&
        image_read_nearest(&folders, checkpoint->manifest.levels, &stamp, NULL, &image, error) &&
        format_decode(&image, part, error);
    folders_close(&folders);
    return found;
}

bool catalog_verify(const struct catalog_problem *problem,
                    const struct catalog_checkpoint *checkpoint, struct error *error)
{
    int rank = 0;
    do {
        struct part part;
        if (!catalog_read_part(problem, checkpoint, rank, &part, error))
            return false;
        part_free(&part);
    } while (++rank < checkpoint->manifest.ranks);
    return true;
}

bool catalog_remove(struct catalog_problem *problem, struct error *error)
{
    struct folder folder;
    if (problem->running)
        return failure(error, "%s belongs to a job that is running", problem->folder.path);
    if (!open_shared(&folder, problem, error))
        return false;
    /* On a full disk the claim itself can fail, and that is when people clean up. */
    struct ownership ownership;
    if (owner_claim(&ownership, &folder, problem->generation, 1, error) == CLAIM_LOST) {
        folder_close(&folder);
        return false;
    }
    bool removed = true;
    for (size_t i = 0; i < problem->checkpoint_count; i++) {
        struct folder node;
        open_on_node(&node, problem, &problem->checkpoints[i]);
        removed &= ledger_sweep(NULL, 0, &node, AT_NODES, error);
        folder_discard(&node);
    }
    removed &= ledger_sweep(NULL, 0, &folder, AT_SHARED, error);
    owner_forget(&folder, problem->generation);
    owner_release(&ownership);
    folder_discard(&folder);
    return removed;
}
