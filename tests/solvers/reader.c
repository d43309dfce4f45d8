/* Damped Jacobi that takes each iteration's damping from a file, through "stdio" or "read", or
 * from "standard-input". Any bytes will do, so the file is its own executable. */
#include "tests/solvers/model.h"

#include <stdio.h>
#include <unistd.h>

enum { RECORD_BYTES = 32 };

static double read_damping(FILE *file, bool through_stdio)
{
    unsigned char record[RECORD_BYTES];
    if (through_stdio)
        require(fread(record, sizeof record, 1, file) == 1, "a record");
    else
        require(read(fileno(file), record, sizeof record) == sizeof record, "a record");
    unsigned sum = 0;
    for (size_t i = 0; i < sizeof record; i++)
        sum += record[i];
    return 1 - 0.002 * (sum % 101);
}

int main(int argc, char **argv)
{
    struct model *model = model_start(&argc, &argv, JACOBI_DIAGONAL);
    bool piped = variant_is(argv, "standard-input") && model->prints;
    FILE *file = piped ? stdin : fopen(argv[0], "r");
    require(file, "the input file");
    double *x = new_vector(), *r = new_vector();
    do {
        residual(model, x, r);
        combine(read_damping(file, !variant_is(argv, "read")) / model->diagonal, r, 1, x);
    } while (!converged(model, local_dot(r, r)));
    fclose(file);
    return model_finish(model, x);
}
