/* A guess must not become data. If `guess_at` comes before the program forms its right-hand side
 * from x, as a time step does, a restart converges well to the answer of another problem. So the
 * arrays that are written between the guess and the loop, and then left alone, are sampled. */
#pragma once

#include "preload/memory/baseline.h"
#include "store/team.h"

/* Samples what has changed since `at_guess`, but not since `at_start` of the loop. */
void derived_put(struct bytes *record, const struct baseline *at_guess,
                 const struct baseline *at_start);

/* Collective, at the same pass of a relaunch. An array that now holds other values is harmless only
 * if it has unit length, or resembles neither its former self nor the guess, as a copy of the first
 * residual does. */
bool derived_are_harmless(const struct team *team, struct reader record);
