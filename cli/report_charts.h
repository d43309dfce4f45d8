/* The charts of `tlc report`, each with its legend, or a sentence if there is nothing to draw. */
#pragma once

#include "cli/history.h"

void draw_convergence(FILE *page, const struct history *history);
void draw_checkpoints(FILE *page, const struct history *history);
