/* The fit of the weights by which earlier rows' details predict the next row's. */
#pragma once

#include "codec/predict/probe.h"

/* Gives the pass, whose taps are chosen, a history if that saves more than it takes. */
void choose_history(const struct probe *probe, struct pass *pass);
