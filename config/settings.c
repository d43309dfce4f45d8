#include "config/settings.h"

#include "base/clock.h"
#include "base/export.h"
#include "config/forms.h"
#include "config/words.h"

#include <errno.h>
#include <limits.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#define PREFIX "TLC_"
#define DEFAULT_REGISTRATION "tlc.ini"

struct reading {
    struct settings *settings;
    char *const *environment;
    struct error *error;
};

/* NULL if it is unset or blank. */
static const char *variable(char *const *environment, const char *name)
{
    size_t length = strlen(name);
    for (; *environment; environment++)
        if (strncmp(*environment, name, length) == 0 && (*environment)[length] == '=')
            return *skip_blanks(*environment + length + 1) ? *environment + length + 1 : NULL;
    return NULL;
}

static bool means_none(const char *text)
{
    return same_word(text, "none") || same_word(text, "off");
}

/* Absolute, because the program may change its working directory. */
static bool read_path(struct reading *reading, const char *text, char path[static PATH_MAX])
{
    char base[PATH_MAX] = "";
    const char *home = variable(reading->environment, "HOME");
    if (home && after_prefix(text, "~/")) {
        snprintf(base, sizeof base, "%s", home);
        text += 2;
    } else if (*text != '/' && !getcwd(base, sizeof base)) {
        return failure(reading->error, "cannot find the working directory (%s); give a full path",
                       strerror(errno));
    }
    int length = snprintf(path, PATH_MAX, "%s%s%s", base, *base ? "/" : "", text);
    if (length >= PATH_MAX)
        return failure(reading->error, "the path is longer than %d bytes", PATH_MAX - 1);
    while (length > 1 && path[length - 1] == '/')
        path[--length] = '\0';
    return true;
}

static bool read_directory(struct reading *reading, char *text)
{
    return read_path(reading, text, reading->settings->store.directory);
}

static bool read_local_directory(struct reading *reading, char *text)
{
    return means_none(text) || read_path(reading, text, reading->settings->store.local_directory);
}

static bool read_registration(struct reading *reading, char *text)
{
    return means_none(text) || read_path(reading, text, reading->settings->registration);
}

static bool read_survey(struct reading *reading, char *text)
{
    return means_none(text) || read_path(reading, text, reading->settings->survey);
}

static bool read_mtti(struct reading *reading, char *text)
{
    return parse_duration(text, &reading->settings->mtti, reading->error);
}

/* Takes the "it" off "50it". */
static bool cut_iterations_unit(char *text)
{
    static const struct choice unit[] = {{"it|its|iter|iters|iteration|iterations", 0}};
    char *word = text + strlen(text);
    while (word > text && is_letter(word[-1]))
        word--;
    int unused;
    if (!parse_choice(word, "unit", unit, 1, &unused, NULL))
        return false;
    *word = '\0';
    return true;
}

static bool read_interval(struct reading *reading, char *text)
{
    static const struct choice rules[] = {{"young", INTERVAL_YOUNG}, {"daly", INTERVAL_DALY}};
    struct interval *interval = &reading->settings->interval;
    struct error *error = reading->error;
    if (is_letter(*text)) {
        int rule;
        if (!parse_choice(text, "interval", rules, COUNT_OF(rules), &rule, error))
            return failure(error, "%s, a duration such as 10m, or iterations: 50it", error->text);
        interval->kind = rule;
        return true;
    }
    if (cut_iterations_unit(text)) {
        interval->kind = INTERVAL_ITERATIONS;
        return parse_count(text, 1, UINT64_MAX, &interval->iterations, error) ||
               failure(error, "%s; or use a duration such as 10m, young or daly", error->text);
    }
    interval->kind = INTERVAL_SECONDS;
    return parse_duration(text, &interval->seconds, error) ||
           failure(error, "%s; or use iterations (50it), young or daly", error->text);
}

