/* Jacobi with signal handlers of its own, set before MPI_Init or, with the argument "late", after.
 * SIGUSR1 prints a line. SIGTERM ends the program early but in good order, with status 0. */
#include "tests/solvers/model.h"

#include <signal.h>
#include <unistd.h>

static volatile sig_atomic_t told_to_stop;

static void handle(int number)
{
    static const char line[] = "own handler\n";
    if (write(STDERR_FILENO, line, sizeof line - 1) > 0 && number == SIGTERM)
        told_to_stop = 1;
}

static void set_handlers(void)
{
    struct sigaction action = {.sa_handler = handle, .sa_flags = SA_RESTART};
    sigaction(SIGUSR1, &action, NULL);
    sigaction(SIGTERM, &action, NULL);
}

int main(int argc, char **argv)
{
    bool late = variant_is(argv, "late");
    if (!late)
        set_handlers();
    struct model *model = model_start(&argc, &argv, JACOBI_DIAGONAL);
    if (late)
        set_handlers();
    double *x = new_vector();
    for (;;) {
        double sums[2] = {relax(model, x), told_to_stop};
        MPI_Allreduce(MPI_IN_PLACE, sums, 2, MPI_DOUBLE, MPI_SUM, model->comm);
        if (small_enough(model, sums[0]) || sums[1] > 0)
            return model_finish(model, x);
    }
}
