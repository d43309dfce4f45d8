/* Our codec and its peers, measured in the same way. The peers are told the shape; ours is not. */
#pragma once

#include "codec/kernels/kernels.h"
#include "policy/bound.h"
#include "tests/bench/codec/vectors.h"

struct trial {
    const struct vector *vector;
    struct bound bound; /* rel, pwrel or lossless */
    const struct kernels *kernels;
    bool tell_shape;
    bool fresh; /* scratch memory for each call */ /* to ours too */
};

/* A ratio of 0: the method does not apply. Speeds are in MB/s of the original, or 0 if unknown. */
struct result {
    double ratio, compress, decompress;
};

enum method { OURS, ZFP, SZ3, SZX, ZSTD, ZLIB, MEMCPY, METHODS };

const char *method_name(enum method method);

/* The best of several runs, in CPU time. Ends the program if ours breaks its bound. */
struct result measure(enum method method, const struct trial *trial);

double cpu_seconds(void);
