/* The world's schedule, lent to a driver that stores named arrays. Meanwhile the loop still elects
 * boundaries and takes baselines, but saves nothing. Every rank lends and takes back alike. */
#pragma once

#include "preload/schedule.h"

/* While the loop is idle, or has not begun. */
struct schedule *lending_begin(void);
void lending_end(void);
bool lending_is_on(void);
