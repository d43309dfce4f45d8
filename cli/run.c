/* tlc run: launch, and launch again for as long as that helps. */
#include "base/clock.h"
#include "base/export.h"
#include "base/log.h"
#include "cli/arguments.h"
#include "cli/commands.h"
#include "cli/job.h"
#include "config/registration.h"
#include "config/settings.h"

#include <inttypes.h>
#include <math.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum { RETRIES, PATIENCE, RETRY_ON, FIRST_SETTING };
enum { DEFAULT_RETRIES = 100, DEFAULT_PATIENCE = 5, STATUS_COUNT = 256 };

struct campaign {
    struct job job;
    struct settings settings;
    long retries, patience;
    bool retry_on[STATUS_COUNT];
    long launches, stalls; /* stalls: launches in a row that got no further */
    double resumed_from;   /* by the last launch */
};

/* Each setting is an option too: TLC_LOCAL_DIR is --local-dir. */
static struct arguments parse(int argc, char **argv)
{
    static struct flag flags[MOST_FLAGS] = {
        [RETRIES] = {"retries", "N", "relaunch at most N times (100)", 0},
        [PATIENCE] = {"patience", "N", "give up after N launches in a row without progress (5)", 0},
        [RETRY_ON] = {"retry-on", "STATUS,...", "relaunch after these exit statuses too", 0},
    };
    static char names[MOST_FLAGS][32], helps[MOST_FLAGS][48];
    static struct usage usage = {
        "run",
        "[--] COMMAND...",
        "Run an MPI job under libtlc.so, and launch it again whenever it is killed. The program's\n"
        "own errors and a stop for the wall time end it. The exit status is the last launch's.\n"
        "`tlc help settings` explains the settings.",
        "tlc run --mtti 1h -- mpirun -n 64 ./solver input",
        flags,
        FIRST_SETTING,
        OPERANDS_ARE_A_COMMAND};
    const struct setting *setting;
    for (size_t i = 0; (setting = setting_at(i)) && usage.flag_count < MOST_FLAGS; i++) {
        const char *name = setting->name + strlen("TLC_");
        for (size_t at = 0; name[at] && at + 1 < sizeof names[i]; at++)
            names[i][at] = (char)(name[at] == '_' ? '-' : name[at] - 'A' + 'a');
        snprintf(helps[i], sizeof helps[i], "set %s", setting->name);
        const char *value = strcmp(names[i], "fresh") == 0 ? NULL : "VALUE";
        flags[usage.flag_count++] = (struct flag){names[i], value, helps[i], 0};
    }
    struct arguments arguments = arguments_parse(&usage, argc, argv);
    for (size_t i = FIRST_SETTING; i < usage.flag_count; i++)
        if (arguments.values[i])
            setenv(setting_at(i - FIRST_SETTING)->name, flags[i].value ? arguments.values[i] : "on",
                   1);
    return arguments;
}

static void read_retry_on(const struct arguments *arguments, bool retry_on[static STATUS_COUNT])
{
    char list[1024], *rest = arguments->values[RETRY_ON] ? list : NULL;
    if (rest)
        snprintf(list, sizeof list, "%s", arguments->values[RETRY_ON]);
    while (rest) {
        uint64_t status;
        struct error error;
        if (!parse_count(strsep(&rest, ","), 1, STATUS_COUNT - 1, &status, &error))
            arguments_refuse_value(arguments, RETRY_ON, error.text);
        retry_on[status] = true;
    }
}

/* A mistake shows before the job waits for its nodes, and each launch gets the same paths and end
 * time, wherever and whenever it starts. */
static bool fix_settings(struct settings *settings, struct error *error)
{
    static struct registration registration;
    if (!settings_read(settings, environ, error) ||
        (*settings->registration &&
         !registration_read(&registration, settings->registration, error)))
        return false;
    setenv("TLC_DIR", settings->store.directory, 1);
    if (*settings->registration)
        setenv("TLC_REGISTRATION", settings->registration, 1);
    if (settings->deadline > 0) {
        char deadline[64];
        snprintf(deadline, sizeof deadline, "@%.3f", settings->deadline);
        setenv("TLC_WALLTIME", deadline, 1);
    }
    return true;
}

static void adjust_settings(struct campaign *campaign, const struct history *last)
{
    struct rehearsal *fail = &campaign->settings.fail;
    if (fail->kind == REHEARSE_AT_ITERATION)
        unsetenv("TLC_FAIL");
    /* The same seed would kill every launch at the same moment. */
    if (fail->kind == REHEARSE_AT_RANDOM && fail->seed) {
        char next[96];
        snprintf(next, sizeof next, "exp:%.17gs:%" PRIu64, fail->mean_seconds,
                 fail->seed % UINT32_MAX + (uint64_t)campaign->launches);
        setenv("TLC_FAIL", next, 1);
    }
    /* Until then, the only checkpoints are those that the user wants ignored. */
    if (history_last(last, "checkpoint"))
        unsetenv("TLC_FRESH");
}

