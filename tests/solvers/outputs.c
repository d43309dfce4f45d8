/* Jacobi that writes files in the way that its argument names. */
#include "tests/solvers/model.h"

#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

struct output {
    struct model *model;
    FILE *file;
    int descriptor;
    double value;
};

/* Each is called before the loop with step 0, in each iteration, and at the end with LAST. */
enum { LAST = -1 };

static FILE *must_open(const char *path, const char *mode)
{
    FILE *file = fopen(path, mode);
    require(file, path);
    return file;
}

static void write_line(const char *path, const char *mode, int step, double value)
{
    FILE *file = must_open(path, mode);
    fprintf(file, "%d %.17g\n", step, value);
    fclose(file);
}

static void start_shared(const struct output *output)
{
    if (output->model->prints)
        write_line("shared.txt", "w", 0, 0);
    MPI_Barrier(output->model->comm);
}

/* The first rank only empties the file; the last one writes it, and only late. */
static void handed_over(struct output *output, int step)
{
    if (step == 0)
        start_shared(output);
    else if (step > 30 && output->model->rank == output->model->ranks - 1)
        write_line("shared.txt", "a", step, output->value);
}

/* The reduction in each iteration orders the ranks' lines. */
static void in_turns(struct output *output, int step)
{
    if (step == 0)
        start_shared(output);
    else if (step > 0 && step % output->model->ranks == output->model->rank)
        write_line("shared.txt", "a", step, output->value);
}

/* Too little to fill a buffer, so the order of closing decides. */
static void unflushed(struct output *output, int step)
{
    if (step == 0) {
        start_shared(output);
        output->file = must_open("shared.txt", "a");
    }
    fprintf(output->file, "%d %d\n", output->model->rank, step);
    for (int rank = 0; step == LAST && rank < output->model->ranks; rank++) {
        if (rank == output->model->rank)
            fclose(output->file);
        MPI_Barrier(output->model->comm);
    }
}

static void at_offsets(struct output *output, int step)
{
    if (step == 0) {
        start_shared(output);
        output->descriptor = open("shared.txt", O_RDWR);
    }
    off_t slot = (step + 1) * output->model->ranks + output->model->rank;
    require(pwrite(output->descriptor, &output->value, 8, 8 * slot) == 8, "a write");
}

static void late(struct output *output, int step)
{
    if (step < 110 || step % output->model->ranks != output->model->rank)
        return;
    if (access("late.txt", F_OK) != 0)
        write_line("late.txt", "w", 0, 0);
    write_line("late.txt", "a", step, output->value);
}

static void snapshots(struct output *output, int step)
{
    for (int part = 0; step > 10 && part < 8; part++) {
        char path[64];
        snprintf(path, sizeof path, "snapshot-%d-%d-%d", output->model->rank, step, part);
        write_line(path, "wx", step, output->value);
    }
}

static void running_total(struct output *output, int step)
{
    char line[64] = "0 0";
    if (!output->model->prints)
        return;
    if (step != 0) {
        FILE *file = must_open("total.txt", "r");
        require(fgets(line, sizeof line, file), "a total");
        fclose(file);
    }
    write_line("total.new", "w", (int)strtol(line, NULL, 10) + step, output->value);
    require(rename("total.new", "total.txt") == 0, "a rename");
}

static void closed_early(struct output *output, int step)
{
    if (step == 0 && output->model->prints)
        output->file = must_open("early.txt", "w");
    if (output->file)
        fprintf(output->file, "%d %.17g\n", step, output->value);
    if (output->file && step == 60) {
        fclose(output->file);
        output->file = NULL;
    }
}

static void opened_late(struct output *output, int step)
{
    if (step == 20 && output->model->rank == output->model->ranks - 1)
        output->file = must_open("late.txt", "w");
    if (output->file)
        fprintf(output->file, "%d %.17g\n", step, output->value);
}

static void temporary(struct output *output, int step)
{
    if (step == 0)
        output->file = tmpfile();
    require(output->file, "a temporary file");
    fwrite(&output->value, sizeof output->value, 1, output->file);
    if (step != LAST)
        return;
    double sum = 0;
    require(fseek(output->file, 0, SEEK_SET) == 0, "a seek");
    for (double value; fread(&value, sizeof value, 1, output->file) == 1;)
        sum += value;
    report_sum(output->model, "temporary", sum);
}

static void wandering(struct output *output, int step)
{
    if (step == 50) {
        mkdir("second", 0777);
        require(chdir("second") == 0, "a folder");
    }
    if (output->model->prints)
        write_line("log.txt", step == 0 ? "w" : "a", step, output->value);
}

/* The set-up only clears the way, and nothing is written until after the baseline. */
static void cleared(struct output *output, int step)
{
    if (step == 0 && output->model->prints)
        remove("cleared.txt");
    if (step > 30 && output->model->prints)
        write_line("cleared.txt", "a", step, output->value);
}

static void folders(struct output *output, int step)
{
    char path[64];
    if (step < 20 || step % 10 != 0)
        return;
    snprintf(path, sizeof path, "step-%d", step);
    require(!output->model->prints || mkdir(path, 0777) == 0, "a new folder");
    MPI_Barrier(output->model->comm);
    snprintf(path, sizeof path, "step-%d/%d", step, output->model->rank);
    write_line(path, "w", step, output->value);
}

static void mpi_io(struct output *output, int step)
{
    const struct model *model = output->model;
    MPI_File file;
    MPI_Offset size;
    if (step == 0 && model->prints)
        MPI_File_delete("records.bin", MPI_INFO_NULL);
    if (step < 20 || step % 15 != 0)
        return;
    MPI_File_open(model->comm, "records.bin", MPI_MODE_CREATE | MPI_MODE_WRONLY, MPI_INFO_NULL,
                  &file);
    MPI_File_get_size(file, &size);
    MPI_Barrier(model->comm);
    MPI_File_write_at(file, size + 8 * (MPI_Offset)model->rank, &output->value, 1, MPI_DOUBLE,
                      MPI_STATUS_IGNORE);
    MPI_File_close(&file);
}

static void huge_log(struct output *output, int step)
{
    if (!output->model->prints)
        return;
    if (step == 0)
        output->file = must_open("huge.txt", "a");
    fprintf(output->file, "%*d\n", step == 0 ? 17 << 20 : 0, step);
    fflush(output->file);
}

static const struct {
    const char *name;
    void (*write)(struct output *output, int step);
} ways[] = {{"handed-over", handed_over},
            {"in-turns", in_turns},
            {"unflushed", unflushed},
            {"at-offsets", at_offsets},
            {"late", late},
            {"snapshots", snapshots},
            {"running-total", running_total},
            {"closed-early", closed_early},
            {"opened-late", opened_late},
            {"temporary", temporary},
            {"wandering", wandering},
            {"cleared", cleared},
            {"folders", folders},
            {"mpi-io", mpi_io},
            {"huge-log", huge_log}};

int main(int argc, char **argv)
{
    struct output output = {.model = model_start(&argc, &argv, JACOBI_DIAGONAL)};
    size_t way = 0;
    while (!variant_is(argv, ways[way].name))
        require(++way < sizeof ways / sizeof ways[0], "a known argument");
    double *x = new_vector();
    ways[way].write(&output, 0);
    while (!converged(output.model, relax(output.model, x))) {
        output.value = x[POINTS / 3];
        ways[way].write(&output, output.model->iterations);
    }
    ways[way].write(&output, LAST);
    return model_finish(output.model, x);
}
