#include "tests/solvers/model.h"

#include <math.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum { ITERATION_LIMIT = 20000 };

void require(bool condition, const char *what)
{
    if (!condition) {
        fprintf(stderr, "solver: expected %s\n", what);
        abort();
    }
}

bool variant_is(char *const *argv, const char *name)
{
    return argv[1] && strcmp(argv[1], name) == 0;
}

static int steering(const char *variable)
{
    const char *text = getenv(variable);
    return text ? (int)strtol(text, NULL, 10) : 0;
}

double *new_vector(void)
{
    double *vector = calloc(POINTS, sizeof *vector);
    require(vector, "memory");
    return vector;
}

static void fill_right_hand_side(const struct model *model, double *b)
{
    int other = steering("SOLVER_RHS");
    for (int row = 0; row < ROWS; row++)
        for (int column = 0; column < COLUMNS; column++) {
            double u = (column + 1.0) / COLUMNS, v = model->rank + (row + 1.0) / ROWS;
            double value = 1 + sin(2.9 * u + 1.3 * v + other) * cos(2.1 * v - 1.7 * u * u);
            b[row * COLUMNS + column] = other ? 1e-3 * value : value;
        }
}

struct model *model_create(MPI_Comm comm, double diagonal)
{
    struct model *model = calloc(1, sizeof *model);
    require(model, "memory");
    int world_rank;
    MPI_Comm_rank(MPI_COMM_WORLD, &world_rank);
    MPI_Comm_rank(comm, &model->rank);
    MPI_Comm_size(comm, &model->ranks);
    model->comm = comm;
    model->prints = world_rank == 0;
    model->below = model->rank > 0 ? model->rank - 1 : MPI_PROC_NULL;
    model->above = model->rank < model->ranks - 1 ? model->rank + 1 : MPI_PROC_NULL;
    model->diagonal = diagonal;
    model->tolerance = 1e-8;
    model->b = new_vector();
    fill_right_hand_side(model, model->b);
    model->b_norm = sqrt(dot(model, model->b, model->b));
    return model;
}

struct model *model_start(int *argc, char ***argv, double diagonal)
{
    MPI_Init(argc, argv);
    return model_create(MPI_COMM_WORLD, diagonal);
}

void report_sum(const struct model *model, const char *name, double local)
{
    double sum = global_sum(model, local);
    if (model->prints)
        printf("%s %.17g\n", name, sum);
}

void model_report(struct model *model, const double *x)
{
    double *b = new_vector(), *r = new_vector(), checksum = 0;
    fill_right_hand_side(model, b);
    apply(model, x, r);
    combine(1, b, -1, r);
    double squared = dot(model, r, r), relative = sqrt(squared / dot(model, b, b));
    if (model->prints)
        printf("iterations %d\ntrue_residual %.17g\n", model->iterations, relative);
    for (int i = 0; i < POINTS; i++)
        checksum += (1 + i % 7) * x[i];
    report_sum(model, "checksum", checksum);
    free(b);
    free(r);
}

int model_finish(struct model *model, const double *x)
{
    model_report(model, x);
    MPI_Finalize();
    return 0;
}

void progress(struct model *model, double value)
{
    require(++model->iterations < ITERATION_LIMIT, "convergence");
    if (model->prints) {
        printf("iteration %d residual %.17g\n", model->iterations, value);
        fflush(stdout);
    }
    if (steering("SOLVER_PAUSE_MS"))
        usleep(1000 * steering("SOLVER_PAUSE_MS"));
    if (model->iterations == steering("SOLVER_DIE_AT") && model->rank == model->ranks - 1)
        raise(SIGKILL);
}
