/* Times a malloc and a free while a million blocks are live. */
#include "tests/bench/idle/timing.h"

#include <mpi.h>
#include <stdint.h>
#include <stdlib.h>

enum { LIVE = 1000000, LARGE = 8192, PASSES = 32 };

static char *volatile live[LIVE], *volatile passing;
static size_t turn;

static size_t size_of(size_t index)
{
    return 24 + 16 * (index % 8);
}

static void replace(size_t index)
{
    free(live[index]);
    live[index] = malloc(size_of(index));
    if (!live[index])
        abort();
    *live[index] = 1;
}

static void use_small(void)
{
    free(passing = malloc(size_of(turn++)));
}

static void use_large(void)
{
    free(passing = malloc(LARGE));
}

static void replace_oldest(void)
{
    replace(turn++ % LIVE);
}

static void replace_any(void)
{
    turn = turn * 6364136223846793005U + 1442695040888963407U;
    replace((turn >> 32) * LIVE >> 32);
}

int main(int argc, char **argv)
{
    MPI_Init(&argc, &argv);
    /* A loop in which a checkpoint can be asked for. */
    for (int pass = 0; pass < PASSES; pass++)
        MPI_Allreduce(MPI_IN_PLACE, &(double){pass}, 1, MPI_DOUBLE, MPI_SUM, MPI_COMM_WORLD);
    for (size_t i = 0; i < LIVE; i++)
        replace(i);
    print_time("a short-lived block", use_small, 1);
    print_time("a short-lived block of 8 KiB", use_large, 1);
    print_time("the oldest block replaced", replace_oldest, 1);
    print_time("a random block replaced", replace_any, 1);
    return MPI_Finalize();
}
