/* Jacobi with x in a "static" array, on the heap, or "moving" about the heap. */
#include "tests/solvers/model.h"

#include <stdlib.h>
#include <string.h>

double field[POINTS];
double *solution;
void *too_small_to_count, *decoy;

__attribute__((noinline)) void make_vectors(void)
{
    too_small_to_count = calloc(1, 4000);
    decoy = new_vector();
    solution = calloc(POINTS, sizeof *solution); /* mark: allocation */
    require(too_small_to_count && solution, "memory");
}

static void move_solution(void)
{
    double *moved = memcpy(new_vector(), solution, sizeof field);
    free(solution);
    solution = moved;
}

int main(int argc, char **argv)
{
    struct model *model = model_start(&argc, &argv, JACOBI_DIAGONAL);
    if (variant_is(argv, "static"))
        solution = field;
    else
        make_vectors();
    while (!converged(model, relax(model, solution)))
        if (variant_is(argv, "moving") && model->iterations % 17 == 0)
            move_solution();
    return model_finish(model, solution);
}
