/* The hidden state of rand, random and drand48, and of gfortran's RANDOM_NUMBER and RAND on the
 * calling thread. Saving does not change what they give next. */
#pragma once

#include "base/bytes.h"
#include "base/error.h"

void generators_save(struct bytes *record);
bool generators_restore(struct reader *record, struct error *error);