static bool read_resume(struct reading *reading, char *text)
{
    reading->settings->has_resume = true;
    return parse_resume_mode(text, &reading->settings->resume, reading->error);
}

static bool read_codec(struct reading *reading, char *text)
{
    return parse_codec(text, &reading->settings->codec, reading->error);
}

static bool read_bound(struct reading *reading, char *text)
{
    reading->settings->has_bound = true;
    return parse_bound(text, &reading->settings->bound, reading->error);
}

static bool read_keep(struct reading *reading, char *text)
{
    uint64_t keep = 0;
    bool parsed = parse_count(text, 1, 1000000, &keep, reading->error);
    reading->settings->store.keep = (unsigned)keep;
    return parsed;
}

/* `choices` has the values false and true. */
static bool read_either(const char *text, const struct choice choices[static 2], bool *flag,
                        struct error *error)
{
    int value = false;
    bool parsed = parse_choice(text, "value", choices, 2, &value, error);
    *flag = value;
    return parsed;
}

static bool read_fresh(struct reading *reading, char *text)
{
    static const struct choice choices[] = {{"on|1|yes|y|true|.true.", true},
                                            {"off|0|no|n|false|.false.", false}};
    return read_either(text, choices, &reading->settings->fresh, reading->error);
}

static bool read_write(struct reading *reading, char *text)
{
    static const struct choice choices[] = {{"background", false}, {"blocking", true}};
    return read_either(text, choices, &reading->settings->store.blocking, reading->error);
}

static bool read_walltime(struct reading *reading, char *text)
{
    double *deadline = &reading->settings->deadline;
    *deadline = 0;
    if (means_none(text))
        return true;
    if (*text == '@')
        return (parse_number(text + 1, deadline, NULL) && *deadline > 0) ||
               failure(reading->error, "after @ come the seconds since 1970, as from `date +%%s`");
    if (!parse_duration(text, deadline, reading->error))
        return false;
    *deadline += unix_seconds();
    return true;
}

static bool read_level(char *text, unsigned every[static LEVEL_COUNT], struct error *error)
{
    static const struct choice levels[] = {{"local", LEVEL_LOCAL},
                                           {"partner", LEVEL_PARTNER},
                                           {"rs", LEVEL_RS},
                                           {"shared", LEVEL_SHARED}};
    const char *name = unwrap(strsep(&text, ":="));
    int level;
    uint64_t count = 1;
    if (!parse_choice(name, "level", levels, COUNT_OF(levels), &level, error) ||
        (text && !parse_count(text, 1, 1000000, &count, error)))
        return false;
    if (every[level])
        return failure(error, "%s is given twice", name);
    every[level] = (unsigned)count;
    return true;
}

static bool read_levels(struct reading *reading, char *text)
{
    struct store_options *store = &reading->settings->store;
    while (text)
        if (!read_level(strsep(&text, ",;"), store->every, reading->error))
            return false;
    bool each_is_stored = false, uses_local_disks = false;
    for (int level = 0; level < LEVEL_COUNT; level++) {
        each_is_stored |= store->every[level] == 1;
        uses_local_disks |= store->every[level] && level != LEVEL_SHARED;
    }
    if (!each_is_stored)
        return failure(reading->error, "one level must take every checkpoint, as local does in "
                                       "local:1,shared:8; TLC_INTERVAL sets how often they come");
    if (uses_local_disks && !*store->local_directory)
        return failure(reading->error, "local, partner and rs need TLC_LOCAL_DIR, a folder on each "
                                       "node's own disk");
    return true;
}

static bool read_shared_files(struct reading *reading, char *text)
{
    static const struct choice layouts[] = {{"auto", SHARED_FILES_AUTO},
                                            {"per-rank", SHARED_FILES_PER_RANK},
                                            {"one", SHARED_FILES_ONE}};
    int layout = SHARED_FILES_AUTO;
    bool parsed = parse_choice(text, "layout", layouts, COUNT_OF(layouts), &layout, reading->error);
    reading->settings->store.shared_files = layout;
    return parsed;
}

