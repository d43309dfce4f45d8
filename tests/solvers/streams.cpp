/* Jacobi that writes journal.txt through a C++ stream, flushing it now and then. */
#include "tests/solvers/model.h"

#include <fstream>
#include <iomanip>
#include <vector>

int main(int argc, char **argv)
{
    struct model *model = model_start(&argc, &argv, JACOBI_DIAGONAL);
    std::ofstream journal;
    if (model->prints)
        journal.open("journal.txt");
    journal << "iteration value" << std::setprecision(17) << std::endl;
    std::vector<double> x(POINTS);
    while (!converged(model, relax(model, x.data()))) {
        journal << model->iterations << ' ' << x[POINTS / 3] << '\n';
        if (model->iterations % 13 == 0)
            journal.flush();
    }
    return model_finish(model, x.data());
}
