#include "preload/program/entry.h"

#include "base/hash.h"
#include "base/interpose.h"
#include "preload/program/modules.h"

#include <alloca.h>
#include <stdio.h>
#include <string.h>
#include <sys/auxv.h>

enum { STACK_ALIGNMENT = 4096 };

typedef int main_function(int, char **, char **);

THREAD_LOCAL uintptr_t entry_stack_top;
static main_function *program_main;
static uint64_t arguments_hash;
static char arguments_text[1024];

/* Called from where main is called, it has the same canonical frame address. */
static __attribute__((noinline)) void note_stack_top(void)
{
    entry_stack_top = (uintptr_t)__builtin_dwarf_cfa();
}

static int aligned_main(int count, char **arguments, char **environment)
{
    char *padding = alloca((uintptr_t)__builtin_frame_address(0) % STACK_ALIGNMENT + 16);
    __asm__ volatile("" : : "r"(padding) : "memory");
    note_stack_top();
    int status = program_main(count, arguments, environment);
    entry_stack_top = 0;
    return status;
}

static void note_arguments(int count, char **arguments)
{
    for (int i = 1; i < count; i++) {
        size_t used = strlen(arguments_text);
        arguments_hash = hash_string(arguments[i], hash_mix(arguments_hash, i));
        snprintf(arguments_text + used, sizeof arguments_text - used, "%s%s", i > 1 ? " " : "",
                 arguments[i]);
    }
}

EXPORT int __libc_start_main(main_function *main, int count, char **arguments, void (*init)(void),
                             void (*fini)(void), void (*loader_fini)(void), void *stack_end)
{
    note_arguments(count, arguments);
    program_main = main;
    return NEXT(__libc_start_main)(modules_linked_with_mpi() ? aligned_main : main, count,
                                   arguments, init, fini, loader_fini, stack_end);
}

uint64_t entry_stack_canary(void)
{
    /* glibc takes the kernel's random bytes and clears the first. */
    uint64_t canary;
    memcpy(&canary, (const void *)getauxval(AT_RANDOM), sizeof canary);
    return canary & ~UINT64_C(0xff);
}

uint64_t entry_hash_arguments(void)
{
    return arguments_hash;
}

const char *entry_arguments(void)
{
    return arguments_text;
}