static bool read_bandwidth(struct reading *reading, char *text)
{
    return means_none(text) ||
           parse_rate(text, &reading->settings->store.bandwidth, reading->error);
}

static bool read_fail(struct reading *reading, char *text)
{
    struct rehearsal *fail = &reading->settings->fail;
    if (means_none(text))
        return true;
    if (after_prefix(text, "exp:")) {
        fail->kind = REHEARSE_AT_RANDOM;
        text += strlen("exp:");
        /* A duration has no colon, or two: 00:00:30. */
        size_t colons = 0;
        for (const char *at = text; *at; at++)
            colons += *at == ':';
        if (colons % 2) {
            char *seed = strrchr(text, ':');
            *seed++ = '\0';
            if (!parse_count(seed, 1, UINT64_MAX, &fail->seed, reading->error))
                return false;
        }
        return parse_duration(text, &fail->mean_seconds, reading->error);
    }
    fail->kind = REHEARSE_AT_ITERATION;
    if (!cut_iterations_unit(text))
        return failure(reading->error, "use an iteration (120it), a mean time between failures "
                                       "(exp:30s), or that and a seed (exp:30s:7)");
    return parse_count(text, 1, UINT64_MAX, &fail->iteration, reading->error);
}

static bool read_log(struct reading *reading, char *text)
{
    static const struct choice levels[] = {
        {"quiet", LOG_LEVEL_QUIET}, {"info", LOG_LEVEL_INFO}, {"debug", LOG_LEVEL_DEBUG}};
    int level = LOG_LEVEL_INFO;
    bool parsed = parse_choice(text, "log level", levels, COUNT_OF(levels), &level, reading->error);
    reading->settings->log = level;
    return parsed;
}

/* Read from top to bottom. A default with a blank in it is in words, and is not parsed. */
static const struct row {
    struct setting setting;
    bool (*read)(struct reading *reading, char *text);
} TABLE[] = {
    {{"TLC_DIR", "tlc.ckpt", "the folder for checkpoints and events.jsonl"}, read_directory},
    {{"TLC_REGISTRATION", DEFAULT_REGISTRATION ", if there", "the registration file, or none"},
     read_registration},
    {{"TLC_MTTI", "4h", "the mean time to interruption, a duration"}, read_mtti},
    {{"TLC_INTERVAL", "young",
      "the time between checkpoints: young, daly, a duration, or iterations (50it)"},
     read_interval},
    {{"TLC_RESUME", "from the registration or adapter, else exact",
      "the way to resume: exact, continue or restart"},
     read_resume},
    {{"TLC_CODEC", "lossy", "how vectors are stored: lossy, lossless, zlib or none"}, read_codec},
    {{"TLC_BOUND", "from the registration, else auto",
      "the bound of every lossy vector: pwrel:E, rel:E, abs:E, residual, auto or lossless"},
     read_bound},
    {{"TLC_KEEP", "2", "the number of complete checkpoints kept"}, read_keep},
    {{"TLC_FRESH", "off", "on ignores existing checkpoints"}, read_fresh},
    {{"TLC_WALLTIME", "Slurm's end time, if set",
      "save and stop in time, with status 75: a duration, @UNIX_SECONDS or none"},
     read_walltime},
    {{"TLC_LOCAL_DIR", "none", "a folder on each node's own disk, for every level but shared"},
     read_local_directory},
    {{"TLC_LEVELS", "shared",
      "storage levels, and how often each is used: local:1,partner:2,rs:4,shared:8"},
     read_levels},
    {{"TLC_SHARED_FILES", "auto",
      "files of a checkpoint on the shared level: per-rank, one (through MPI-IO) or auto"},
     read_shared_files},
    {{"TLC_WRITE", "background", "how checkpoints are written: background or blocking"},
     read_write},
    {{"TLC_BANDWIDTH", "none", "a cap on each rank's reads and writes, such as 0.32MB/s"},
     read_bandwidth},
    {{"TLC_FAIL", "none", "rehearse a failure by killing one rank: 120it, exp:30s or exp:30s:SEED"},
     read_fail},
    {{"TLC_SURVEY", "none",
      "a folder for a description of the loop and its final vectors, as tlc learn and verify need"},
     read_survey},
    {{"TLC_LOG", "info", "how much is printed: quiet, info or debug"}, read_log},
};

