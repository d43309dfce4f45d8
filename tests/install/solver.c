/* A user's own solver, built outside the checkout against what is installed. With OWN_STATE it
 * names its arrays through tlc.h; without, it knows nothing of libtlc. */
#include <mpi.h>
#include <stdio.h>
#ifdef OWN_STATE
#include <tlc.h>
#endif

enum { POINTS = 1000, ITERATIONS = 400 };

int main(int argc, char **argv)
{
    static double x[POINTS + 2];
    int rank, first = 0;
    MPI_Init(&argc, &argv);
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
#ifdef OWN_STATE
    tlc_protect("x", x, POINTS + 2, TLC_F64, NULL);
    first = (int)tlc_restore();
#endif
    for (int iteration = first + 1; iteration <= ITERATIONS; iteration++) {
        double sum = 0;
        for (int i = 1; i <= POINTS; i++)
            sum += x[i] = (x[i - 1] + x[i + 1] + rank + 1) / 2;
        MPI_Allreduce(MPI_IN_PLACE, &sum, 1, MPI_DOUBLE, MPI_SUM, MPI_COMM_WORLD);
        if (rank == 0)
            printf("iteration %d sum %.17g\n", iteration, sum);
#ifdef OWN_STATE
        tlc_snapshot();
#endif
    }
    MPI_Finalize();
    return 0;
}
