/* The library's life in a rank, from MPI_Init to MPI_Finalize: what mpiwrap calls. */
#include "preload/life.h"

#include "base/arithmetic.h"
#include "preload/api/api.h"
#include "preload/interrupts.h"
#include "preload/loop.h"
#include "preload/memory/heap.h"
#include "preload/outside/outside.h"
#include "preload/program/callstack.h"
#include "preload/program/modules.h"
#include "preload/reach.h"
#include "preload/solvers/solves.h"
#include "preload/survey/survey.h"
#include "preload/tracing.h"
#include "preload/vectors/vectors.h"

/* Large blocks that are allocated before MPI_Init need their call stacks too. */
__attribute__((constructor)) static void load_unwinder(void)
{
    if (modules_linked_with_mpi())
        callstack_load(NULL);
}

static void starting(void)
{
    modules_expect_plugins(true);
}

static void read_registration(const struct strategy *strategy)
{
    struct error error;
    struct symbols *symbols = symbols_open(&error);
    job_require(symbols && tracing_start(symbols, &error) && vectors_start(symbols, &error) &&
                    survey_start(&error) && strategy->start(symbols, &error),
                &error);
}

static void start(void)
{
    reach_call_roll();
    job_start();
    meetings_start();
    modules_expect_plugins(false);
    const struct strategy *strategy =
        job.mode == RESUME_RESTART ? &restart_strategy : &in_place_strategy;
    read_registration(strategy);
    loop_start(strategy);
    solves_start();
    interrupts_start();
    call_state.active = true;
    if (api_is_imported()) {
        meetings_pause(true);
        if (!survey_is_on)
            heap_stop();
    }
}

static void started(void)
{
    WITH_OWN_ARITHMETIC(start());
}

/* A program that was told to terminate may end in good order without having finished. */
static void finish(void)
{
    meetings_finish();
    loop_finish();
    survey_finish();
    sessions_close(team_all(&job.world, !interrupts_was_terminated() && !api_keeps_checkpoints()));
    REAL(Comm_free)(&job.world.comm);
    heap_stop();
    interrupts_finish();
}

static void finishing(void)
{
    WITH_OWN_ARITHMETIC(finish());
}

static int copy_nothing(MPI_Comm comm, int key, void *context, void *value, void *copy, int *copies)
{
    (void)comm, (void)key, (void)context, (void)value, (void)copy;
    *copies = false;
    return MPI_SUCCESS;
}

static int finish_late(MPI_Comm comm, int key, void *value, void *context)
{
    (void)comm, (void)key, (void)value, (void)context;
    bool was_active = call_state.active;
    call_state.active = false;
    if (was_active)
        finishing();
    return MPI_SUCCESS;
}

void life_start_late(void)
{
    int key;
    if (call_state.active)
        return;
    call_on_main_thread = true;
    start();
    REAL(Comm_create_keyval)(copy_nothing, finish_late, &key, NULL);
    REAL(Comm_set_attr)(MPI_COMM_SELF, key, NULL);
}

static void passed(void)
{
    if (survey_is_on)
        survey_passed();
    if (loop_reads_values())
        WITH_OWN_ARITHMETIC(loop_passed());
    else
        loop_passed();
}

static void vote(struct meeting *meeting)
{
    WITH_OWN_ARITHMETIC(loop_vote(meeting));
}

static void met(struct meeting *meeting)
{
    WITH_OWN_ARITHMETIC(loop_met(meeting));
}

static void allocated(const struct call *call, void *memory, size_t size)
{
    struct caller caller = {call->return_address, call->stack_pointer};
    if (memory && !job.untracked.text[0])
        heap_adopt((struct block){(uintptr_t)memory, size, .kind = BLOCK_MPI}, caller);
}

/* A block that a resume has made in its place is from malloc. */
static bool released(void *memory)
{
    struct block block;
    bool is_mpis = !blocks_find((uintptr_t)memory, &block) || block.kind == BLOCK_MPI;
    if (survey_is_on)
        survey_releasing((uintptr_t)memory);
    heap_release((uintptr_t)memory);
    return is_mpis;
}

const struct listener listener = {
    .starting = starting,
    .started = started,
    .finishing = finishing,
    .trace = tracing_trace,
    .passed = passed,
    .vote = vote,
    .met = met,
    .cannot_meet = loop_cannot_meet,
    .allocated = allocated,
    .released = released,
    .opening = outside_note_file,
};
