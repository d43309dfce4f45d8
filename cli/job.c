#include "cli/job.h"

#include "base/clock.h"
#include "base/export.h"
#include "base/log.h"
#include "config/settings.h"

#include <errno.h>
#include <limits.h>
#include <math.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#define LIBRARY "libtlc.so"

enum { STATUS_CANNOT_RUN = 126, STATUS_NOT_FOUND = 127, STATUS_SIGNAL = 128 };

/* Ranks end by themselves soon after their launcher is killed. */
static const double ORPHAN_SECONDS = 10;

static bool find_library(char library[static PATH_MAX], struct error *error)
{
    static const char *const folders[] = {".", TLC_LIBRARY_FOLDER, "../lib"};
    char own[PATH_MAX], path[2 * PATH_MAX];
    if (!realpath("/proc/self/exe", own))
        return failure(error, "cannot find the tlc command's own folder: %s", strerror(errno));
    *strrchr(own, '/') = '\0';
    for (size_t i = 0; i < COUNT_OF(folders); i++) {
        snprintf(path, sizeof path, "%s/%s/" LIBRARY, own, folders[i]);
        if (!realpath(path, library))
            continue;
        return !strpbrk(library, ":;") ||
               failure(error, "the loader cannot take a path with ':' or ';'; move %s", library);
    }
    return failure(error, "there is no " LIBRARY " in %s or its ../lib; build or install it", own);
}

static void do_nothing(int number)
{
    (void)number;
}

bool job_prepare(struct job *job, char *const *command, struct error *error)
{
    *job = (struct job){.command = command,
                        .input_offset = lseek(STDIN_FILENO, 0, SEEK_CUR),
                        .output = STDOUT_FILENO,
                        .errors = STDERR_FILENO};
    /* An inherited SIG_IGN would make the kernel discard the launcher's status. */
    signal(SIGCHLD, SIG_DFL);
    /* Between launches these must not end the command. Unlike SIG_IGN, a handler is not inherited.
     */
    signal(SIGUSR1, do_nothing);
    signal(SIGUSR2, do_nothing);
    prctl(PR_SET_CHILD_SUBREAPER, 1);
    job->launcher = launcher_find(command);
    return find_library(job->library, error);
}

static void put_first_in(const char *variable, const char *entry, struct bytes *names)
{
    const char *rest = getenv(variable);
    char *list;
    if (asprintf(&list, "%s%s%s", entry, rest && *rest ? ":" : "", rest ? rest : "") < 0)
        abort();
    setenv(variable, list, 1);
    free(list);
    bytes_put(names, &variable, sizeof variable);
}

/* Returns the names of the variables that the ranks need, ending with NULL. */
static char **set_up_preload(const struct job *job)
{
    struct bytes names = {0};
    char path[sizeof job->library];
    memcpy(path, job->library, sizeof path);
    char *library = path;
    /* LD_PRELOAD is split at blanks, and LD_LIBRARY_PATH is not. */
    if (strchr(path, ' ')) {
        library = strrchr(path, '/');
        *library++ = '\0';
        put_first_in("LD_LIBRARY_PATH", path, &names);
    }
    put_first_in("LD_PRELOAD", library, &names);
    const struct setting *setting;
    for (size_t i = 0; (setting = setting_at(i)); i++) {
        const char *value = getenv(setting->name);
        if (value && *value)
            bytes_put(&names, &setting->name, sizeof setting->name);
    }
    bytes_put(&names, &(char *){NULL}, sizeof(char *));
    if (names.failed)
        abort();
    return BYTES_ITEMS(names, char *);
}

static _Noreturn void become_job(const struct job *job, const sigset_t *mask)
{
    prctl(PR_SET_PDEATHSIG, SIGTERM);
    sigprocmask(SIG_SETMASK, mask, NULL);
    dup2(job->output, STDOUT_FILENO);
    dup2(job->errors, STDERR_FILENO);
    char **command = launcher_command(job->launcher, job->command, set_up_preload(job));
    if (command)
        execvp(command[0], command);
    int cause = errno;
    log_error("cannot run %s: %s", job->command[0], strerror(cause));
    _exit(cause == ENOENT ? STATUS_NOT_FOUND : STATUS_CANNOT_RUN);
}

/* SIGCHLD, and the signals to forward. One that is ignored, as under nohup, stays so. */
static sigset_t watched_signals(void)
{
    static const int numbers[] = {SIGCHLD, SIGHUP, SIGINT, SIGQUIT, SIGTERM, SIGUSR1, SIGUSR2};
    sigset_t watched;
    sigemptyset(&watched);
    for (size_t i = 0; i < COUNT_OF(numbers); i++) {
        struct sigaction action;
        if (sigaction(numbers[i], NULL, &action) == 0 && action.sa_handler != SIG_IGN)
            sigaddset(&watched, numbers[i]);
    }
    return watched;
}

