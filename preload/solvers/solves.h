/* The solves of a library, and who protects them.
 *
 * The generic loop watches every program. An adapter follows an outermost solve on all ranks, and
 * borrows the schedule for it. A relaunch repeats every solve before the one that it resumes, so as
 * soon as those matter the adapters hand over to the generic loop, for good. Its baseline is from
 * the start of the run, so nothing is repeated then.
 *
 * Main thread only. What takes or follows an accepted solve is collective over the world, and runs
 * within AS_ADAPTER. */
#pragma once

#include "base/arithmetic.h"
#include "mpiwrap/meeting.h"
#include "preload/program/library.h"
#include "preload/solvers/pacer.h"
#include "preload/solvers/stash.h"

/* The library's calls on an adapter's behalf are no part of the program's loop. */
#define AS_ADAPTER(statement)                                                                      \
    do {                                                                                           \
        meetings_pause(true);                                                                      \
        WITH_OWN_ARITHMETIC(statement);                                                            \
        meetings_pause(false);                                                                     \
    } while (0)

/* What a restart costs a method, for Theorem 1. */
struct method {
    double lost_share; /* of the iterations before the restart */
    double vectors;    /* that its iterations change */
};

#define MEMORYLESS_METHOD ((struct method){0})
#define RECURRENT_METHOD ((struct method){.lost_share = 0.25, .vectors = 5})

/* In MPI_Init, after loop_start. */
void solves_start(void);

/* Whether this thread's solves may be followed. Constant from MPI_Init to MPI_Finalize. */
bool solves_are_watched(void);

/* Not collective. Bracket each solve; `frame` is an address in the bracketing function's frame.
 * True for an outermost one that an adapter may accept. */
bool solves_enter(void *solver, const void *frame);
void solves_leave(const void *frame);

/* Not collective. Whether this is the solver of the outermost solve, while adapters may act. */
bool solves_is_outermost(const void *solver);
/* Not collective. The same, once it has been accepted. */
bool solves_is_followed(const void *solver);

/* Not collective. False, with a note, for a solve on only some ranks, or if there is an objection.
 */
bool solves_may_follow(MPI_Comm comm, const char *objection);
/* False if the generic loop takes over. Otherwise the adapter goes on to solves_resume. */
bool solves_accept(struct method method);

/* Resumes the solve if a checkpoint is its own, and returns the values for `x`, for the caller to
 * put in and free. Otherwise NULL. Every accepted solve calls it once. */
double *solves_resume(const struct identity *identity, const struct share *x, struct notes *notes);
/* Whether solves_resume could. */
bool solves_may_resume(void);
/* Ends the job after a resume that has gone wrong. */
_Noreturn void solves_reject(const char *reason);

/* After `iteration` iterations of this solve in this launch. The residual may be unknown: NAN. */
enum pace solves_pass(uint64_t iteration, double residual);
/* Those of the solve in all launches. */
uint64_t solves_iteration(void);

/* After PACE_DUE. The checkpoint is held until solves_submit, or dropped when the solve ends. */
void solves_pack(const struct identity *identity, const struct share *x, struct array *array,
                 double started);
void solves_submit(const struct notes *notes);

/* Not collective. Says why an adapter leaves a solve to the generic loop. */
void solves_pass_over(const char *reason);

/* Not collective. Whether the borrowed schedule has gone without a pass for too long, as in a
 * Newton step with a long linear solve. */
bool solves_are_overdue(void);
/* At a meeting of the world, if it has on some rank. Gives it back to the generic loop. */
void solves_recall(void);

/* Not collective. Whether a setting counts iterations, and the generic loop's are still those of a
 * short loop in a library's set-up. */
bool solves_are_to_come(uint64_t iteration);

/* Not collective. Whether an adapter may yet protect a program that the generic loop cannot. */
bool solves_are_expected(void);
