/* What a resume needs to know about the processor. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#if defined(__x86_64__)
#define PROCESSOR_COPY_RELOCATION R_X86_64_COPY
#define PROCESSOR_REGISTERS 6
/* For libunwind, in the order that processor_jump loads them. */
#define PROCESSOR_CALLEE_SAVED                                                                     \
    {                                                                                              \
        UNW_X86_64_RBX, UNW_X86_64_RBP, UNW_X86_64_R12, UNW_X86_64_R13, UNW_X86_64_R14,            \
            UNW_X86_64_R15                                                                         \
    }
/* Where Linux puts whatever it randomises, with or without a limit on the stack. */
#define PROCESSOR_LOWEST_ADDRESS (UINT64_C(1) << 43)
#define PROCESSOR_HIGHEST_ADDRESS (UINT64_C(1) << 47)
#elif defined(__aarch64__)
#define PROCESSOR_COPY_RELOCATION R_AARCH64_COPY
/* x19 to x29, then d8 to d15. */
#define PROCESSOR_REGISTERS 19
#define PROCESSOR_CALLEE_SAVED                                                                     \
    {                                                                                              \
        UNW_AARCH64_X19, UNW_AARCH64_X20, UNW_AARCH64_X21, UNW_AARCH64_X22, UNW_AARCH64_X23,       \
            UNW_AARCH64_X24, UNW_AARCH64_X25, UNW_AARCH64_X26, UNW_AARCH64_X27, UNW_AARCH64_X28,   \
            UNW_AARCH64_X29                                                                        \
    }
/* Of a kernel with 48-bit addresses. */
#define PROCESSOR_LOWEST_ADDRESS (UINT64_C(1) << 43)
#define PROCESSOR_HIGHEST_ADDRESS (UINT64_C(1) << 48)
#else
#error "libtlc.so cannot resume a program on this processor"
#endif

/* A caller at the moment that its callee returns. */
struct processor_state {
    uint64_t registers[PROCESSOR_REGISTERS];
    uint64_t return_address;
};

/* Adds the registers that libunwind cannot recover, for the caller with this stack pointer. */
bool processor_complete_state(struct processor_state *state, uintptr_t stack_pointer);

/* Makes `image` the stack from `stack_pointer` up, and returns 0 to the caller that `state`
 * describes. Neither may lie on the stack. */
_Noreturn void processor_jump(const struct processor_state *state, uintptr_t stack_pointer,
                              const void *image, size_t size);
