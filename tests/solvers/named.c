/* Jacobi's method through tlc.h, on two vectors that swap. The argument "implicit" leaves the
 * restore to the first snapshot, "unfinished" stops early, and others misuse the interface. */
#include "tests/solvers/model.h"

#include <string.h>
#include <tlc.h>

static void misuse(char **argv, const struct model *model, double *x)
{
    if (variant_is(argv, "bad_bound"))
        tlc_protect("y", x, POINTS, TLC_F64, "rel:much");
    if (variant_is(argv, "bounded_integers"))
        tlc_protect("y", x, POINTS, TLC_I64, "auto");
    if (variant_is(argv, "null"))
        tlc_protect("y", NULL, POINTS, TLC_F64, NULL);
    if (variant_is(argv, "bad_shape"))
        tlc_shape("x", COLUMNS, ROWS, 2);
    if (variant_is(argv, "one_rank_only") && model->rank == 1)
        tlc_protect("y", x, POINTS, TLC_F64, NULL);
    if (variant_is(argv, "late") && tlc_restore() == 0)
        tlc_protect("y", x, POINTS, TLC_F64, NULL);
}

int main(int argc, char **argv)
{
    struct model *model = model_start(&argc, &argv, JACOBI_DIAGONAL);
    double *x = new_vector(), *spare = new_vector();
    tlc_protect("x", x, POINTS, TLC_F64, NULL);
    tlc_protect("iterations", &model->iterations, 1, TLC_I32, NULL);
    tlc_protect("nothing", NULL, 0, TLC_F32, "lossless");
    tlc_shape("x", COLUMNS, ROWS, 1);
    tlc_identify(model->b, POINTS * sizeof *model->b);
    misuse(argv, model, x);
    if (!variant_is(argv, "implicit"))
        require(tlc_restore() == model->iterations, "tlc_restore returns the iteration");

    for (bool done = false; !done;) {
        double *next = memcpy(spare, x, POINTS * sizeof *x);
        done = converged(model, relax(model, next));
        spare = x;
        x = next;
        tlc_protect("x", x, POINTS, TLC_F64, NULL);
        tlc_snapshot();
        require(tlc_iteration() == model->iterations, "tlc_iteration counts the snapshots");
        if (variant_is(argv, "unfinished") && model->iterations == 150) {
            tlc_keep();
            done = true;
        }
    }
    return model_finish(model, x);
}
