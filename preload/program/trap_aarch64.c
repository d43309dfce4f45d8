#include "preload/program/trap.h"

#if defined(__aarch64__)
#include <ucontext.h>

const size_t TRAP_SIZE = 4;
const size_t TRAP_CALL_SIZE = 4;
const uint32_t TRAP_INSTRUCTION = 0xd4200000; /* brk #0 */

void trap_write(uintptr_t address, uint32_t instruction)
{
    __atomic_store_n((uint32_t *)address, instruction, __ATOMIC_SEQ_CST);
    __builtin___clear_cache((char *)address, (char *)address + TRAP_SIZE);
}

uintptr_t trap_call_before(uintptr_t address)
{
    return address % TRAP_SIZE ? 0 : address;
}

uintptr_t trap_call_target(uintptr_t address)
{
    uint32_t code = address % TRAP_SIZE ? 0 : *(const uint32_t *)address;
    int32_t distance = (int32_t)(code << 6) / 16;
    return code >> 26 == 0x25 ? address + (uintptr_t)(intptr_t)distance : 0; /* bl */
}

uintptr_t trap_address(const siginfo_t *info, const void *context)
{
    return info->si_code > 0 ? ((const ucontext_t *)context)->uc_mcontext.pc : 0;
}

void trap_resume_at(void *context, uintptr_t address)
{
    ((ucontext_t *)context)->uc_mcontext.pc = address;
}
#endif
