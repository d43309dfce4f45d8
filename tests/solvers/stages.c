/* Jacobi in two stages, as a script drives it. Each opens a log that stays open, gets a work array
 * that it clears only later, and starts by reducing clocks. Other files grow as it goes. */
#include "tests/solvers/model.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum { STAGE = 100, CLOCKS = 600 };

static void compare_clocks(const struct model *model, double *clocks)
{
    clocks[0] = MPI_Wtime() + getpid();
    clocks[1] = global_sum(model, clocks[0]);
}

static FILE *open_log(const struct model *model)
{
    char path[64];
    snprintf(path, sizeof path, "stage-%d-%d.txt", model->iterations / STAGE, model->rank);
    FILE *log = fopen(path, "w");
    require(log, path);
    return log;
}

static void append(const struct model *model, const char *name, int number)
{
    char path[64];
    snprintf(path, sizeof path, "%s-%d-%d.txt", name, number, model->rank);
    FILE *file = fopen(path, "a");
    require(file, path);
    fprintf(file, "%d\n", model->iterations);
    fclose(file);
}

/* Not initialised, over memory that held zeros in a launch that is to die, and ones in the last. */
static double *new_work_array(void)
{
    volatile double *litter = new_vector();
    for (int i = 0; i < POINTS; i++)
        litter[i] = !getenv("SOLVER_DIE_AT");
    free((void *)litter);
    double *work = malloc(POINTS * sizeof *work);
    require(work, "memory");
    work[0] = 0;
    return work;
}

/* A short text in memory that last held pointers into a block. */
static char *new_label(double *x)
{
    enum { LABEL_BYTES = 32 };
    double *volatile *dead = malloc(LABEL_BYTES);
    require(dead, "memory");
    for (int i = 0; i < 4; i++)
        dead[i] = x + POINTS / 2;
    free((void *)dead);
    char *label = malloc(LABEL_BYTES);
    require(label, "memory");
    snprintf(label, LABEL_BYTES, "%017d", 7);
    return label;
}

int main(int argc, char **argv)
{
    struct model *model = model_start(&argc, &argv, JACOBI_DIAGONAL);
    double *x = new_vector(), *work = new_vector(), *clocks = calloc(CLOCKS, sizeof *clocks);
    require(clocks, "memory");
    FILE *log = open_log(model);
    char *label = NULL;
    compare_clocks(model, clocks);
    while (!converged(model, relax(model, x))) {
        work[0] += x[POINTS / 3];
        fprintf(log, "%d %.17g\n", model->iterations, work[0]);
        if (model->iterations == STAGE + 40)
            memset(work, 0, POINTS * sizeof *work);
        append(model, "part", model->iterations / 16);
        if (model->iterations % STAGE / 10 == 5)
            append(model, "seldom", 0);
        if (model->iterations != STAGE)
            continue;
        fclose(log);
        log = open_log(model);
        free(work);
        work = new_work_array();
        label = label ? label : new_label(x);
        compare_clocks(model, clocks);
    }
    fprintf(log, "%s\n", label ? label : "");
    free(label);
    fclose(log);
    report_sum(model, "work", local_dot(work, work));
    free(clocks);
    free(work);
    return model_finish(model, x);
}
