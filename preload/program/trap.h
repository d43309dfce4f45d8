/* The processor's breakpoint instruction. */
#pragma once

#include <signal.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* Its size, which is also the alignment of every instruction. */
extern const size_t TRAP_SIZE;
extern const uint32_t TRAP_INSTRUCTION;

/* Replaces the first TRAP_SIZE bytes of an instruction that other threads may be running. */
void trap_write(uintptr_t address, uint32_t instruction);

/* Evidence that an instruction starts at `address`, from the 8 bytes before it: the target of a
 * call that ends there, or `address` itself if that is all that can be known. 0: no evidence. */
uintptr_t trap_call_before(uintptr_t address);

/* Of a direct call. */
extern const size_t TRAP_CALL_SIZE;
/* Where the direct call that starts at `address` goes; 0 if those bytes are no such call. */
uintptr_t trap_call_target(uintptr_t address);

/* For a SIGTRAP handler: the address of the breakpoint that raised it, or 0 if none did. */
uintptr_t trap_address(const siginfo_t *info, const void *context);
/* Makes the handler return to that address. */
void trap_resume_at(void *context, uintptr_t address);
