/* Threads that the program started itself. Their stacks cannot be stored, and a relaunch cannot
 * join one that only the killed run had. */
#pragma once

#include "mpiwrap/obstacle.h"

enum obstacle threads_obstacle(void);
void threads_take_baseline(void);
