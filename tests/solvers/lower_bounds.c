/* Jacobi that keeps a window of the solution in arrays which count from a lower bound, through
 * pointers that lie before their blocks. The window moves now and then, and is allocated anew. */
#include "tests/solvers/model.h"

#include <stdlib.h>

enum { SIDE = 6 };

struct window {
    int low;
    double *line, **plane, ***brick;
    double *notes, *cursor;
};

static void *allocate(size_t count, size_t size)
{
    void *block = calloc(count, size);
    require(block, "memory");
    return block;
}

/* A table of `count` rows of SIDE items, each of which counts from `low`. */
static void *rows_of(char *items, size_t count, size_t size, int low)
{
    char **rows = allocate(count, sizeof *rows);
    for (size_t row = 0; row < count; row++)
        rows[row] = items + (ptrdiff_t)size * ((ptrdiff_t)row * SIDE - low);
    return rows;
}

static void *rows_of_zeros(size_t count, int low)
{
    return rows_of(allocate(count * SIDE, sizeof(double)), count, sizeof(double), low);
}

static void open_window(struct window *window, int low)
{
    window->low = low;
    window->line = (double *)allocate(SIDE, sizeof(double)) - low;
    window->plane = (double **)rows_of_zeros(SIDE, low) - low;
    window->brick =
        (double ***)rows_of(rows_of_zeros(SIDE * SIDE, low), SIDE, sizeof(double *), low) - low;
}

static double close_window(const struct window *window)
{
    int low = window->low;
    double sum = 0;
    for (int i = low; i < low + SIDE; i++)
        sum += window->line[i] + window->plane[i][low] + window->brick[i][low][i] +
               window->brick[low][i][low];
    free(window->line + low);
    free(window->plane[low] + low);
    free(window->plane + low);
    free(window->brick[low][low] + low);
    free(window->brick[low] + low);
    free(window->brick + low);
    return sum;
}

static void record(struct window *window, const double *x, int step)
{
    int i = window->low + step % SIDE, low = window->low;
    window->line[i] += x[i];
    window->plane[i][low] += x[2 * i];
    window->brick[i][low][i] += x[3 * i];
    window->brick[low][i][low] += x[4 * i];
    *window->cursor++ = x[5 * i];
}

int main(int argc, char **argv)
{
    struct model *model = model_start(&argc, &argv, JACOBI_DIAGONAL);
    struct window *window = allocate(1, sizeof *window);
    double *x = new_vector(), sum = 0;
    window->cursor = window->notes = allocate(1000, sizeof(double));
    open_window(window, 5 + 4 * model->rank);
    while (!converged(model, relax(model, x))) {
        record(window, x, model->iterations);
        if (model->iterations % 50 != 0)
            continue;
        sum += close_window(window);
        open_window(window, window->low + model->rank); /* one rank's stays where it was */
    }
    while (window->cursor > window->notes)
        sum += *--window->cursor;
    report_sum(model, "windows", sum + close_window(window));
    free(window->notes);
    free(window);
    return model_finish(model, x);
}
