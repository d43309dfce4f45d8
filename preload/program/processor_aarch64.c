#include "preload/program/processor.h"

#if defined(__aarch64__)
#include <unwind.h>

enum { FIRST_FLOAT = 11, DWARF_D8 = 72 };
_Static_assert(offsetof(struct processor_state, return_address) == 152, "as processor_jump has it");

struct search {
    struct processor_state *state;
    uintptr_t stack_pointer;
    bool found;
};

static _Unwind_Reason_Code visit_frame(struct _Unwind_Context *frame, void *argument)
{
    struct search *search = argument;
    if (_Unwind_GetCFA(frame) != search->stack_pointer)
        return _URC_NO_REASON;
    for (int i = FIRST_FLOAT; i < PROCESSOR_REGISTERS; i++)
        search->state->registers[i] = _Unwind_GetGR(frame, DWARF_D8 + i - FIRST_FLOAT);
    search->found = true;
    return _URC_END_OF_STACK;
}

/* A loop keeps scalars such as rho in d8 to d15 across calls. The compiler's unwinder follows them,
 * since it must restore them for an exception. */
bool processor_complete_state(struct processor_state *state, uintptr_t stack_pointer)
{
    struct search search = {state, stack_pointer, false};
    _Unwind_Backtrace(visit_frame, &search);
    return search.found;
}

/* The stack pointer moves first, so that a signal's frame cannot land in the image. Unlike a
 * branch, `ret` needs no landing pad where branch targets are checked. */
__asm__(".text\n"
        ".balign 4\n"
        ".globl processor_jump\n"
        ".hidden processor_jump\n"
        ".type processor_jump, %function\n"
        "processor_jump:\n"
        "    mov sp, x1\n"
        "1:  cbz x3, 2f\n"
        "    ldr x4, [x2], #8\n"
        "    str x4, [x1], #8\n"
        "    sub x3, x3, #8\n"
        "    b 1b\n"
        "2:  ldp x19, x20, [x0, #0]\n"
        "    ldp x21, x22, [x0, #16]\n"
        "    ldp x23, x24, [x0, #32]\n"
        "    ldp x25, x26, [x0, #48]\n"
        "    ldp x27, x28, [x0, #64]\n"
        "    ldr x29, [x0, #80]\n"
        "    ldp d8, d9, [x0, #88]\n"
        "    ldp d10, d11, [x0, #104]\n"
        "    ldp d12, d13, [x0, #120]\n"
        "    ldp d14, d15, [x0, #136]\n"
        "    ldr x30, [x0, #152]\n"
        "    mov w0, #0\n"
        "    ret\n"
        ".size processor_jump, . - processor_jump\n");
#endif
