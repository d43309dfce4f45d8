#include "preload/program/trap.h"

#if defined(__x86_64__)
#include <string.h>
#include <ucontext.h>

const size_t TRAP_SIZE = 1;
const size_t TRAP_CALL_SIZE = 5;
const uint32_t TRAP_INSTRUCTION = 0xcc; /* int3 */

void trap_write(uintptr_t address, uint32_t instruction)
{
    __atomic_store_n((uint8_t *)address, (uint8_t)instruction, __ATOMIC_SEQ_CST);
}

/* Of the call (opcode FF /2) through a register or memory that starts at `code`, or 0. */
static size_t indirect_call_length(const uint8_t *code)
{
    unsigned mode = code[1] >> 6, operand = code[1] & 7;
    if (code[0] != 0xff || (code[1] >> 3 & 7) != 2)
        return 0;
    bool has_index = mode != 3 && operand == 4;
    bool is_absolute = mode == 0 && (has_index ? code[2] & 7 : operand) == 5;
    return 2 + has_index + (mode == 1 ? 1 : mode == 2 || is_absolute ? 4 : 0);
}

uintptr_t trap_call_before(uintptr_t address)
{
    const uint8_t *end = (const uint8_t *)address;
    for (size_t length = 2; length <= 7; length++)
        if (indirect_call_length(end - length) == length)
            return address;
    return trap_call_target(address - TRAP_CALL_SIZE);
}

uintptr_t trap_call_target(uintptr_t address)
{
    const uint8_t *code = (const uint8_t *)address;
    int32_t distance;
    memcpy(&distance, code + 1, sizeof distance);
    return code[0] == 0xe8 ? address + TRAP_CALL_SIZE + (uintptr_t)(intptr_t)distance : 0;
}

uintptr_t trap_address(const siginfo_t *info, const void *context)
{
    const ucontext_t *thread = context;
    return info->si_code > 0 ? (uintptr_t)thread->uc_mcontext.gregs[REG_RIP] - TRAP_SIZE : 0;
}

void trap_resume_at(void *context, uintptr_t address)
{
    ((ucontext_t *)context)->uc_mcontext.gregs[REG_RIP] = (greg_t)address;
}
#endif
