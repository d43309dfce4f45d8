/* Two threads under MPI_THREAD_MULTIPLE, each solving on a communicator of its own. */
#include "tests/solvers/model.h"

#include <pthread.h>

/* The second thread outlives the first one's loop, however they are scheduled. */
static pthread_barrier_t both_solved;

static void *solve_aside(void *model)
{
    double *x = new_vector();
    jacobi(model, x);
    pthread_barrier_wait(&both_solved);
    return x;
}

int main(int argc, char **argv)
{
    int provided;
    MPI_Init_thread(&argc, &argv, MPI_THREAD_MULTIPLE, &provided);
    require(provided == MPI_THREAD_MULTIPLE, "full thread support");
    MPI_Comm comm;
    MPI_Comm_dup(MPI_COMM_WORLD, &comm);
    struct model *model = model_create(MPI_COMM_WORLD, JACOBI_DIAGONAL);
    struct model *aside = model_create(comm, JACOBI_DIAGONAL + 0.1);
    aside->prints = false;
    pthread_t thread;
    pthread_barrier_init(&both_solved, NULL, 2);
    require(pthread_create(&thread, NULL, solve_aside, aside) == 0, "a thread");
    double *x = new_vector();
    jacobi(model, x);
    pthread_barrier_wait(&both_solved);
    void *other = NULL;
    pthread_join(thread, &other);
    report_sum(model, "other_solution", local_dot(other, other));
    return model_finish(model, x);
}
