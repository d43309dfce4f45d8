#include "preload/slurm.h"

#include "base/bytes.h"
#include "base/clock.h"
#include "base/log.h"

#include <fcntl.h>
#include <poll.h>
#include <signal.h>
#include <spawn.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

enum { PATIENCE_MILLISECONDS = 10000 };

/* Without the user's SQUEUE_* defaults, which could hide the job. */
static struct bytes squeue_environment(void)
{
    static const char *const additions[] = {"SLURM_TIME_FORMAT=%s"};
    struct bytes list = {0};
    bytes_put(&list, additions, sizeof additions);
    for (char **entry = environ; *entry; entry++)
        if (strncmp(*entry, "SQUEUE_", strlen("SQUEUE_")) != 0 &&
            strncmp(*entry, additions[0], strlen("SLURM_TIME_FORMAT=")) != 0)
            bytes_put(&list, entry, sizeof *entry);
    bytes_put(&list, &(char *){NULL}, sizeof(char *));
    return list;
}

/* 0 if it did not start. Unlike fork, posix_spawn leaves MPI's pinned memory alone. */
static pid_t start_squeue(char *job, int output)
{
    char *arguments[] = {"squeue", "--noheader", "--format=%e", "--jobs", job, NULL};
    struct bytes environment = squeue_environment();
    posix_spawn_file_actions_t actions;
    posix_spawn_file_actions_init(&actions);
    posix_spawn_file_actions_adddup2(&actions, output, STDOUT_FILENO);
    posix_spawn_file_actions_addopen(&actions, STDERR_FILENO, "/dev/null", O_WRONLY, 0);
    pid_t child;
    if (environment.failed || posix_spawnp(&child, *arguments, &actions, NULL, arguments,
                                           BYTES_ITEMS(environment, char *)) != 0)
        child = 0;
    posix_spawn_file_actions_destroy(&actions);
    bytes_free(&environment);
    return child;
}

double slurm_ask_end_time(void)
{
    char *job = getenv("SLURM_JOB_ID");
    int ends[2];
    if (!job || !*job || job[strspn(job, "0123456789")] || pipe2(ends, O_CLOEXEC) != 0)
        return 0;
    pid_t child = start_squeue(job, ends[1]);
    close(ends[1]);
    char answer[64] = "";
    bool answered = poll(&(struct pollfd){ends[0], POLLIN, 0}, 1, PATIENCE_MILLISECONDS) > 0 &&
                    read(ends[0], answer, sizeof answer - 1) > 0;
    close(ends[0]);
    if (child) {
        kill(child, SIGKILL);
        waitpid(child, NULL, 0);
    }
    if (!answered)
        log_warning(
            "squeue did not say when this Slurm job ends; set TLC_WALLTIME to stop in time");
    double end = (double)strtoll(answer, NULL, 10);
    return end > unix_seconds() ? end : 0;
}
