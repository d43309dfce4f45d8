/* One box to bytes and back: as a constant, as plain bytes, or by prediction with patches for the
 * values that missed the bound. A coder belongs to one thread; zeroed but for its kernels it is
 * ready, and it keeps its memory from one box to the next. */
#pragma once

#include "codec/plain.h"
#include "codec/predict/levels.h"

struct coder {
    const struct kernels *kernels;
    struct levels levels;
    struct plain plain;
    struct bytes marks, piece;
    bool out_of_memory;
};

/* False if memory ran out. */
bool coder_write(struct coder *coder, const struct box *box, enum quantiser_kind kind, double bound,
                 struct bytes *out);

/* False if the data is damaged or coder_ran_out. */
bool coder_read(struct coder *coder, const struct box *box, struct reader *in);

bool coder_ran_out(const struct coder *coder);
void coder_free(struct coder *coder);
