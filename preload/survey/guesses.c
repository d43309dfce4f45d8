#include "preload/survey/guesses.h"

#include "base/hash.h"
#include "base/table.h"
#include "preload/program/callstack.h"
#include "preload/program/modules.h"
#include "preload/survey/naming.h"
#include "store/events.h"

#include <string.h>

enum {
    DEPTH = 48,
    MAX_STACKS = 4096,
    RECURRING_SHARE = 8, /* a stack of the loop has this part of the calls of the commonest */
    LEAD_IN = 64,        /* stacks before the loop that are looked at */
    MOST_OF_A_KIND = 4,
};

struct stack {
    uint64_t calls;
    uint32_t births; /* at the first call */
    bool reduces;
    size_t depth;
    uintptr_t frames[DEPTH]; /* the program's return addresses, outermost first */
};

static struct table by_hash; /* to an index + 1 */
static struct bytes stacks;  /* in the order of their first calls */

static struct stack *stack_at(size_t index)
{
    return index < BYTES_COUNT(stacks, struct stack) ? &BYTES_ITEMS(stacks, struct stack)[index]
                                                     : NULL;
}

void guesses_note_call(const char *name, uint32_t births)
{
    uintptr_t addresses[DEPTH];
    size_t depth = callstack_sample(addresses, DEPTH);
    uint64_t hash = hash_bytes(addresses, depth * sizeof *addresses, 0);
    struct table_entry *entry =
        by_hash.count < MAX_STACKS ? table_insert(&by_hash, hash) : table_find(&by_hash, hash);
    if (entry && !entry->number) {
        struct stack stack = {.births = births, .reduces = strstr(name, "educe") != NULL};
        while (depth-- > 0)
            if (modules_is_program(addresses[depth]))
                stack.frames[stack.depth++] = addresses[depth];
        entry->number = BYTES_COUNT(stacks, struct stack) + 1;
        bytes_put(&stacks, &stack, sizeof stack);
    }
    if (entry && stack_at(entry->number - 1))
        stack_at(entry->number - 1)->calls++;
}

struct search {
    struct symbols *symbols;
    const char *folder;
    uint64_t recurring; /* calls that make a stack one of the loop's */
    size_t begin, end;  /* the stacks that lead to the loop; the loop's first is at `end` */
    struct table told;
};

static size_t shared_frames(const struct stack *a, const struct stack *b)
{
    size_t count = 0;
    while (count < a->depth && count < b->depth && a->frames[count] == b->frames[count])
        count++;
    return count;
}

static bool is_called_in_loop(const struct search *search, uintptr_t return_address)
{
    uintptr_t function = callstack_function_start(return_address);
    for (size_t i = search->end; stack_at(i); i++)
        for (size_t k = 0; stack_at(i)->calls >= search->recurring && k < stack_at(i)->depth; k++)
            if (callstack_function_start(stack_at(i)->frames[k]) == function)
                return true;
    return false;
}

/* 1 if it is news. */
static size_t offer(struct search *search, const struct stack *stack, struct naming naming)
{
    struct table_entry *entry = table_insert(&search->told, hash_string(naming.place, 0));
    if (!naming.place[0] || !entry || entry->number++)
        return 0;
    struct event event = event_begin("guess");
    event_text(&event, "at", naming.place);
    event_text(&event, "where", naming.where);
    event_integer(&event, "births", stack->births);
    event_append(&event, search->folder);
    return 1;
}

/* The frame in which a stack parts from the loop's, or NULL. */
static const uintptr_t *parting_frame(const struct search *search, const struct stack *stack)
{
    size_t shared = shared_frames(stack, stack_at(search->end));
    return shared < stack->depth ? &stack->frames[shared] : NULL;
}

/* The innermost function that holds both the loop and a reduction before it: the solver's own. */
static void offer_solver(struct search *search, size_t outer_frames)
{
    for (size_t i = search->end; i-- > search->begin;) {
        const struct stack *stack = stack_at(i);
        const uintptr_t *frame = parting_frame(search, stack);
        if (!stack->reduces || !frame)
            continue;
        /* A function that is on MPI_Init's stack has begun before any breakpoint is set. */
        if ((size_t)(frame - stack->frames) > shared_frames(stack, stack_at(0)) + outer_frames)
            offer(search, stack, naming_of_entry(search->symbols, *(frame - outer_frames)));
        return;
    }
}

/* Functions that are called on the way to the loop, and not by it. */
static void offer_stages(struct search *search)
{
    size_t offered = 0;
    for (size_t i = search->end; i-- > search->begin && offered < MOST_OF_A_KIND;) {
        const uintptr_t *frame = parting_frame(search, stack_at(i));
        if (frame && frame + 1 < stack_at(i)->frames + stack_at(i)->depth &&
            !is_called_in_loop(search, frame[1]))
            offered += offer(search, stack_at(i), naming_of_entry(search->symbols, frame[1]));
    }
}

/* For a solver that sets x itself: just before a call that communicates.
 * The last reduction is too late, since it measures the residual. */
static void offer_moments(struct search *search)
{
    size_t offered = 0, i = search->end;
    while (i > search->begin && !stack_at(--i)->reduces) {
    }
    const uintptr_t *later = i < search->end ? parting_frame(search, stack_at(i)) : NULL;
    while (i-- > search->begin && offered < MOST_OF_A_KIND) {
        const uintptr_t *frame = parting_frame(search, stack_at(i));
        if (!frame || (later && *frame == *later))
            continue;
        later = frame;
        offered += offer(search, stack_at(i), naming_of_call(search->symbols, *frame));
    }
}

void guesses_report(struct symbols *symbols, const char *folder)
{
    struct search search = {.symbols = symbols, .folder = folder};
    for (size_t i = 0; stack_at(i); i++)
        if (stack_at(i)->reduces && stack_at(i)->calls / RECURRING_SHARE > search.recurring)
            search.recurring = stack_at(i)->calls / RECURRING_SHARE;
    /* Calls that a set-up repeats for each neighbour are not the loop; its reduction is. */
    while (stack_at(search.end) &&
           (!stack_at(search.end)->reduces || stack_at(search.end)->calls < search.recurring))
        search.end++;
    if (search.recurring < 2 || !stack_at(search.end))
        return;
    while (search.end > 1 && stack_at(search.end - 1)->calls >= search.recurring)
        search.end--;
    search.begin = search.end > LEAD_IN ? search.end - LEAD_IN : 1;
    offer_solver(&search, 0);
    offer_stages(&search);
    offer_moments(&search);
    offer_solver(&search, 1);
    table_free(&search.told);
}
