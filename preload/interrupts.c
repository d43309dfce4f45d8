#include "preload/interrupts.h"

#include "base/clock.h"
#include "base/export.h"
#include "base/hash.h"
#include "preload/job.h"
#include "preload/program/signals.h"

#include <math.h>
#include <stdatomic.h>
#include <unistd.h>

/* Slurm allows 30 seconds between SIGTERM and SIGKILL unless told otherwise. */
enum { GRACE_SECONDS = 25 };

static struct {
    atomic_bool defer, save, termination_waits, terminated;
    bool has_grace_timer, has_failure_timer;
    timer_t grace_timer, failure_timer;
    void (*note_crash)(void);
} interrupts;

static bool make_timer(timer_t *timer, int number)
{
    struct sigevent event = {.sigev_notify = SIGEV_SIGNAL, .sigev_signo = number};
    return timer_create(CLOCK_MONOTONIC, &event, timer) == 0;
}

/* 0 stops it. */
static void set_timer(timer_t timer, double seconds)
{
    time_t whole = (time_t)seconds;
    struct itimerspec when = {.it_value = {whole, (long)((seconds - (double)whole) * 1e9)}};
    timer_settime(timer, 0, &when, NULL);
}

static bool hear_save(int number, siginfo_t *info, void *context)
{
    (void)info;
    (void)context;
    interrupts.save = true;
    return !signals_program_handles(number);
}

/* A second SIGTERM waits too: a scheduler sends one, and the launcher forwards another. */
static bool hear_termination(int number, siginfo_t *info, void *context)
{
    (void)number;
    (void)context;
    interrupts.terminated = true;
    if (info->si_code == SI_TIMER || !interrupts.defer || !interrupts.has_grace_timer) {
        interrupts.termination_waits = false;
        return false;
    }
    if (!atomic_exchange(&interrupts.termination_waits, true))
        set_timer(interrupts.grace_timer, GRACE_SECONDS);
    return true;
}

/* Once another rank has been killed and the launcher is ending the job, a crash is MPI's. */
static bool hear_crash(int number, siginfo_t *info, void *context)
{
    (void)number;
    (void)info;
    (void)context;
    if (!interrupts.terminated)
        interrupts.note_crash();
    return false;
}

void interrupts_watch_crashes(void (*note)(void))
{
    static const int crashes[] = {SIGSEGV, SIGBUS, SIGILL, SIGFPE, SIGABRT};
    interrupts.note_crash = note;
    for (size_t i = 0; i < COUNT_OF(crashes); i++)
        signals_claim(crashes[i], hear_crash);
}

static void arm_random_failure(struct rehearsal rehearsal)
{
    uint64_t seed = rehearsal.seed ? rehearsal.seed : (uint64_t)(clock_seconds() * 1e9);
    team_share(&job.world, &seed, sizeof seed);
    uint64_t when = hash_mix(hash_mix(0, seed), 1), who = hash_mix(when, 2);
    if (who % (uint64_t)job.world.size != (uint64_t)job.world.rank)
        return;
    double uniform = ((double)(when >> 11) + 0.5) * 0x1p-53;
    interrupts.has_failure_timer = make_timer(&interrupts.failure_timer, SIGKILL);
    if (interrupts.has_failure_timer)
        set_timer(interrupts.failure_timer, 1e-6 - rehearsal.mean_seconds * log(uniform));
}

void interrupts_start(void)
{
    interrupts.has_grace_timer = make_timer(&interrupts.grace_timer, SIGTERM);
    signals_claim(SIGUSR1, hear_save);
    signals_claim(SIGTERM, hear_termination);
    if (job.settings.fail.kind == REHEARSE_AT_RANDOM)
        arm_random_failure(job.settings.fail);
}

void interrupts_finish(void)
{
    if (interrupts.has_failure_timer)
        set_timer(interrupts.failure_timer, 0);
    interrupts_defer_termination(false);
}

void interrupts_defer_termination(bool defer)
{
    interrupts.defer = defer;
    if (!defer)
        interrupts_deliver_termination();
}

bool interrupts_take_save_request(void)
{
    return interrupts.save && atomic_exchange(&interrupts.save, false);
}

bool interrupts_termination_waits(void)
{
    return interrupts.termination_waits;
}

bool interrupts_was_terminated(void)
{
    return interrupts.terminated;
}

void interrupts_deliver_termination(void)
{
    if (!atomic_exchange(&interrupts.termination_waits, false))
        return;
    set_timer(interrupts.grace_timer, 0);
    signals_deliver(SIGTERM);
}
