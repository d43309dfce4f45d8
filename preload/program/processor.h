/* What a resume needs to know about the processor. */
#pragma once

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
#else
#error "libtlc.so cannot resume a program on this processor"
#endif

/* A caller at the moment that its callee returns. */
struct processor_state {
    uint64_t registers[PROCESSOR_REGISTERS];
    uint64_t return_address;
};

/* Makes `image` the stack from `stack_pointer` up, and returns 0 to the caller that `state`
 * describes. Neither may lie on the stack. */
_Noreturn void processor_jump(const struct processor_state *state, uintptr_t stack_pointer,
                              const void *image, size_t size);
