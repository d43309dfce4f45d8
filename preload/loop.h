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

/* Collective over the world. A guard may end the job. */
void loop_finish(void);
