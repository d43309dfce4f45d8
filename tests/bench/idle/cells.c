/* Diffusion along a list of cells, each a heap block. Every pass changes each cell's value and
 * moves one cell in 64 to a new block, so a checkpoint holds old blocks, new ones and pointers. */
#include <math.h>
#include <mpi.h>
#include <stdio.h>
#include <stdlib.h>

enum { PASSES_TO_MOVE_ALL = 64 };

struct cell {
    struct cell *next;
    double value, source, conductance;
};

static struct cell *new_cell(struct cell contents)
{
    struct cell *cell = malloc(sizeof *cell);
    if (!cell)
        abort();
    *cell = contents;
    return cell;
}

static double diffuse(struct cell **link, long pass)
{
    double before = 0, sum = 0;
    for (; *link; link = &(*link)->next) {
        struct cell *cell = *link;
        double after = cell->next ? cell->next->value : 0;
        cell->value += cell->source + cell->conductance * (before - 2 * cell->value + after);
        before = cell->value;
        sum += before * before;
        if (pass++ % PASSES_TO_MOVE_ALL == 0) {
            *link = new_cell(*cell);
            free(cell);
        }
    }
    MPI_Allreduce(MPI_IN_PLACE, &sum, 1, MPI_DOUBLE, MPI_SUM, MPI_COMM_WORLD);
    return sum;
}

int main(int argc, char **argv)
{
    if (argc != 3) {
        fprintf(stderr, "usage: %s CELLS ITERATIONS\n", argv[0]);
        return 2;
    }
    MPI_Init(&argc, &argv);
    struct cell *first = NULL;
    for (long left = strtol(argv[1], NULL, 10); left > 0; left--)
        first = new_cell((struct cell){first, 0, sin(0.01 * (double)left), 0.4});
    double result = 0;
    for (long pass = strtol(argv[2], NULL, 10); pass > 0; pass--)
        result = diffuse(&first, pass);
    printf("result %.17g\n", result);
    for (struct cell *next; first; first = next) {
        next = first->next;
        free(first);
    }
    return MPI_Finalize();
}
