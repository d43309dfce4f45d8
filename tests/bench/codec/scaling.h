/* How the cost of a call grows with its size. */
#pragma once

/* Time and scratch memory from one vector to one of ten times the size, each in a fresh process. */
void report_scaling(void);

/* The time of lossless calls on small pieces of memory. */
void report_small_calls(void);
