/* Reads a Matrix Market file (https://math.nist.gov/MatrixMarket/formats.html) entry by entry:
 * real, integer or pattern; general, symmetric or skew-symmetric coordinates, or a general array.
 */
#pragma once

#include <stdbool.h>
#include <stdio.h>

struct market_entry {
    int row, column; /* from 0 */
    double value;
};

struct market {
    int rows, columns;
    char fault[512]; /* why reading stopped early, with the path and line; "" if it did not */

    FILE *file;
    const char *path;
    long line, entries, entries_read;
    bool is_array, is_pattern;
    int mirror_sign; /* 0 if the file holds both triangles */
    struct market_entry mirrored;
    bool owes_mirrored;
};

/* Reads the header. Close it whatever the outcome. */
bool market_open(struct market *market, const char *path);
/* False at the end, and after a fault. Gives both triangles of a symmetric matrix. */
bool market_next(struct market *market, struct market_entry *entry);
/* Sets `fault`, and is false. */
bool market_refuse(struct market *market, const char *why);
void market_close(struct market *market);
