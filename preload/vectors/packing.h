/* Vectors that go back into a running loop.
 *
 * A loop corrects only the values that it writes. A boundary condition kept in x, once disturbed,
 * would give the answer to another problem. So a vector is copied at the checkpoint and packed
 * after the witness's passes, and each value that they left alone is stored exactly. The other
 * values of a scratch vector come back as poison, which shows if the loop reads one before it
 * writes it. */
#pragma once

#include "preload/vectors/selection.h"
#include "store/part.h"

struct held_vector {
    struct selected selected;
    struct extent extent;
    void *copy;
};

/* False when out of memory. */
bool packing_hold(struct held_vector *held, const struct selected *selected);
void packing_release(struct held_vector *held);

/* Adds its sections to the part, and what packing_unpack needs to `record`. */
bool packing_pack(const struct held_vector *held, struct part *part, struct bytes *record,
                  struct error *error);

/* What a record says of a vector. */
struct packed_vector {
    const char *name;
    enum value_type type;
    size_t size;
    bool scratch;
    double error_rms, step;
    double settled_step; /* to which the steps must fall for the bound to be sound; or 0 */
    struct reader mask, exact_values;
};

struct packed_vector packing_read(struct reader *record);
bool packing_unpack(const struct packed_vector *packed, const struct part *part, void *values,
                    struct error *error);

bool packing_has_poison(struct span span, enum value_type type);

/* A vector as a section of its own, from `values`. */
bool packing_add_section(const struct selected *selected, const void *values, struct part *part,
                         struct error *error);
bool packing_read_section(const struct part *part, const char *name, void *values, size_t size,
                          struct error *error);
