/* The encoder's choice of a plan, from samples of the box. Any plan decodes; a good one is short.
 */
#pragma once

#include "codec/predict/levels.h"

/* `bound` is ignored for QUANTISE_EXACT. */
void plan_choose(struct plan *plan, const struct levels *levels, enum quantiser_kind kind,
                 double bound);
