#include "preload/program/processor.h"

#if defined(__x86_64__)
bool processor_complete_state(struct processor_state *state, uintptr_t stack_pointer)
{
    (void)state;
    (void)stack_pointer;
    return true;
}

/* The stack pointer moves first, so that a signal's frame cannot land in the image. */
__asm__(".text\n"
        ".globl processor_jump\n"
        ".hidden processor_jump\n"
        ".type processor_jump, @function\n"
        "processor_jump:\n"
        "    mov %rdi, %r8\n"
        "    mov %rsi, %rsp\n"
        "    mov %rsi, %rdi\n"
        "    mov %rdx, %rsi\n"
        "    rep movsb\n"
        "    mov 0(%r8), %rbx\n"
        "    mov 8(%r8), %rbp\n"
        "    mov 16(%r8), %r12\n"
        "    mov 24(%r8), %r13\n"
        "    mov 32(%r8), %r14\n"
        "    mov 40(%r8), %r15\n"
        "    xor %eax, %eax\n"
        "    jmp *48(%r8)\n"
        ".size processor_jump, . - processor_jump\n");
#endif
