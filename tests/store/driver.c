/* Drives store/store.h on several ranks, with no solver and no preload. It takes the TLC_* settings
 * from the environment and carries out its arguments in order: see `steps`. Rank 0 prints what
 * happens. Parts follow from rank and iteration, so every byte that comes back is checked. */
#include "base/clock.h"
#include "base/export.h"
#include "base/hash.h"
#include "config/settings.h"
#include "store/pace.h"
#include "store/store.h"
#include "tests/store/fake_nodes.h"

#include <inttypes.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#include <unistd.h>

static struct {
    int rank;
    struct store *store;
    size_t size;
    uint64_t iteration;
    uint32_t epoch;
    const struct stored *found, *resumed;
    size_t found_count;
    bool finished;
} state = {.size = 3000};

#define SAY(...) (state.rank == 0 ? (void)(printf(__VA_ARGS__), fflush(stdout)) : (void)0)

static void require(bool condition, const char *what)
{
    if (condition)
        return;
    fprintf(stderr, "driver: rank %d: wrong %s\n", state.rank, what);
    _Exit(3);
}

/* Ranks differ in size, as compressed parts do. */
static size_t vector_size(int rank)
{
    return state.size + (size_t)rank * 7919 % (state.size / 2 + 1);
}

/* The pattern repeats with a prime period, so that gigabytes are made and checked quickly. */
enum { PERIOD = 65521 };

static const uint8_t *pattern(uint64_t iteration, int rank)
{
    static uint8_t bytes[PERIOD];
    uint64_t seed = hash_mix(iteration, (uint64_t)rank);
    for (size_t i = 0; i < PERIOD; i++)
        bytes[i] = (uint8_t)hash_mix(seed, i);
    return bytes;
}

static struct part make_part(void)
{
    struct part part = {.label = {state.iteration, state.epoch, RESUME_CONTINUE, {0}}};
    bytes_put_u32(&part.label.identity, (uint32_t)state.rank);
    struct bytes data = {0};
    bytes_put_u64(&data, state.iteration);
    part_add(&part, SECTION_STATE, "counter", data.size, &data);
    size_t size = vector_size(state.rank);
    uint8_t *vector = bytes_extend(&data, size);
    require(vector, "amount of memory");
    const uint8_t *bytes = pattern(state.iteration, state.rank);
    for (size_t at = 0; at < size; at += PERIOD)
        memcpy(vector + at, bytes, size - at < PERIOD ? size - at : PERIOD);
    part_add(&part, SECTION_VECTOR, "x", 10 * size, &data);
    return part;
}

static void check_label(const struct part_label *label, int rank)
{
    struct reader identity = reader_of(label->identity.data, label->identity.size);
    require(reader_u32(&identity) == (uint32_t)rank && !identity.failed, "identity");
    require(label->mode == RESUME_CONTINUE, "mode");
}

static void check_and_free(struct part *part, int rank, uint64_t iteration)
{
    check_label(&part->label, rank);
    const struct section *vector = part_find(part, SECTION_VECTOR, "x");
    require(part->label.iteration == iteration && part->section_count == 2, "iteration");
    require(vector && vector->data.size == vector_size(rank), "size");
    const uint8_t *bytes = pattern(iteration, rank);
    for (size_t at = 0, size = vector->data.size; at < size; at += PERIOD)
        require(!memcmp(vector->data.data + at, bytes, size - at < PERIOD ? size - at : PERIOD),
                "data");
    part_free(part);
}

static void survey(const char *unused)
{
    (void)unused;
    state.found_count = store_survey(state.store, &state.found);
    for (size_t i = 0; i < state.found_count; i++)
        SAY("found %" PRIu64 " ranks %d tries %u crashes %u\n", state.found[i].label.iteration,
            state.found[i].ranks, state.found[i].tries, state.found[i].crashes);
}

static void resume(const char *unused)
{
    survey(unused);
    for (size_t i = 0; i < state.found_count; i++) {
        const struct stored *checkpoint = &state.found[i];
        struct part part;
        struct error error;
        double start = clock_seconds();
        if (!store_adopt(state.store, checkpoint, &error) ||
            !store_load(state.store, checkpoint, &part, &error)) {
            SAY("refused %s\n", error.text);
            continue;
        }
        SAY("loaded %.3f\n", clock_seconds() - start);
        check_label(&checkpoint->label, state.rank);
        check_and_free(&part, state.rank, checkpoint->label.iteration);
        state.resumed = checkpoint;
        state.iteration = checkpoint->label.iteration;
        state.epoch = checkpoint->label.epoch;
        break;
    }
    SAY("resumed %" PRIu64 "\n", state.iteration);
}

static void adopt(const char *unused)
{
    (void)unused;
    struct error error;
    if (!store_adopt(state.store, state.found, &error))
        SAY("refused %s\n", error.text);
}

static void read_all(const char *unused)
{
    survey(unused);
    require(state.found_count > 0, "number of checkpoints");
    for (int rank = 0; rank < state.found->ranks; rank++) {
        struct part part;
        struct error error;
        require(store_read_part(state.store, state.found, rank, &part, &error), error.text);
        check_and_free(&part, rank, state.found->label.iteration);
    }
    SAY("read %d\n", state.found->ranks);
}

