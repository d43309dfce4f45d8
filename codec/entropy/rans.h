/* Symbols to bytes and back, by interleaved rANS with fixed tables. The caller fills in all of
 * struct rans but the states. */
#pragma once

#include "codec/kernels/kernels.h"

/* The 16-bit words of working room that `groups` groups may need. */
static inline size_t rans_room(size_t groups)
{
    return (groups + 1) * GROUP;
}

void rans_write(const struct kernels *kernels, struct rans *rans, uint16_t *room,
                struct bytes *out);

/* Also reads `lanes`. False if the data is damaged. */
bool rans_read(const struct kernels *kernels, struct rans *rans, struct reader *in);
