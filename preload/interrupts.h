/* Requests that come by signal, and failures that TLC_FAIL rehearses at random. */
#pragma once

#include <stdbool.h>

void interrupts_start(void);
void interrupts_finish(void);

/* `note` runs in signal context when the program crashes, before its own handler or its death. */
void interrupts_watch_crashes(void (*note)(void));

/* While set, SIGTERM waits for a checkpoint, for 25 seconds at most. */
void interrupts_defer_termination(bool defer);

/* Whether SIGUSR1 has come since the last call. */
bool interrupts_take_save_request(void);
bool interrupts_termination_waits(void);
/* Whether SIGTERM has ever come. */
bool interrupts_was_terminated(void);

/* Lets a waiting SIGTERM act as it would have. */
void interrupts_deliver_termination(void);
