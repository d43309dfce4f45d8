/* Where the heap lies decides how well pointers can be told from integers. */
#pragma once

/* Moves the program break to where no address looks like a counter or a pair of indices. For the
 * first allocation, before there is a second thread. */
void placement_move_heap(void);
