/* Times the MPI calls of one kind of loop, on one rank, where MPI's own part is least. */
#include "tests/bench/idle/timing.h"

#include <mpi.h>
#include <string.h>

enum { HALO = 64, DEEP_STACK = 16 };

static double sent[HALO], received[HALO];

static __attribute__((noinline)) void reduce(void)
{
    double sum;
    sent[0] += 1;
    MPI_Allreduce(sent, &sum, 1, MPI_DOUBLE, MPI_SUM, MPI_COMM_WORLD);
    received[0] = sum;
}

static __attribute__((noinline)) void reduce_under(int frames)
{
    if (frames > 1)
        reduce_under(frames - 1);
    else
        reduce();
    received[1] += 1;
}

static void reduce_deep(void)
{
    reduce_under(DEEP_STACK);
}

static void exchange(void)
{
    MPI_Request requests[2];
    MPI_Status statuses[2];
    MPI_Irecv(received, HALO, MPI_DOUBLE, 0, 0, MPI_COMM_WORLD, &requests[0]);
    MPI_Isend(sent, HALO, MPI_DOUBLE, 0, 0, MPI_COMM_WORLD, &requests[1]);
    MPI_Waitall(2, requests, statuses);
}

static void iterate(void)
{
    exchange();
    reduce();
    reduce();
    received[1] += 1;
}

int main(int argc, char **argv)
{
    static const struct {
        const char *name;
        void (*pass)(void);
        int calls;
    } loops[] = {{"reduce", reduce, 1},
                 {"deep", reduce_deep, 1},
                 {"exchange", exchange, 3},
                 {"iterate", iterate, 5}};
    for (size_t i = 0; argc == 2 && i < sizeof loops / sizeof *loops; i++) {
        if (strcmp(argv[1], loops[i].name) != 0)
            continue;
        MPI_Init(&argc, &argv);
        print_time(loops[i].name, loops[i].pass, loops[i].calls);
        return MPI_Finalize();
    }
    fprintf(stderr, "usage: %s reduce|deep|exchange|iterate\n", argv[0]);
    return 2;
}
