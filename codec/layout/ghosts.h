/* Ghost layers that do not continue the interior: zeros, stale copies, another side's values.
 * Left in place they would spoil the prediction of all points near them, on every level. */
#pragma once

#include "codec/layout/field.h"

/* Sets the field's ghosts. Jumps below `negligible` do not count. */
void ghosts_find(struct field *field, double negligible);
