#include "preload/program/trap.h"

#if defined(__x86_64__)
#include <ucontext.h>

const size_t TRAP_SIZE = 1;
const uint32_t TRAP_INSTRUCTION = 0xcc; /* int3 */

void trap_write(uintptr_t address, uint32_t instruction)
{
    __atomic_store_n((uint8_t *)address, (uint8_t)instruction, __ATOMIC_SEQ_CST);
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
