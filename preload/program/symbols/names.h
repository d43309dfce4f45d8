/* Symbols as C, C++ and Fortran compilers write them, against names as people do. */
#pragma once

#include "config/place.h"

#include <stddef.h>

struct name {
    char text[1024];
};

/* As in the source: la::solve(int) for _ZN2la5solveEi.isra.0, fields::u for __fields_MOD_u. C++
 * stays mangled unless the program has loaded a C++ run-time. */
struct name source_name(const char *symbol);

/* What the user wrote, taken apart. */
struct query {
    char file[PLACE_MAX_NAME]; /* of cg.c::solve, else "" */
    char name[PLACE_MAX_NAME];
    char word[PLACE_MAX_NAME]; /* the last identifier before any parameters: solve */
};

struct query query_of(const char *text);

/* Only the best fits count: `solve` is not ambiguous between `solve` and `Solve`. */
enum fit {
    FIT_NONE,
    FIT_LOOSE, /* in another case, or with parameters that cannot be checked */
    FIT_ENDING,
    FIT_WHOLE,
};

/* Of a symbol, or of a name that is already as in the source. */
enum fit query_fit(const struct query *query, const char *symbol);

/* Whether the query holds this unqualified name anywhere: a quick test before query_fit. */
bool query_mentions(const struct query *query, const char *identifier);

/* Collects, from a zeroed start, the few names that are most like a wanted one. */
struct nearest {
    size_t count, distance[3];
    struct name name[3];
};

/* `name` is shown, if its `word` is among the nearest to `wanted`. */
void nearest_offer(struct nearest *nearest, const char *wanted, const char *word, const char *name);
void nearest_offer_symbol(struct nearest *nearest, const struct query *query, const char *symbol);
/* Appends "; the nearest: a, b" to the error, if there are any. */
void nearest_append(const struct nearest *nearest, struct error *error);
