#include "preload/reach.h"

#include "base/bytes.h"
#include "base/error.h"
#include "base/export.h"
#include "base/log.h"
#include "mpiwrap/real.h"
#include "store/thread.h"

#include <dlfcn.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#if defined(OPEN_MPI) && OMPI_MAJOR_VERSION >= 3 && OMPI_MAJOR_VERSION <= 4

static bool spells(const char *text, size_t length, const char *word)
{
    return strlen(word) == length && strncmp(text, word, length) == 0;
}

/* LD_PRELOAD with this library by its full path, since other hosts lack LD_LIBRARY_PATH too. */
static char *portable_preload(const char *list)
{
    Dl_info self;
    char *path = dladdr((void *)reach_call_roll, &self) ? realpath(self.dli_fname, NULL) : NULL;
    struct bytes text = {0};
    bytes_put(&text, "LD_PRELOAD=", strlen("LD_PRELOAD="));
    while (*list) {
        size_t length = strcspn(list, ": ");
        bool is_self = path && !strpbrk(path, ": ") &&
                       (spells(list, length, self.dli_fname) ||
                        spells(list, length, basename(self.dli_fname)));
        bytes_put(&text, is_self ? path : list, is_self ? strlen(path) : length);
        list += length;
        if (*list)
            bytes_put(&text, list++, 1);
    }
    bytes_put_u8(&text, '\0');
    free(path);
    if (text.failed)
        bytes_free(&text);
    return (char *)text.data;
}

/* Takes `assignment` over. It goes first, so that the user's own for that name wins. */
static void prepend(char ***list, char *assignment)
{
    size_t count = 0;
    while (*list && (*list)[count])
        count++;
    char **longer = assignment ? realloc(*list, (count + 2) * sizeof *longer) : NULL;
    if (!longer) {
        free(assignment);
        return;
    }
    memmove(longer + 1, longer, count * sizeof *longer);
    longer[0] = assignment;
    longer[count + 1] = NULL;
    *list = longer;
}

static void add_own_variables(char ***list)
{
    const char *preload = getenv("LD_PRELOAD");
    if (preload)
        prepend(list, portable_preload(preload));
    for (char **assignment = environ; *assignment; assignment++)
        if (strncmp(*assignment, "TLC_", strlen("TLC_")) == 0 && strchr(*assignment, '='))
            prepend(list, strdup(*assignment));
}

/* mpirun asks these two for the variables to send: those of "-x" lines in its parameter files, and
 * those of the parameter mca_base_env_list. Setting a parameter ourselves would hide the user's, or
 * clash with -x, because mpirun refuses a job that uses both ways. So we add to the one in use. */
EXPORT int mca_base_var_process_env_list_from_file(char ***list)
{
    int (*next)(char ***) = dlsym(RTLD_NEXT, __func__);
    int result = next ? next(list) : 0;
    if (!getenv("OMPI_MCA_mca_base_env_list"))
        add_own_variables(list);
    return result;
}

EXPORT int mca_base_var_process_env_list(char *names, char ***list)
{
    int (*next)(char *, char ***) = dlsym(RTLD_NEXT, __func__);
    int result = next ? next(names, list) : 0;
    add_own_variables(list);
    return result;
}

#endif

struct roll {
    int rank, size;
    int seconds_waited;
};

/* Ranks leave MPI_Init together, but a large job takes a while to connect. Higher ranks wait
 * longer, so that the lowest one with libtlc is the only one to speak. */
static int patience_seconds(const struct roll *roll)
{
    return 15 + roll->size / 50 + 2 * ilogb(2.0 * roll->rank + 1);
}

static void watch(void *argument)
{
    struct roll *roll = argument;
    if (++roll->seconds_waited < patience_seconds(roll))
        return;
    log_error("rank %d runs with libtlc, but not all %d ranks do: some did not answer in %d s. Add "
              "`-x LD_PRELOAD` to Open MPI's mpirun, `-genvall` to MPICH's or `--export=ALL` to "
              "srun, and see that the library has the same full path on every host",
              roll->rank, roll->size, patience_seconds(roll));
    _exit(STATUS_BAD_SETTING);
}

/* A collective on the world would pair with the first one of a rank that lacks libtlc, and a
 * message with its wildcard receive. MPI_Comm_create_group is defined to pair with neither. */
static void meet(void)
{
    int tag = 0x71c;
    /* Open MPI does send plain messages with this tag. Wildcards pass over negative tags, of which
     * it leaves this one free, but it accepts them only with its argument checks off. */
    bool *checks_arguments = real_find("ompi_mpi_param_check");
    bool unchecks = checks_arguments && *checks_arguments;
    if (unchecks) {
        *checks_arguments = false;
        tag = -3;
    }
    MPI_Group everyone;
    MPI_Comm met;
    REAL(Comm_group)(MPI_COMM_WORLD, &everyone);
    REAL(Comm_create_group)(MPI_COMM_WORLD, everyone, tag, &met);
    if (unchecks)
        *checks_arguments = true;
    REAL(Comm_free)(&met);
    REAL(Group_free)(&everyone);
}

void reach_call_roll(void)
{
    struct roll roll = {0};
    REAL(Comm_rank)(MPI_COMM_WORLD, &roll.rank);
    REAL(Comm_size)(MPI_COMM_WORLD, &roll.size);
    if (roll.size == 1)
        return;
    struct ticker watcher;
    ticker_start(&watcher, watch, &roll);
    meet();
    ticker_stop(&watcher);
}
