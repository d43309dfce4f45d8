/* Signals that libtlc hears first, while the program keeps its own handlers: sigaction and signal
 * are interposed, so the program sets and reads its dispositions as if libtlc were not there. */
#pragma once

#include <signal.h>
#include <stdbool.h>

/* Runs in signal context. Returns false to let the program's disposition act at once. */
typedef bool signal_listener(int number, siginfo_t *info, void *context);

/* System calls that a claimed signal interrupts are restarted. A claimed SIGTRAP cannot be blocked,
 * since the kernel kills a thread that meets a breakpoint with it blocked. */
void signals_claim(int number, signal_listener *listener);
/* Gives every claimed signal back. A forked child does so by itself. */
void signals_release(void);
/* Whether the program has a handler of its own for a claimed signal. */
bool signals_program_handles(int number);
/* Does what the signal would have done without libtlc: handler, default action or nothing. */
void signals_deliver(int number);
