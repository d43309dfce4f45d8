/* A square sparse matrix from a Matrix Market file. Each rank holds a block of its rows, and of
 * each vector. A product gathers the whole vector, which is simple and suits a few ranks. */
#pragma once

#include "demo/market.h"

struct matrix {
    int order;
    int first_row, rows;          /* this rank's */
    struct market_entry *entries; /* of those rows, which count from `first_row` */
    size_t entry_count;
    double *diagonal;
    int *rows_of_rank, *first_row_of_rank;
    double *whole_vector;
};

/* Both end the job with status 2 and a message if the file will not do. */
struct matrix *matrix_read(const char *path);
void matrix_read_vector(const struct matrix *matrix, const char *path, double *b);

void matrix_destroy(struct matrix *matrix);

/* y <- A x */
void matrix_apply(const struct matrix *matrix, const double *x, double *y);
/* z <- M^-1 r, where M is the diagonal's magnitude, with 1 in place of 0. */
void matrix_precondition(const struct matrix *matrix, const double *r, double *z);
