#include "demo/matrix.h"

#include "demo/grid.h"

#include <math.h>
#include <mpi.h>
#include <stdlib.h>
#include <string.h>

static void *resized(void *block, size_t count, size_t size)
{
    block = realloc(block, count * size);
    if (!block) {
        fputs("no memory for the matrix: use more ranks\n", stderr);
        MPI_Abort(MPI_COMM_WORLD, 1);
        abort();
    }
    return block;
}

/* Every rank reads the file, and the first that found a fault tells of it. */
static void close_or_exit(struct market *market)
{
    int rank, ranks, first;
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    MPI_Comm_size(MPI_COMM_WORLD, &ranks);
    market_close(market);
    MPI_Allreduce(market->fault[0] ? &rank : &ranks, &first, 1, MPI_INT, MPI_MIN, MPI_COMM_WORLD);
    if (first == ranks)
        return;
    if (first == rank)
        fprintf(stderr, "%s\n", market->fault);
    MPI_Finalize();
    exit(2);
}

static void share_rows(struct matrix *matrix)
{
    int rank, ranks;
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    MPI_Comm_size(MPI_COMM_WORLD, &ranks);
    matrix->rows_of_rank = resized(NULL, ranks, sizeof(int));
    matrix->first_row_of_rank = resized(NULL, ranks, sizeof(int));
    for (int i = 0, next = 0; i < ranks; i++) {
        int rows = matrix->order / ranks + (i < matrix->order % ranks);
        matrix->first_row_of_rank[i] = next;
        matrix->rows_of_rank[i] = rows;
        if (i == rank) {
            matrix->first_row = next;
            matrix->rows = rows;
        }
        next += rows;
    }
}

static bool next_own_entry(const struct matrix *matrix, struct market *market,
                           struct market_entry *entry)
{
    while (market_next(market, entry)) {
        entry->row -= matrix->first_row;
        if (entry->row >= 0 && entry->row < matrix->rows)
            return true;
    }
    return false;
}

static void read_entries(struct matrix *matrix, struct market *market)
{
    size_t room = 0;
    matrix->order = market->rows;
    share_rows(matrix);
    matrix->diagonal = zeroed_doubles(matrix->rows);
    matrix->whole_vector = zeroed_doubles(matrix->order);
    for (struct market_entry entry; next_own_entry(matrix, market, &entry);) {
        if (matrix->entry_count == room) {
            room = 2 * room + 1024;
            matrix->entries = resized(matrix->entries, room, sizeof entry);
        }
        matrix->entries[matrix->entry_count++] = entry;
        if (entry.column == matrix->first_row + entry.row)
            matrix->diagonal[entry.row] += entry.value;
    }
    if (matrix->entry_count)
        matrix->entries = resized(matrix->entries, matrix->entry_count, sizeof *matrix->entries);
}

struct matrix *matrix_read(const char *path)
{
    struct matrix *matrix = resized(NULL, 1, sizeof *matrix);
    struct market market;
    *matrix = (struct matrix){0};
    if (market_open(&market, path) &&
        (market.rows == market.columns || market_refuse(&market, "the matrix must be square")))
        read_entries(matrix, &market);
    close_or_exit(&market);
    return matrix;
}

void matrix_read_vector(const struct matrix *matrix, const char *path, double *b)
{
    struct market market;
    bool fits = market_open(&market, path) &&
                ((market.rows == matrix->order && market.columns == 1) ||
                 market_refuse(&market, "it must be one column, as long as the matrix's"));
    for (struct market_entry entry; fits && next_own_entry(matrix, &market, &entry);)
        b[entry.row] += entry.value;
    close_or_exit(&market);
}

void matrix_destroy(struct matrix *matrix)
{
    if (!matrix)
        return;
    free(matrix->entries);
    free(matrix->diagonal);
    free(matrix->rows_of_rank);
    free(matrix->first_row_of_rank);
    free(matrix->whole_vector);
    free(matrix);
}

void matrix_apply(const struct matrix *matrix, const double *x, double *y)
{
    MPI_Allgatherv(x, matrix->rows, MPI_DOUBLE, matrix->whole_vector, matrix->rows_of_rank,
                   matrix->first_row_of_rank, MPI_DOUBLE, MPI_COMM_WORLD);
    memset(y, 0, matrix->rows * sizeof *y);
    for (size_t i = 0; i < matrix->entry_count; i++) {
        const struct market_entry *entry = &matrix->entries[i];
        y[entry->row] += entry->value * matrix->whole_vector[entry->column];
    }
}

void matrix_precondition(const struct matrix *matrix, const double *r, double *z)
{
    for (int i = 0; i < matrix->rows; i++)
        z[i] = matrix->diagonal[i] != 0 ? r[i] / fabs(matrix->diagonal[i]) : r[i];
}
