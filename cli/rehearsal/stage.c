#include "cli/rehearsal/stage.h"

#include "base/clock.h"
#include "base/export.h"
#include "config/words.h"

#include <errno.h>
#include <fcntl.h>
#include <ftw.h>
#include <inttypes.h>
#include <signal.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum { SHOWN_BYTES = 1500 };

/* A wrong resume may leave the solver iterating on NaN for ever. */
static const double SPARE_SECONDS = 30, SLOWEST = 10;

static volatile sig_atomic_t interrupted;

static void note_signal(int number)
{
    (void)number;
    interrupted = true;
}

/* So that the scratch folder is removed. */
static void catch_signals(void)
{
    static const int numbers[] = {SIGHUP, SIGINT, SIGTERM};
    for (size_t i = 0; i < COUNT_OF(numbers); i++)
        if (signal(numbers[i], note_signal) == SIG_IGN)
            signal(numbers[i], SIG_IGN);
}

/* In or beside TLC_DIR, which every rank can reach. */
static bool make_folder(struct stage *stage, struct error *error)
{
    const char *directory = stage->settings.store.directory;
    snprintf(stage->folder.text, sizeof stage->folder.text, "%s%crehearsal.XXXXXX", directory,
             access(directory, F_OK) == 0 ? '/' : '.');
    return mkdtemp(stage->folder.text) ||
           failure(error, "cannot make a scratch folder at %s: %s; set TLC_DIR", directory,
                   strerror(errno));
}

bool stage_open(struct stage *stage, char *const *command, size_t most_runs, bool keep,
                struct error *error)
{
    /* These would reach the user's own checkpoints, or disturb a rehearsal. */
    static const char *const dropped[] = {"TLC_LOCAL_DIR", "TLC_LEVELS",   "TLC_BANDWIDTH",
                                          "TLC_FRESH",     "TLC_WALLTIME", "TLC_LOG"};
    stage->most_runs = most_runs;
    stage->keep = keep;
    log_configure(stage->settings.log, true);
    for (size_t i = 0; i < COUNT_OF(dropped); i++)
        unsetenv(dropped[i]);
    setenv("TLC_WRITE", "blocking", 1);
    catch_signals();
    if (!job_prepare(&stage->job, command, error) || !make_folder(stage, error))
        return false;
    log_warning("this runs the program up to %zu times and kills some of the runs; each run writes "
                "the program's own files again",
                most_runs);
    return true;
}

static int remove_entry(const char *path, const struct stat *status, int kind, struct FTW *place)
{
    (void)status, (void)kind, (void)place;
    remove(path);
    return 0;
}

void stage_discard(const struct stage *stage, const char *name)
{
    if (!stage->keep)
        nftw(stage_path(stage, "%s", name).text, remove_entry, 8, FTW_DEPTH | FTW_PHYS);
}

void stage_close(struct stage *stage)
{
    stage_discard(stage, "");
    if (stage->keep)
        log_info("each run's output and checkpoints are in %s", stage->folder.text);
}

struct path stage_path(const struct stage *stage, const char *format, ...)
{
    struct path path;
    int length = snprintf(path.text, sizeof path.text, "%.4200s/", stage->folder.text);
    va_list values;
    va_start(values, format);
    vsnprintf(path.text + length, sizeof path.text - (size_t)length, format, values);
    va_end(values);
    return path;
}

static struct path log_path(const struct stage *stage)
{
    return stage_path(stage, "run-%zu.log", stage->runs);
}

static void set_iterations(const char *variable, uint64_t count, const char *otherwise)
{
    char text[32];
    snprintf(text, sizeof text, "%" PRIu64 "it", count);
    setenv(variable, count ? text : otherwise, 1);
}

bool stage_launch(struct stage *stage, struct script script, struct job_outcome *outcome,
                  struct error *error)
{
    *outcome = (struct job_outcome){0};
    struct path directory = stage_path(stage, "%s", script.checkpoints);
    setenv("TLC_DIR", directory.text, 1);
    setenv("TLC_SURVEY", script.survey ? stage_path(stage, "%s", script.survey).text : "", 1);
    set_iterations("TLC_INTERVAL", script.save_at, "1000h");
    set_iterations("TLC_FAIL", script.kill_at, "");
    stage->runs++;
    int log = open(log_path(stage).text, O_WRONLY | O_CREAT | O_APPEND | O_CLOEXEC, 0600);
    if (log < 0)
        return failure(error, "cannot write in %s: %s", stage->folder.text, strerror(errno));
    stage->job.output = stage->job.errors = log;
    show_progress("run", stage->runs - 1, stage->most_runs);
    double start = clock_seconds();
    bool launched = interrupted || job_launch(&stage->job, directory.text, outcome, error);
    show_progress("run", 0, 0);
    close(log);
    if (stage->runs == 1)
        stage->job.time_limit = SPARE_SECONDS + SLOWEST * (clock_seconds() - start);
    if (!interrupted && !outcome->interrupted)
        return launched;
    history_free(&outcome->history);
    return failure(error, "stopped by a signal");
}

/* Without its kind, and without a path into the scratch folder, which will be gone. */
static struct error plain_message(const struct stage *stage, const char *text)
{
    struct error message;
    const char *rest = after_prefix(text, "warning: ");
    rest = rest ? rest : after_prefix(text, "error: ");
    text = rest ? rest : text;
    rest = after_prefix(text, stage->folder.text);
    const char *subject = !rest                   ? ""
                          : strstr(rest, ".ini:") ? "the registration:"
                                                  : "the checkpoint";
    text = rest ? rest + strcspn(rest, " ") : text;
    error_set(&message, "%s%.*s", subject, (int)strcspn(text, "\n"), text);
    return message;
}

struct error stage_last_message(const struct stage *stage, const char *kind)
{
    struct error message = {""};
    FILE *log = fopen(log_path(stage).text, "r");
    if (!log)
        return message;
    for (char line[2 * sizeof stage->folder]; fgets(line, sizeof line, log);) {
        const char *text = after_prefix(line, "tlc: ");
        if (text && after_prefix(text, kind) && !after_prefix(text, "TLC_FAIL"))
            message = plain_message(stage, text);
    }
    fclose(log);
    return message;
}

void stage_show_output(const struct stage *stage)
{
    FILE *log = fopen(log_path(stage).text, "r");
    if (!log)
        return;
    bool is_cut = fseek(log, -SHOWN_BYTES, SEEK_END) == 0;
    for (char line[SHOWN_BYTES]; fgets(line, sizeof line, log); is_cut = false)
        if (!is_cut)
            log_error("> %.*s", (int)strcspn(line, "\n"), line);
    fclose(log);
}
