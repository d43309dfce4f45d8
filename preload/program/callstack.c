#include "preload/program/callstack.h"

#include "base/export.h"
#include "preload/program/entry.h"

#include <dlfcn.h>
#include <string.h>

#define UNW_LOCAL_ONLY
#include <libunwind.h>
#include <ucontext.h>

/* libunwind's names are macros for its symbols. */
#define SYMBOL_NAME(function) #function
#define FIND(library, function) ((__typeof__(&(function)))dlsym(library, SYMBOL_NAME(function)))

static struct {
    __typeof__(&unw_init_local) init_local;
    __typeof__(&unw_step) step;
    __typeof__(&unw_get_reg) get_reg;
    __typeof__(&unw_get_save_loc) get_save_loc;
    __typeof__(&unw_backtrace) backtrace;
    void *(*enclosing_function)(void *);
} unwind;

bool callstack_load(struct error *error)
{
    if (unwind.backtrace)
        return true;
    void *library = dlopen("libunwind.so.8", RTLD_NOW | RTLD_LOCAL);
    if (!library)
        return failure(error, "%s", dlerror());
    unwind.init_local = FIND(library, unw_init_local);
    unwind.step = FIND(library, unw_step);
    unwind.get_reg = FIND(library, unw_get_reg);
    unwind.get_save_loc = FIND(library, unw_get_save_loc);
    unwind.enclosing_function = (void *(*)(void *))dlsym(library, "_Unwind_FindEnclosingFunction");
    if (unwind.init_local && unwind.step && unwind.get_reg && unwind.get_save_loc)
        unwind.backtrace = FIND(library, unw_backtrace);
    return unwind.backtrace || failure(error, "libunwind.so.8 lacks a function that libtlc needs");
}

static uintptr_t read_register(unw_cursor_t *cursor, int number)
{
    unw_word_t value = 0;
    unwind.get_reg(cursor, number, &value);
    return value;
}

static bool read_state(unw_cursor_t *cursor, struct processor_state *state)
{
    static const int numbers[] = PROCESSOR_CALLEE_SAVED;
    for (size_t i = 0; i < COUNT_OF(numbers); i++)
        state->registers[i] = read_register(cursor, numbers[i]);
    state->return_address = read_register(cursor, UNW_REG_IP);
    return processor_complete_state(state, read_register(cursor, UNW_REG_SP));
}

bool callstack_walk(uintptr_t stack_pointer, struct callstack *stack)
{
    ucontext_t context;
    unw_cursor_t cursor;
    stack->depth = 0;
    if (!unwind.backtrace || !entry_stack_top || getcontext(&context) != 0 ||
        unwind.init_local(&cursor, (unw_context_t *)&context) != 0)
        return false;
    while (unwind.step(&cursor) > 0 && stack->depth < CALLSTACK_MAX_DEPTH) {
        uintptr_t frame = read_register(&cursor, UNW_REG_SP);
        if (frame >= entry_stack_top)
            return frame == entry_stack_top && stack->depth > 0;
        if (frame < stack_pointer)
            continue;
        unw_save_loc_t saved;
        if ((stack->depth == 0 && frame != stack_pointer) ||
            unwind.get_save_loc(&cursor, UNW_REG_IP, &saved) != 0 || saved.type != UNW_SLT_MEMORY)
            return false;
        if (stack->depth == 0 && !read_state(&cursor, &stack->innermost))
            return false;
        uintptr_t return_address = read_register(&cursor, UNW_REG_IP);
        /* One that is signed with this process's key would be no good in another. */
        if (stack->depth > 0 && *(const uintptr_t *)saved.u.addr != return_address)
            return false;
        stack->return_addresses[stack->depth] = return_address;
        stack->stack_pointers[stack->depth] = frame;
        stack->saved_at[stack->depth++] = (const uintptr_t *)saved.u.addr;
    }
    return false;
}

size_t callstack_sample(uintptr_t *return_addresses, size_t capacity)
{
    return unwind.backtrace ? (size_t)unwind.backtrace((void **)return_addresses, (int)capacity)
                            : 0;
}

uintptr_t callstack_function_start(uintptr_t return_address)
{
    return unwind.enclosing_function ? (uintptr_t)unwind.enclosing_function((void *)return_address)
                                     : 0;
}
