#include "cli/launcher.h"

#include "config/words.h"

#include <fcntl.h>
#include <spawn.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

#define OPEN_MPI_LIST "mca_base_env_list"

static void read_version(char *program, char *text, size_t size)
{
    int ends[2];
    pid_t child;
    posix_spawn_file_actions_t actions;
    if (pipe2(ends, O_CLOEXEC) != 0)
        return;
    posix_spawn_file_actions_init(&actions);
    posix_spawn_file_actions_addopen(&actions, STDIN_FILENO, "/dev/null", O_RDONLY, 0);
    posix_spawn_file_actions_adddup2(&actions, ends[1], STDOUT_FILENO);
    posix_spawn_file_actions_adddup2(&actions, ends[1], STDERR_FILENO);
    int failed = posix_spawnp(&child, program, &actions, NULL,
                              (char *[]){program, "--version", NULL}, environ);
    posix_spawn_file_actions_destroy(&actions);
    close(ends[1]);
    size_t used = 0;
    for (ssize_t count; (count = read(ends[0], text + used, size - 1 - used)) > 0;)
        used += (size_t)count;
    text[used] = '\0';
    close(ends[0]);
    if (!failed)
        waitpid(child, NULL, 0);
}

struct launcher launcher_find(char *const *command)
{
    for (size_t i = 0; command[i]; i++) {
        const char *name = basename(command[i]);
        if (strcmp(name, "srun") == 0)
            return (struct launcher){LAUNCHER_SRUN, i};
        if (!after_prefix(name, "mpirun") && !after_prefix(name, "mpiexec") &&
            !after_prefix(name, "orterun"))
            continue;
        /* A site's script may have such a name, and start a job whatever its arguments. */
        if (strstr(name, ".sh"))
            break;
        char version[4096] = "";
        read_version(command[i], version, sizeof version);
        if (strstr(version, "Open MPI") || strstr(version, "OpenRTE"))
            return (struct launcher){LAUNCHER_OPEN_MPI, i};
        if (strstr(version, "HYDRA") || strstr(version, "Intel(R) MPI"))
            return (struct launcher){LAUNCHER_HYDRA, i};
    }
    return (struct launcher){LAUNCHER_UNKNOWN, 0};
}

static void add_word(struct bytes *words, const char *word)
{
    bytes_put(words, &word, sizeof word);
}

static char *with_names(const char *list, char separator, char *const *names)
{
    struct bytes text = {0};
    bytes_put(&text, list, strlen(list));
    for (; *names; names++) {
        if (text.size && text.data[text.size - 1] != '=')
            bytes_put_u8(&text, (uint8_t)separator);
        bytes_put(&text, *names, strlen(*names));
    }
    bytes_put_u8(&text, 0);
    if (text.failed)
        abort();
    return (char *)text.data;
}

/* srun passes on everything, unless it is given a list. */
static const char *exported_by_srun(const char *list, char *const *names)
{
    return after_prefix(list, "ALL") ? list
                                     : with_names(same_word(list, "NONE") ? "" : list, ',', names);
}

static void add_for_srun(struct bytes *words, char *const *rest, char *const *names)
{
    const char *inherited = getenv("SLURM_EXPORT_ENV");
    if (inherited)
        setenv("SLURM_EXPORT_ENV", exported_by_srun(inherited, names), 1);
    for (; *rest; rest++) {
        const char *list = after_prefix(*rest, "--export=");
        if (!list && strcmp(*rest, "--export") == 0 && rest[1] && same_word(rest[1], "NONE"))
            list = *++rest;
        char *word = *rest;
        if (list && asprintf(&word, "--export=%s", exported_by_srun(list, names)) < 0)
            abort();
        add_word(words, word);
    }
}

static void add_for_hydra(struct bytes *words, char *const *rest, char *const *names)
{
    for (; *names; names++) {
        add_word(words, "-genv");
        add_word(words, *names);
        add_word(words, getenv(*names));
    }
    for (; *rest; rest++)
        add_word(words, *rest);
}

/* Open MPI refuses -x beside its list of variables, and applies -x to one program of several. */
static void add_for_open_mpi(struct bytes *words, char *const *rest, char *const *names)
{
    const char *inherited = getenv("OMPI_MCA_" OPEN_MPI_LIST);
    bool has_list = inherited;
    if (inherited)
        setenv("OMPI_MCA_" OPEN_MPI_LIST, with_names(inherited, ';', names), 1);
    for (char *const *word = rest; *word; word++)
        has_list |= strcmp(*word, OPEN_MPI_LIST) == 0;
    for (const char *last = ":"; *rest; last = *rest++) {
        for (size_t i = 0; !has_list && strcmp(last, ":") == 0 && names[i]; i++) {
            add_word(words, "-x");
            add_word(words, names[i]);
        }
        add_word(words, strcmp(last, OPEN_MPI_LIST) == 0 ? with_names(*rest, ';', names) : *rest);
    }
}

char **launcher_command(struct launcher launcher, char *const *command, char *const *names)
{
    static void (*const add_rest[])(struct bytes *, char *const *, char *const *) = {
        [LAUNCHER_OPEN_MPI] = add_for_open_mpi,
        [LAUNCHER_HYDRA] = add_for_hydra,
        [LAUNCHER_SRUN] = add_for_srun,
    };
    if (launcher.kind == LAUNCHER_UNKNOWN)
        return (char **)command;
    struct bytes words = {0};
    bytes_put(&words, command, (launcher.position + 1) * sizeof *command);
    add_rest[launcher.kind](&words, command + launcher.position + 1, names);
    add_word(&words, NULL);
    return words.failed ? NULL : BYTES_ITEMS(words, char *);
}
