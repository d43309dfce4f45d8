/* The vectors that the benchmark compresses, each set as an array of struct vector. */
#pragma once

#include "codec/codec.h"

struct vector {
    const char *name;
    enum value_type type; /* VALUE_F32 or VALUE_F64 */
    struct shape shape;
    size_t count;
    void *values;
};

/* 128^3 iterates, residuals and directions of CG and Jacobi on the 7-point Poisson problem. */
void add_reference_vectors(struct bytes *vectors);
/* Other sizes and kinds: a rank's slabs, ghost layers, 2D, several unknowns, no grid, noise. */
void add_other_vectors(struct bytes *vectors);
/* FILE:SHAPE, of doubles. */
bool add_file_vector(struct bytes *vectors, char *argument, struct error *error);

/* Smooth with some noise, and quick to make at any size. */
struct vector make_synthetic_vector(struct shape shape);

double vector_at(const struct vector *vector, const void *values, size_t index);
double vector_range(const struct vector *vector);

/* Zeroed; ends the program on failure. */
void *allocate(size_t size);