static bool asks_to_stop(int number)
{
    return number > 0 && number != SIGCHLD && number != SIGUSR1 && number != SIGUSR2;
}

/* Returns the wait status. */
static int wait_for(pid_t child, double time_limit, const sigset_t *watched,
                    struct job_outcome *outcome)
{
    for (double end = time_limit > 0 ? clock_seconds() + time_limit : INFINITY;;) {
        int status;
        for (pid_t ended; (ended = waitpid(-1, &status, WNOHANG)) > 0;)
            if (ended == child)
                return status;
        if (clock_seconds() > end) {
            kill(child, outcome->timed_out ? SIGKILL : SIGTERM);
            outcome->timed_out = true;
            end = clock_seconds() + ORPHAN_SECONDS;
        }
        siginfo_t info = {0};
        int number = sigtimedwait(watched, &info, isinf(end) ? NULL : &(struct timespec){1, 0});
        outcome->interrupted |= asks_to_stop(number);
        /* A key at the terminal has reached the launcher too, and a second SIGINT aborts mpirun. */
        bool from_key = (number == SIGINT || number == SIGQUIT) && info.si_code == SI_KERNEL;
        if (number > 0 && number != SIGCHLD && !from_key)
            kill(child, number);
    }
}

/* Takes the signals that are pending, for at most `seconds` while any orphan lives. */
static void wait_for_orphans(double seconds, const sigset_t *watched, bool *interrupted)
{
    for (double end = clock_seconds() + seconds;;) {
        pid_t ended = waitpid(-1, NULL, WNOHANG);
        bool waits = ended == 0 && clock_seconds() < end && !*interrupted;
        int number = sigtimedwait(watched, NULL, &(struct timespec){0, waits ? 100000000 : 0});
        *interrupted |= asks_to_stop(number);
        if (ended <= 0 && !waits && number < 0)
            return;
    }
}

static int signal_behind(int status, enum launcher_kind launcher)
{
    if (status > STATUS_SIGNAL && status < STATUS_SIGNAL + SIGRTMIN)
        return status - STATUS_SIGNAL;
    /* Hydra exits with the bare number of a rank's signal. */
    bool looks_like_signal = status == SIGKILL || status == SIGTERM || status == SIGSEGV;
    return launcher == LAUNCHER_HYDRA && looks_like_signal ? status : 0;
}

static bool mentions(char *const *command, const json_t *launch)
{
    struct bytes line = {0};
    for (; *command; command++) {
        bytes_put(&line, *command, strlen(*command));
        bytes_put_u8(&line, ' ');
    }
    bytes_put_u8(&line, 0);
    const char *text = line.failed ? "" : (const char *)line.data;
    bool found = strstr(text, basename(text_at(launch, "program"))) &&
                 strstr(text, text_at(launch, "arguments"));
    bytes_free(&line);
    return found;
}

/* Other jobs may write to the same file: ours is the last launch that the command spells out, or
 * else, as under a script, the last of all. */
static struct history own_history(const struct job *job, const char *directory, off_t offset)
{
    json_t *events = events_read(directory, offset, NULL);
    const json_t *own = NULL;
    for (size_t i = 0; i < json_array_size(events); i++) {
        const json_t *event = json_array_get(events, i);
        if (event_is(event, "launch") &&
            (!own || mentions(job->command, event) || !mentions(job->command, own)))
            own = event;
    }
    struct history history = history_of(events, text_at(own, "problem"));
    json_decref(events);
    return history;
}

bool job_launch(const struct job *job, const char *directory, struct job_outcome *outcome,
                struct error *error)
{
    *outcome = (struct job_outcome){0};
    off_t offset = events_end(directory);
    if (job->input_offset >= 0)
        lseek(STDIN_FILENO, job->input_offset, SEEK_SET);
    sigset_t watched = watched_signals(), mask;
    sigprocmask(SIG_BLOCK, &watched, &mask);
    fflush(NULL);
    pid_t child = fork();
    if (child == 0)
        become_job(job, &mask);
    if (child > 0) {
        int status = wait_for(child, job->time_limit, &watched, outcome);
        outcome->status =
            WIFSIGNALED(status) ? STATUS_SIGNAL + WTERMSIG(status) : WEXITSTATUS(status);
        outcome->signal = signal_behind(outcome->status, job->launcher.kind);
        wait_for_orphans(WIFSIGNALED(status) ? ORPHAN_SECONDS : 0, &watched, &outcome->interrupted);
        outcome->history = own_history(job, directory, offset);
    } else {
        error_set(error, "cannot start a process: %s", strerror(errno));
    }
    sigprocmask(SIG_SETMASK, &mask, NULL);
    return child > 0;
}
