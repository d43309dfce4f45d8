/* The store's life, and the problem that it owns. */
#include "store/state.h"

#include "base/clock.h"
#include "base/hash.h"
#include "base/log.h"
#include "store/stripe.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/random.h>
#include <sys/stat.h>
#include <unistd.h>

enum { NEW_PROBLEM_TRIES = 4 };

static uint64_t random_id(void)
{
    uint64_t drawn = 0;
    if (getrandom(&drawn, sizeof drawn, GRND_NONBLOCK) != sizeof drawn)
        drawn = (uint64_t)getpid();
    return hash_mix(drawn, (uint64_t)(unix_seconds() * 1e9)) | 1;
}

struct probe {
    bool made;
    char path[PATH_SIZE];
};

/* Makes the directory and an empty file in it. A full disk passes: it may not stay full, and the
 * checkpoint to resume from may be on it. */
static bool probe_make(struct probe *probe, const char *setting, const char *directory,
                       struct error *error)
{
    snprintf(probe->path, sizeof probe->path, "%s/.probe-%016" PRIx64, directory, random_id());
    if (!directory_make(directory, error))
        return errno == ENOSPC || errno == EDQUOT || failure(error, "%s: %s", setting, error->text);
    int file = open(probe->path, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0600);
    if (file < 0)
        return errno == ENOSPC || errno == EDQUOT ||
               failure(error, "%s: cannot write in %s: %s", setting, directory, strerror(errno));
    probe->made = true;
    struct stat status;
    bool ours = fstat(file, &status) == 0 && status.st_uid == geteuid();
    close(file);
    return ours || failure(error,
                           "%s: the file system of %s gives new files to another user, so "
                           "checkpoints there would not be private",
                           setting, directory);
}

static bool check_shared_directory(const struct store *store, struct error *error)
{
    const struct team *team = &store->team;
    const char *directory = store->options.directory;
    struct probe probe = {0};
    bool usable =
        team_agree(team, team->rank != 0 || probe_make(&probe, "TLC_DIR", directory, error), error);
    if (usable) {
        team_share(team, &probe, sizeof probe);
        bool seen = !probe.made || access(probe.path, W_OK) == 0 ||
                    failure(error,
                            "TLC_DIR: %s is not the folder that rank 0 sees. It must be on a file "
                            "system that all nodes share; a node's own disk is for TLC_LOCAL_DIR",
                            directory);
        usable = team_agree(team, seen, error);
    }
    if (team->rank == 0 && probe.made)
        unlink(probe.path);
    return usable;
}

static bool check_node_directories(struct store *store, struct error *error)
{
    unsigned levels = levels_due(&store->options, 0);
    if (!store_has_nodes(store))
        return !(levels & AT_NODES) ||
               failure(error, "TLC_LEVELS: the levels local, partner and rs need TLC_LOCAL_DIR");
    if (!nodes_find(&store->nodes, &store->team, error))
        return false;
    if ((levels & AT_RS) && !stripe_is_built())
        return failure(error, "TLC_LEVELS: this libtlc was built without ISA-L, which rs needs");
    if ((levels & (AT_PARTNER | AT_RS)) && store->nodes.count == 1)
        log_warning("the job has one node, so the levels partner and rs are no safer than local");
    struct probe probe = {0};
    bool usable = store->nodes.here.rank != 0 || !(levels & AT_NODES) ||
                  probe_make(&probe, "TLC_LOCAL_DIR", store->options.local_directory, error);
    if (probe.made)
        unlink(probe.path);
    return team_agree(&store->team, usable, error);
}

struct store *store_open(MPI_Comm comm, const struct store_options *options, const char *program,
                         uint64_t launch_key, struct error *error)
{
    struct error unwanted;
    error = error ? error : &unwanted;
    struct team team = team_of(comm);
    struct store *store = calloc(1, sizeof *store);
    if (!team_agree(&team, store || failure(error, "out of memory"), error) || !store) {
        free(store);
        return NULL;
    }
    store->team = team;
    store->crash_file = -1;
    store->options = *options;
    store->launch_key = launch_key;
    store->launch = random_id();
    snprintf(store->program, sizeof store->program, "%s", basename(program));
    team_share(&team, &store->launch, sizeof store->launch);
    if (check_shared_directory(store, error) && check_node_directories(store, error))
        return store;
    store_close(store, false);
    return NULL;
}

void store_open_folders(const struct store *store, struct problem_name problem,
                        struct folders *folders)
{
    folders->node = (struct folder){0};
    folder_open(&folders->shared, store->options.directory, problem, NULL);
    if (store_has_nodes(store))
        folder_open(&folders->node, store->options.local_directory, problem_name_on_node(problem),
                    NULL);
}

static void let_go(struct store *store)
{
    owner_release(&store->ownership);
    folder_close(&store->owned);
}

/* Rank 0 only. */
static enum claim claim(struct store *store, const struct free_problem *problem, bool is_new,
                        struct error *error)
{
    let_go(store);
    if (!(is_new ? folder_make : folder_open)(&store->owned, store->options.directory,
                                              problem->name, error))
        return is_new ? CLAIM_FAILED : CLAIM_LOST;
    return owner_claim(&store->ownership, &store->owned, problem->generation, store->team.size,
                       error);
}

static void join(struct store *store, struct free_problem problem)
{
    store->has_problem = true;
    store->problem = problem;
    store->is_tidy = false;
}

