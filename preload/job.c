#include "preload/job.h"

#include "base/clock.h"
#include "base/hash.h"
#include "mpiwrap/call.h"
#include "preload/memory/heap.h"
#include "preload/memory/words.h"
#include "preload/outside/interpreter.h"
#include "preload/program/callstack.h"
#include "preload/program/entry.h"
#include "preload/program/library.h"
#include "preload/program/modules.h"
#include "preload/slurm.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

struct job job;

void job_exit(const struct team *team, int status)
{
    REAL(Barrier)(team->comm);
    if (team->size < job.world.size)
        REAL(Abort)(MPI_COMM_WORLD, status);
    /* MPI_Finalize calls back, and must not find a library that is still to be finished. */
    call_state.active = false;
    /* Without this, launchers report a crash in place of the status. */
    REAL(Finalize)();
    _exit(status);
}

void job_require(bool ok, struct error *error)
{
    if (team_agree(&job.world, ok, error))
        return;
    if (job.world.rank == 0)
        log_error("%s", error->text);
    job_exit(&job.world, STATUS_BAD_SETTING);
}

static bool read_wishes(struct error *error)
{
    struct settings *settings = &job.settings;
    if (!settings_read(settings, environ, error) ||
        (settings->registration[0] &&
         !registration_read(job.registration, settings->registration, error)))
        return false;
    const char *walltime = getenv("TLC_WALLTIME");
    if (!settings->deadline && !(walltime && *walltime))
        settings->deadline = slurm_ask_end_time();
    job.mode = settings->has_resume           ? settings->resume
               : job.registration->has_resume ? job.registration->resume
                                              : RESUME_EXACT;
    /* An adapter knows the vector, and leaves the rest of the program to `exact`. */
    if (job.mode == RESUME_RESTART && !settings->registration[0] && library_has_solvers())
        job.mode = RESUME_EXACT;
    return registration_suits(job.registration, job.mode, error);
}

static bool can_store_memory(struct error *error)
{
    if (job.is_interpreted)
        return failure(error, "the program runs in Python, whose state libtlc cannot rebuild");
    if (!heap_is_tracked(error) || !callstack_load(error))
        return false;
    if (!entry_stack_top)
        return failure(error, "MPI_Init is not called from main's thread, under main");
    return word_is_address(entry_stack_top) ||
           failure(error, "its addresses are too low to tell from numbers, as under an emulator or "
                          "a kernel with fewer than 47 address bits");
}

/* Ranks may run different programs, in any number; the key does not depend on how many. */
static uint64_t make_launch_key(void)
{
    uint64_t own = hash_mix(modules_hash_program(), entry_hash_arguments());
    uint64_t extremes[2] = {own >> 1, ~own >> 1};
    REAL(Allreduce)(MPI_IN_PLACE, extremes, 2, MPI_INT64_T, MPI_MAX, job.world.comm);
    return hash_mix(extremes[0], extremes[1]);
}

void job_start(void)
{
    struct error error = {"out of memory"};
    MPI_Comm comm;
    REAL(Comm_dup)(MPI_COMM_WORLD, &comm);
    job.world = team_of(comm);
    job.started = clock_seconds();
    job.is_interpreted = interpreter_is_running();
    job.registration = calloc(1, sizeof *job.registration);
    snprintf(job.program, sizeof job.program, "%s", program_invocation_short_name);
    job_require(job.registration && (job.world.rank != 0 || read_wishes(&error)), &error);
    team_share(&job.world, &job.settings, sizeof job.settings);
    team_share(&job.world, &job.mode, sizeof job.mode);
    team_share(&job.world, job.program, sizeof job.program);
    job.follows_solvers = !job.settings.registration[0] &&
                          (!job.settings.has_resume || job.settings.resume == RESUME_RESTART);
    if (job.settings.registration[0])
        team_share(&job.world, job.registration, sizeof *job.registration);
    log_configure(job.settings.log, job.world.rank == 0);
    job.launch_key = make_launch_key();
    if (team_agree(&job.world, can_store_memory(&error), &error))
        return;
    job.untracked = error;
    heap_stop();
}

enum codec_kind job_lossless_codec(void)
{
    return job.settings.codec == CODEC_LOSSY ? CODEC_LOSSLESS : job.settings.codec;
}

bool registration_failure(const struct place *place, struct error *error)
{
    return failure(error, "%s:%d: %s", job.registration->path, place->line, error->text);
}
