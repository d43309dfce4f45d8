/* This launch as a whole: what was asked of libtlc, and how it ends the job when it must. */
#pragma once

#include "config/registration.h"
#include "config/settings.h"
#include "store/team.h"

/* Set in MPI_Init, the same on every rank, and then only read. */
extern struct job {
    struct team world; /* libtlc's own communicator */
    struct settings settings;
    struct registration *registration; /* zeroed if there is none */
    enum resume_mode mode;
    bool follows_solvers; /* nothing that the user set rules out the adapters */
    char program[64];
    uint64_t launch_key; /* of the programs' builds and arguments */
    bool is_interpreted;
    struct error untracked; /* why memory cannot be stored; "" if it can */
    double started;         /* clock_seconds */
} job;

/* Collective over the world. A bad setting or registration ends the job. */
void job_start(void);

/* Collective over the world: ends the job with STATUS_BAD_SETTING unless `ok` on every rank. */
void job_require(bool ok, struct error *error);

/* Collective over the team. The program's exit handlers do not run. */
_Noreturn void job_exit(const struct team *team, int status);

/* The lossless codec that TLC_CODEC implies. */
enum codec_kind job_lossless_codec(void);

/* Prefixes an error with the registration's path and the place's line. */
bool registration_failure(const struct place *place, struct error *error);