const struct setting *setting_at(size_t index)
{
    return index < COUNT_OF(TABLE) ? &TABLE[index].setting : NULL;
}

/* A misspelt variable would otherwise leave its setting at the default, unnoticed. */
static bool is_known_or_foreign(const char *assignment, struct error *error)
{
    const char *equals = strchr(assignment, '=');
    if (!after_prefix(assignment, PREFIX) || !equals || !*skip_blanks(equals + 1))
        return true;
    char name[80];
    snprintf(name, sizeof name, "%.*s", (int)(equals - assignment), assignment);
    const char *nearest = NULL;
    size_t best = SIZE_MAX;
    for (size_t i = 0; i < COUNT_OF(TABLE); i++) {
        const char *known = TABLE[i].setting.name;
        if (strcmp(name, known) == 0)
            return true;
        size_t distance = word_distance(name, known);
        /* TLC_DIRECTORY and TLC_REG are far by letters, but near by meaning. */
        if (distance > 2 && (after_prefix(name, known) || after_prefix(known, name)))
            distance = 2;
        if (distance < best) {
            best = distance;
            nearest = known;
        }
    }
    bool capitals = strncmp(name, PREFIX, strlen(PREFIX)) == 0;
    return (!capitals && best > 0) ||
           failure(error,
                   "%s is not a setting; the nearest is %s, and `tlc help settings` lists all",
                   name, nearest);
}

static bool read_row(struct reading *reading, const struct row *row)
{
    const char *text = variable(reading->environment, row->setting.name);
    if (!text && strchr(row->setting.fallback, ' '))
        return true;
    char copy[PATH_MAX];
    text = text ? text : row->setting.fallback;
    if (strlen(text) >= sizeof copy)
        return failure(reading->error, "%s is longer than %zu bytes", row->setting.name,
                       sizeof copy - 1);
    snprintf(copy, sizeof copy, "%s", text);
    char *value = unwrap(copy);
    if (!*value)
        error_set(reading->error, "the quotes are empty; give a value, or unset it");
    return (*value && row->read(reading, value)) ||
           failure(reading->error, "%s=%.200s: %s", row->setting.name, text, reading->error->text);
}

/* Slurm does not update the variable when a job is extended, so a time that has passed is stale. */
static double slurms_end_time(char *const *environment)
{
    const char *text = variable(environment, "SLURM_JOB_END_TIME");
    double end;
    return text && parse_number(text, &end, NULL) && end > unix_seconds() ? end : 0;
}

bool settings_read(struct settings *settings, char *const *environment, struct error *error)
{
    struct error unwanted;
    struct reading reading = {settings, environment, error ? error : &unwanted};
    /* The padding too: the struct is broadcast as bytes. */
    memset(settings, 0, sizeof *settings);
    for (char *const *assignment = environment; *assignment; assignment++)
        if (!is_known_or_foreign(*assignment, error))
            return false;
    settings->deadline = slurms_end_time(environment);
    if (!variable(environment, "TLC_REGISTRATION") && access(DEFAULT_REGISTRATION, F_OK) == 0 &&
        !read_path(&reading, DEFAULT_REGISTRATION, settings->registration))
        return false;
    for (size_t i = 0; i < COUNT_OF(TABLE); i++)
        if (!read_row(&reading, &TABLE[i]))
            return false;
    return true;
}
