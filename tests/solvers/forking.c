/* Jacobi that now and then calls system(), or forks a child that allocates and leaves by exit(). */
#include "tests/solvers/model.h"

#include <stdlib.h>
#include <sys/wait.h>
#include <unistd.h>

static void run_child(const struct model *model)
{
    pid_t child = fork();
    if (child == 0) {
        free(new_vector());
        exit(model->b[0] > 0 ? 3 : 4);
    }
    int status = 0;
    require(child > 0 && waitpid(child, &status, 0) == child, "a child");
    require(WIFEXITED(status) && WEXITSTATUS(status) == 3, "the child's own status");
}

int main(int argc, char **argv)
{
    struct model *model = model_start(&argc, &argv, JACOBI_DIAGONAL);
    double *x = new_vector();
    while (!converged(model, relax(model, x))) {
        if (model->iterations % 14 == 0)
            run_child(model);
        if (model->iterations % 14 == 7)
            require(system("exit 0") == 0, "a shell");
    }
    return model_finish(model, x);
}
