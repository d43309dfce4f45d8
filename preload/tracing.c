#include "preload/tracing.h"

#include "base/hash.h"
#include "config/words.h"
#include "mpiwrap/boundary.h"
#include "preload/job.h"
#include "preload/program/callstack.h"
#include "preload/program/library.h"
#include "preload/program/modules.h"

_Static_assert((int)TRACE_MAX_DEPTH >= (int)CALLSTACK_MAX_DEPTH, "a trace holds any call stack");

static struct code_place boundary_place;

bool tracing_watch(int which, const struct place *place, void (*hit)(void), struct error *error)
{
    const char *nearest = call_names[0];
    for (const char *const *name = call_names; *name; name++)
        if (word_distance(*name, place->name) < word_distance(nearest, place->name))
            nearest = *name;
    if (!same_word(nearest, place->name)) {
        error_set(error, "libtlc does not see calls of %s; the nearest that it does is %s",
                  place->name, nearest);
        return registration_failure(place, error);
    }
    call_watch(which, nearest, place->ordinal, hit);
    return true;
}

bool tracing_start(struct symbols *symbols, struct error *error)
{
    const struct place *place = &job.registration->boundary;
    if (place->kind == PLACE_MPI)
        return tracing_watch(WATCH_BOUNDARY, place, boundary_want_next, error);
    return place->kind == PLACE_NONE || symbols_find_code(symbols, place, &boundary_place, error) ||
           registration_failure(place, error);
}

/* A run-time's frames hold pointers to its own state. Those of MPI's Fortran layer, just below the
 * wrapper, hold only the call's arguments. */
static void judge_frames(const struct callstack *stack, struct trace *trace)
{
    trace->place = 0;
    for (size_t i = 0; i < stack->depth; i++) {
        const struct module *module = modules_find(stack->return_addresses[i]);
        enum module_role role = module ? module->role : MODULE_RUNTIME;
        if (role == MODULE_BINDING && !trace->place)
            trace->via_binding = true;
        else if (role != MODULE_PROGRAM)
            trace->resumable &= library_frame_is_plain(stack->return_addresses[i]);
        else if (!trace->place)
            trace->place = stack->return_addresses[i];
        trace->hash = hash_mix(trace->hash, modules_hash_address(stack->return_addresses[i]));
        trace->saved_at[trace->depth++] = stack->saved_at[i];
    }
}

void tracing_trace(const struct call *call, struct trace *trace)
{
    struct callstack stack;
    bool followed = !job.untracked.text[0] && callstack_walk(call->stack_pointer, &stack);
    enum place_kind narrowed = job.registration->boundary.kind;
    *trace = (struct trace){.hash = modules_hash_address(call->return_address),
                            .place = call->return_address,
                            .resumable = followed,
                            .wanted = narrowed == PLACE_NONE};
    if (!followed)
        return;
    judge_frames(&stack, trace);
    trace->wanted |= code_place_holds(&boundary_place, stack.return_addresses, stack.depth);
    for (size_t i = 0; job.follows_solvers && i < stack.depth; i++)
        trace->wanted &= !library_sets_up_at(stack.return_addresses[i]);
}