bool store_adopt(struct store *store, const struct stored *checkpoint, struct error *error)
{
    if (store->has_problem && store->problem.name.problem == checkpoint->problem)
        return true;
    struct error unwanted;
    error = error ? error : &unwanted;
    struct free_problem problem = {.name = surveyed_of(checkpoint)->problem};
    for (size_t i = 0; i < BYTES_COUNT(store->free_problems, struct free_problem); i++) {
        const struct free_problem *known =
            &BYTES_ITEMS(store->free_problems, struct free_problem)[i];
        if (known->name.problem == checkpoint->problem)
            problem = *known;
    }
    store->has_problem = false;
    /* A disk too full for the claim is no reason not to resume: each submission tries again. */
    bool taken = store->team.rank == 0 && claim(store, &problem, false, error) == CLAIM_LOST;
    if (!team_agree(&store->team, !taken, error))
        return false;
    join(store, problem);
    return true;
}

/* Rank 0 only. Using such a folder again keeps launches that fail early from piling them up. */
static bool claim_spent_problem(struct store *store, struct free_problem *problem)
{
    for (size_t i = 0; i < BYTES_COUNT(store->free_problems, struct free_problem); i++) {
        *problem = BYTES_ITEMS(store->free_problems, struct free_problem)[i];
        if (ledger_is_spent(&store->ledger, problem->name.problem) &&
            claim(store, problem, false, NULL) == CLAIM_WON)
            return true;
    }
    return false;
}

/* Rank 0 only. */
static bool claim_some_problem(struct store *store, struct free_problem *problem,
                               struct error *error)
{
    if (store->has_problem) {
        if (owner_still_holds(&store->ownership))
            return true;
        enum claim result =
            store->ownership.held ? CLAIM_LOST : claim(store, problem, false, error);
        if (result != CLAIM_LOST)
            return result == CLAIM_WON;
        log_warning("%s was removed or taken by another job; later checkpoints go to a new folder",
                    store->owned.path);
    } else if (claim_spent_problem(store, problem)) {
        return true;
    }
    enum claim result = CLAIM_LOST;
    for (int i = 0; i < NEW_PROBLEM_TRIES && result == CLAIM_LOST; i++) {
        *problem = (struct free_problem){
            .name = problem_name_of(store->program, store->launch_key, random_id())};
        result = claim(store, problem, true, error);
    }
    if (result != CLAIM_WON)
        folder_discard(&store->owned);
    return result == CLAIM_WON;
}

bool store_own_problem(struct store *store, struct error *error)
{
    struct free_problem problem = store->problem;
    bool owned = store->team.rank != 0 || claim_some_problem(store, &problem, error);
    if (!team_agree(&store->team, owned, error))
        return false;
    team_share(&store->team, &problem, sizeof problem);
    if (!store->has_problem || problem.name.problem != store->problem.name.problem)
        join(store, problem);
    return true;
}

/* With no ledger, for good. */
static void sweep_folders(struct store *store, const struct ledger *ledger)
{
    struct problem_name name = store->problem.name;
    struct error error;
    if (store->team.rank == 0 &&
        !ledger_sweep(ledger, name.problem, &store->owned, AT_SHARED, &error))
        log_warning("%s", error.text);
    struct folder node;
    if (!store_has_nodes(store) || store->nodes.here.rank != 0 ||
        !folder_open(&node, store->options.local_directory, problem_name_on_node(name), NULL))
        return;
    if (!ledger_sweep(ledger, name.problem, &node, AT_NODES, &error))
        log_warning("%s", error.text);
    (ledger ? folder_close : folder_discard)(&node);
}

void store_sweep(struct store *store)
{
    /* Also the barrier that keeps files from going under a rank that is slower than the rest. */
    if (team_all(&store->team, store->team.rank != 0 || owner_still_holds(&store->ownership)))
        sweep_folders(store, &store->ledger);
}

static bool may_remove(struct store *store, struct free_problem *problem)
{
    if (!store->has_problem)
        return claim_spent_problem(store, problem);
    if (store->ownership.held)
        return owner_still_holds(&store->ownership);
    return claim(store, problem, false, NULL) != CLAIM_LOST;
}

bool store_journal_path(const struct store *store, char *path, size_t size)
{
    struct file_name name = file_name_of((struct checkpoint_id){0}, FILE_JOURNAL, store->team.rank);
    return store->has_problem && (size_t)snprintf(path, size, "%s/%s/%s", store->options.directory,
                                                  store->problem.name.text, name.text) < size;
}

static void remove_problem(struct store *store)
{
    if (!team_all(&store->team, store->team.rank != 0 || may_remove(store, &store->problem)))
        return;
    team_share(&store->team, &store->problem, sizeof store->problem);
    sweep_folders(store, NULL);
    owner_release(&store->ownership);
    owner_forget(&store->owned, store->problem.generation);
    folder_discard(&store->owned);
}

static void free_survey(struct bytes *survey)
{
    for (size_t i = 0; i < BYTES_COUNT(*survey, struct stored); i++) {
        struct stored *checkpoint = &BYTES_ITEMS(*survey, struct stored)[i];
        bytes_free(&checkpoint->label.identity);
        free((void *)surveyed_of(checkpoint));
    }
    bytes_free(survey);
}

void store_close(struct store *store, bool finished)
{
    if (!store)
        return;
    store_abandon(store);
    store_close_crash_file(store);
    if (finished)
        remove_problem(store);
    let_go(store);
    nodes_free(&store->nodes);
    for (size_t i = 0; i < BYTES_COUNT(store->surveys, struct bytes); i++)
        free_survey(&BYTES_ITEMS(store->surveys, struct bytes)[i]);
    bytes_free(&store->surveys);
    bytes_free(&store->free_problems);
    bytes_free(&store->ledger.records);
    free(store);
}
