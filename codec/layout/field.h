/* Consecutive floating-point values as a grid, and the boxes into which that is cut. */
#pragma once

#include "base/bytes.h"
#include "codec/box.h"

/* The interior, and a ghost layer on either side of each axis. */
enum { FIELD_REGIONS = 7, MAX_GHOSTS = 4 };

struct field {
    uint8_t *base;
    bool single;
    size_t components; /* values at each point, side by side */
    size_t size[3];    /* points, fastest axis first */
    size_t repeats;    /* such grids, one after another */
    uint8_t ghosts[3][2];

    /* Set by field_cut and field_read. */
    size_t region_count;
    struct region {
        struct box whole;
        size_t box_size[3];
    } regions[FIELD_REGIONS];
};

size_t field_bytes(const struct field *field);

/* The first component of the first grid. */
struct box field_grid(const struct field *field);

/* Cuts boxes of at most `most_values`, and within the format's limits. */
void field_cut(struct field *field, size_t most_values);

size_t field_box_count(const struct field *field);
struct box field_box(const struct field *field, size_t index);

void field_write(const struct field *field, struct bytes *out);
/* False unless the field is well formed and lies within the `room` bytes at `base`. */
bool field_read(struct field *field, struct reader *in, uint8_t *base, size_t room);
