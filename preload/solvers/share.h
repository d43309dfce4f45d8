/* One rank's share of a solver's vector: a box of a grid, or a range of rows. A value's place in
 * the whole does not depend on the number of ranks, so a stored vector can be cut anew. */
#pragma once

#include "codec/codec.h"
#include "preload/session.h"

enum { BOX_AXES = 4 };

/* Fastest axis first. Unused axes have length 1. */
struct box {
    uint64_t whole[BOX_AXES], start[BOX_AXES], extent[BOX_AXES];
};

struct share {
    double *values;
    enum value_type type; /* VALUE_F64 or VALUE_C128 */
    struct box box;
};

/* What tells one vector from another, however it is cut. */
struct digest {
    double norm, weighted[2];
};

struct box box_of_range(uint64_t whole, uint64_t start, uint64_t count);
uint64_t box_count(const struct box *box);
size_t share_size(const struct share *share);

/* Collective. */
struct digest share_digest(const struct team *team, const struct share *share);
/* Roughly the norm of the vectors' difference. Not a number if either holds one. */
double digest_distance(const struct digest *a, const struct digest *b);
void digest_put(struct bytes *record, const struct digest *digest);
struct digest digest_read(struct reader *record);

/* Noise that depends on the place in the whole alone. */
void share_fill_with_noise(const struct share *share);

/* Collective. Adds what share_load needs beside the vector's section. */
void share_add_layout(const struct team *team, const struct share *share, struct part *part);

/* Collective. Reads the vector `name` into the share, whatever ranks stored it. `part` gets the
 * sections that this rank has read; rank 0's begin with those of the first stored part. */
bool share_load(struct session *session, const struct stored *checkpoint, const char *name,
                const struct share *share, struct part *part, struct error *error);