static bool is_failure(const struct campaign *campaign, const struct job_outcome *outcome)
{
    const struct history *history = &outcome->history;
    int signal = outcome->signal;
    if (campaign->retry_on[outcome->status])
        return true;
    if (history_last(history, "finish"))
        return false;
    if (outcome->status == STATUS_LAUNCH_AGAIN)
        return history_last(history, "set_aside");
    /* A crash soon after a resume may be the checkpoint's fault; libtlc then sets that aside. */
    bool just_resumed = history_last(history, "resume") && !history_last(history, "checkpoint");
    return signal == SIGKILL || signal == SIGTERM || signal == SIGHUP ||
           (just_resumed && (signal == SIGSEGV || signal == SIGBUS));
}

static void note_progress(struct campaign *campaign, const struct history *history)
{
    /* A checkpoint that landed just before a kill has no event, but the next resume shows it. */
    double resumed_from = number_at(history_last(history, "resume"), "iteration");
    bool advanced = history_last(history, "checkpoint") || history_last(history, "set_aside") ||
                    resumed_from > campaign->resumed_from;
    campaign->stalls = advanced ? 0 : campaign->stalls + 1;
    campaign->resumed_from = fmax(resumed_from, campaign->resumed_from);
}

static const char *why_no_progress(const struct history *history)
{
    const json_t *trouble = history_last(history, "decline");
    trouble = trouble ? trouble : history_last(history, "checkpoint_failed");
    if (trouble)
        return text_at(trouble, "reason");
    return history_launch_count(history) ? "each died before its next checkpoint; try a shorter "
                                           "--interval, and check whether "
                                           "the job runs out of memory"
                                         : "the last one died before MPI_Init";
}

/* Says why, whichever way it decides. */
static bool should_relaunch(struct campaign *campaign, const struct job_outcome *outcome)
{
    const struct history *history = &outcome->history;
    int status = outcome->status;
    double deadline = campaign->settings.deadline;
    note_progress(campaign, history);
    if (status == 0 && !outcome->interrupted && !history_launch_count(history))
        log_warning("the job was not protected: libtlc saw no MPI program start. Is the program "
                    "linked statically, or started without this environment?");
    if (status == 0 || status == STATUS_BAD_SETTING)
        return false;
    if (outcome->interrupted)
        log_info("stopped by a signal; the same command carries on from the last checkpoint");
    else if ((status == STATUS_LAUNCH_AGAIN && history_last(history, "stop")) ||
             (deadline > 0 && unix_seconds() >= deadline))
        log_info("out of wall time; the same command carries on from the last checkpoint");
    else if (!is_failure(campaign, outcome))
        log_info("not launching again: status %d is the program's own (see --retry-on)", status);
    else if (campaign->stalls >= campaign->patience)
        log_error("giving up after %ld launches in a row without progress: %s", campaign->stalls,
                  why_no_progress(history));
    else if (campaign->launches > campaign->retries)
        log_error("giving up after %ld relaunches, as --retries says", campaign->retries);
    else
        return true;
    return false;
}

int command_run(int argc, char **argv)
{
    static struct campaign campaign;
    struct arguments arguments = parse(argc, argv);
    campaign.retries = arguments_count(&arguments, RETRIES, 0, DEFAULT_RETRIES);
    campaign.patience = arguments_count(&arguments, PATIENCE, 1, DEFAULT_PATIENCE);
    read_retry_on(&arguments, campaign.retry_on);
    struct error error;
    if (!fix_settings(&campaign.settings, &error)) {
        log_error("%s", error.text);
        return STATUS_BAD_SETTING;
    }
    log_configure(campaign.settings.log, true);
    if (!job_prepare(&campaign.job, arguments.operands, &error))
        return report_failure(&error);
    for (;;) {
        struct job_outcome outcome;
        if (!job_launch(&campaign.job, campaign.settings.store.directory, &outcome, &error))
            return report_failure(&error);
        campaign.launches++;
        bool again = should_relaunch(&campaign, &outcome);
        adjust_settings(&campaign, &outcome.history);
        history_free(&outcome.history);
        if (!again)
            return outcome.status;
        log_info("launch %ld ended with status %d; launching again", campaign.launches,
                 outcome.status);
    }
}
