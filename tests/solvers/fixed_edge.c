/* Jacobi whose x also holds the boundary condition: a first column that the loop never writes. If
 * that column comes back changed, the loop converges to the answer of another problem. */
#include "tests/solvers/model.h"

#include <math.h>

double *solution;

static double edge_value(int row)
{
    return 3 + sin(1.9 * row * row);
}

int main(int argc, char **argv)
{
    struct model *model = model_start(&argc, &argv, JACOBI_DIAGONAL);
    double *r = new_vector(), drift = 0;
    solution = new_vector();
    for (int row = 0; row < ROWS; row++)
        solution[row * COLUMNS] = edge_value(row);
    do {
        residual(model, solution, r);
        for (int row = 0; row < ROWS; row++)
            r[row * COLUMNS] = 0;
        combine(1 / model->diagonal, r, 1, solution);
    } while (!converged(model, local_dot(r, r)));
    for (int row = 0; row < ROWS; row++)
        drift += fabs(solution[row * COLUMNS] - edge_value(row));
    report_sum(model, "edge_drift", drift);
    return model_finish(model, solution);
}