static void submit(const char *unused)
{
    (void)unused;
    state.iteration++;
    struct part part = make_part();
    double start = clock_seconds();
    store_submit(state.store, &part);
    SAY("submitted %" PRIu64 " seconds %.3f\n", state.iteration, clock_seconds() - start);
}

static bool report(bool wait)
{
    struct store_outcome outcome = store_poll(state.store, wait);
    if (outcome.state == STORE_COMPLETE)
        SAY("complete %" PRIu64 " stored %" PRIu64 " raw %" PRIu64 " seconds %.3f\n",
            outcome.iteration, outcome.stored_bytes, outcome.raw_bytes, outcome.write_seconds);
    if (outcome.state == STORE_FAILED)
        SAY("failed %" PRIu64 " %s\n", outcome.iteration, outcome.error.text);
    return outcome.state != STORE_WRITING;
}

static void poll_to_end(const char *unused)
{
    (void)unused;
    while (!report(false))
        sleep_seconds(0.005);
}

static void save(const char *count)
{
    for (long left = *count ? strtol(count, NULL, 10) : 1; left > 0; left--) {
        submit("");
        report(true);
    }
}

static void await(const char *path)
{
    SAY("awaiting %s\n", path);
    while (access(path, F_OK) != 0)
        sleep_seconds(0.005);
}

static void set_aside(const char *which)
{
    store_set_aside(state.store, strcmp(which, "all") ? state.resumed : NULL, "the test said so");
}

static void mark(const char *how)
{
    if (strcmp(how, "begins") == 0)
        store_resume_begins(state.store, state.resumed);
    else if (strcmp(how, "succeeded") == 0)
        store_resume_succeeded(state.store, state.resumed);
    else
        store_note_crash(state.store);
}

static void set(const char *setting)
{
    if (strcmp(setting, "epoch") == 0)
        state.epoch++;
    else if (strcmp(setting, "finished") == 0)
        state.finished = true;
    else if (strcmp(setting, "all-levels") == 0)
        store_use_all_levels(state.store);
    else
        state.size = strtoull(setting, NULL, 10);
}

static void die(const char *unused)
{
    (void)unused;
    MPI_Barrier(MPI_COMM_WORLD);
    raise(SIGKILL);
}

/* The child outlives the job, until `path` exists. */
static void fork_child(const char *path)
{
    if (state.rank != 0 || fork() != 0)
        return;
    setsid();
    for (int file = 0; file < 3; file++)
        close(file);
    for (int naps = 0; naps < 3000 && access(path, F_OK) != 0; naps++)
        sleep_seconds(0.01);
    _Exit(0);
}

static void say_memory(const char *unused)
{
    (void)unused;
    struct rusage usage;
    getrusage(RUSAGE_SELF, &usage);
    MPI_Allreduce(MPI_IN_PLACE, &usage.ru_maxrss, 1, MPI_LONG, MPI_MAX, MPI_COMM_WORLD);
    SAY("peak %ld\n", usage.ru_maxrss * 1024);
}

/* An argument is NAME or NAME:VALUE. */
static const struct {
    const char *name;
    void (*run)(const char *value);
} steps[] = {
    {"survey", survey},     {"resume", resume}, {"read-all", read_all}, {"submit", submit},
    {"poll", poll_to_end},  {"save", save},     {"await", await},       {"aside", set_aside},
    {"mark", mark},         {"set", set},       {"die", die},           {"fork", fork_child},
    {"memory", say_memory}, {"adopt", adopt},
};

static void run_step(const char *argument)
{
    size_t length = strcspn(argument, ":");
    for (size_t i = 0; i < COUNT_OF(steps); i++)
        if (strlen(steps[i].name) == length && strncmp(argument, steps[i].name, length) == 0) {
            steps[i].run(argument + length + (argument[length] == ':'));
            return;
        }
    require(false, "step");
}

/* DRIVER_TEAMS splits the ranks into that many teams, each with a launch key of its own. */
int main(int count, char **arguments)
{
    MPI_Init(&count, &arguments);
    int world_rank;
    MPI_Comm_rank(MPI_COMM_WORLD, &world_rank);
    const char *teams = getenv("DRIVER_TEAMS");
    int key = world_rank % (teams ? (int)strtol(teams, NULL, 10) : 1);
    MPI_Comm team;
    MPI_Comm_split(MPI_COMM_WORLD, key, world_rank, &team);
    MPI_Comm_rank(team, &state.rank);

    static struct settings settings;
    struct error error;
    require(settings_read(&settings, environ, &error), error.text);
    log_configure(settings.log, state.rank == 0);
    char *local = settings.store.local_directory;
    if (*local)
        snprintf(local + strlen(local), 16, "/node%d", fake_node_of(world_rank));
    state.store = store_open(team, &settings.store, "driver", (uint64_t)key, &error);
    if (!state.store)
        SAY("unopened %s\n", error.text);
    for (int i = 1; state.store && i < count; i++)
        run_step(arguments[i]);
    double start = clock_seconds();
    store_close(state.store, state.finished);
    SAY("closed %.3f\n", clock_seconds() - start);
    MPI_Comm_free(&team);
    MPI_Finalize();
    return 0;
}
