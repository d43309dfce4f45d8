/* The program's loop: elects its boundary at the meetings, and decides there when to take a
 * baseline, to save and to resume. How is the strategy's business. */
#pragma once

#include "preload/resume/strategy.h"

/* Collective over the world. A folder that cannot be written ends the job. */
void loop_start(const struct strategy *strategy);

/* Whether loop_passed does any arithmetic. */
bool loop_reads_values(void);
void loop_passed(void);
void loop_vote(struct meeting *meeting);
void loop_met(struct meeting *meeting);
void loop_cannot_meet(void);

/* The world's. */
struct schedule *loop_schedule(void);
/* Whether it neither waits for a stored checkpoint nor takes or checks a witness. */
bool loop_is_idle(void);
/* Whether it has saved or resumed. */
bool loop_has_checkpoints(void);

/* The baseline outlasts its boundary, since a relaunch could not afford to run up to a later one.
 */
void loop_keep_baseline(void);

/* Collective over the world. A guard may end the job. */
void loop_finish(void);
