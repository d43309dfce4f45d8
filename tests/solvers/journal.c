/* Jacobi that writes journal.txt as it goes: through "buffered" or "flushed" stdio, by "write", or
 * by "reopening" it for each line. "huge" starts it with 17 MiB of padding. */
#include "tests/solvers/model.h"

#include <fcntl.h>
#include <stdio.h>
#include <unistd.h>

static const char path[] = "journal.txt";

static void add_line(char **argv, FILE *file, int iteration, double value)
{
    char line[80];
    int length = snprintf(line, sizeof line, "%d %.17g\n", iteration, value);
    if (variant_is(argv, "write")) {
        require(write(fileno(file), line, length) == length, "a write");
    } else if (variant_is(argv, "reopening")) {
        int descriptor = open(path, O_WRONLY | O_APPEND);
        require(write(descriptor, line, length) == length && close(descriptor) == 0, "an append");
    } else {
        fputs(line, file);
        if (!variant_is(argv, "buffered"))
            fflush(file);
    }
}

int main(int argc, char **argv)
{
    struct model *model = model_start(&argc, &argv, JACOBI_DIAGONAL);
    FILE *file = model->prints ? fopen(path, "w") : NULL;
    require(file || !model->prints, "a journal");
    if (file) {
        fprintf(file, "%*s\n", variant_is(argv, "huge") ? 17 << 20 : 0, "iteration value");
        fflush(file);
    }
    if (file && variant_is(argv, "reopening"))
        fclose(file);
    double *x = new_vector();
    while (!converged(model, relax(model, x)))
        if (model->prints)
            add_line(argv, file, model->iterations, x[POINTS / 3]);
    if (file && !variant_is(argv, "reopening"))
        fclose(file);
    return model_finish(model, x);
}
