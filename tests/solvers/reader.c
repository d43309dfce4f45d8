/* Damped Jacobi that takes each iteration's damping from a file, through "stdio" or "read". */
#include "tests/solvers/model.h"

#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

enum { LINE_BYTES = 64, LINES = 1000 };

static FILE *open_input(const struct model *model)
{
    if (model->rank == 0 && access("damping.txt", R_OK) != 0) {
        FILE *file = fopen("damping.txt", "w");
        require(file, "a new input file");
        for (int line = 0; line < LINES; line++)
            fprintf(file, "%*.6f\n", LINE_BYTES - 1, 0.8 + 0.2 * (line * 37 % 101) / 101);
        fclose(file);
    }
    MPI_Barrier(model->comm);
    FILE *file = fopen("damping.txt", "r");
    require(file, "the input file");
    return file;
}

int main(int argc, char **argv)
{
    struct model *model = model_start(&argc, &argv, JACOBI_DIAGONAL);
    FILE *file = open_input(model);
    double *x = new_vector(), *r = new_vector();
    do {
        char line[LINE_BYTES + 1] = "";
        if (variant_is(argv, "read"))
            require(read(fileno(file), line, LINE_BYTES) == LINE_BYTES, "a line");
        else
            require(fgets(line, sizeof line, file), "a line");
        residual(model, x, r);
        combine(strtod(line, NULL) / model->diagonal, r, 1, x);
    } while (!converged(model, local_dot(r, r)));
    fclose(file);
    return model_finish(model, x);
}
