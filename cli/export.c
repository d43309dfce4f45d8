/* tlc export: a stored vector as a .npy file. */
#include "base/export.h"
#include "base/log.h"
#include "cli/arguments.h"
#include "cli/commands.h"
#include "cli/npy.h"
#include "cli/stored.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

enum { VECTOR, OUTPUT, RANK, ITERATION, PROBLEM };

static const struct flag FLAGS[] = {
    [VECTOR] = {"vector", "NAME", "which vector, if there are several", 0},
    [OUTPUT] = {"output", "FILE", "where to write (NAME.npy); - is standard output", 'o'},
    [RANK] = {"rank", "N", "only this rank's block, in its shape", 0},
    [ITERATION] = {"iteration", "N", "of the checkpoint (the newest)", 0},
    [PROBLEM] = {"problem", "NAME", "the problem whose name or key starts so (the latest)", 0},
};

static const struct usage USAGE = {"export",
                                   "[DIR]",
                                   "Write a vector of a checkpoint in DIR, by default TLC_DIR, for "
                                   "NumPy. The ranks' blocks follow\n"
                                   "each other on one axis, with any ghost cells that they have.",
                                   "tlc export --vector x -o x.npy",
                                   FLAGS,
                                   COUNT_OF(FLAGS),
                                   1};

struct extract {
    const struct catalog_problem *problem;
    const struct catalog_checkpoint *checkpoint;
    char name[sizeof((struct section){0}).name];
    int first_rank, end_rank;
    /* Each rank's compressed block: all are checked and counted before anything is written. */
    struct bytes streams; /* blobs */
    struct codec_header header;
    size_t count;
};

static bool choose_checkpoint(struct extract *extract, const struct catalog *catalog,
                              const char *wanted, long iteration, struct error *error)
{
    for (size_t i = 0; i < catalog->problem_count; i++) {
        extract->problem = &catalog->problems[i];
        if (!problem_fits(extract->problem, wanted))
            continue;
        for (size_t j = 0; j < extract->problem->checkpoint_count; j++) {
            extract->checkpoint = &extract->problem->checkpoints[j];
            if (extract->checkpoint->state == CHECKPOINT_COMPLETE &&
                (iteration < 0 || extract->checkpoint->label.iteration == (uint64_t)iteration))
                return true;
        }
        if (extract->problem->checkpoint_count)
            break;
    }
    return failure(error, "there is no complete checkpoint%s; `tlc inspect` lists what is stored",
                   iteration < 0 ? "" : " of that iteration");
}

static bool choose_vector(struct extract *extract, const struct part *part, const char *wanted,
                          struct error *error)
{
    struct error names = {""};
    size_t fitting = 0;
    for (size_t i = 0; i < part->section_count; i++) {
        const struct section *section = &part->sections[i];
        if (section->kind != SECTION_VECTOR)
            continue;
        error_set(&names, "%s%s%s", names.text, *names.text ? ", " : "", section->name);
        if (!wanted || strcmp(wanted, section->name) == 0) {
            memcpy(extract->name, section->name, sizeof extract->name);
            fitting++;
        }
    }
    if (!*names.text)
        return failure(error, "the checkpoint holds no named vector; a registration file names "
                              "them, with resume = continue or restart");
    return fitting == 1 || failure(error, "choose with --vector among: %s", names.text);
}

static bool take_block(struct extract *extract, const struct part *part, struct error *error)
{
    const struct section *section = part_find(part, SECTION_VECTOR, extract->name);
    enum value_type type = extract->header.type;
    if (!section) /* a rank may have no share of it */
        return true;
    if (!codec_describe(section->data.data, section->data.size, &extract->header, error))
        return false;
    if (extract->streams.size && extract->header.type != type)
        return failure(error, "the ranks disagree on the vector's type; choose one with --rank");
    extract->count += extract->header.count;
    bytes_put_blob(&extract->streams, section->data.data, section->data.size);
    return !extract->streams.failed ||
           failure(error, "out of memory; choose one block with --rank");
}

static bool gather(struct extract *extract, const char *wanted, struct error *error)
{
    bool sound = true;
    for (int rank = extract->first_rank; sound && rank < extract->end_rank; rank++) {
        struct part part = {0};
        show_progress("reading part", (size_t)rank, (size_t)extract->end_rank);
        sound = catalog_read_part(extract->problem, extract->checkpoint, rank, &part, error) &&
                (*extract->name || choose_vector(extract, &part, wanted, error)) &&
                take_block(extract, &part, error);
        part_free(&part);
    }
    show_progress("", 0, 0);
    return sound;
}

static bool write_block(FILE *file, struct reader stream, struct error *error)
{
    struct codec_header header;
    if (!codec_describe(stream.at, stream.left, &header, error))
        return false;
    size_t size = header.count * value_size(header.type);
    void *values = malloc(size + 1);
    bool decoded = values ? codec_decode(stream.at, stream.left, values, size, error)
                          : failure(error, "out of memory");
    if (decoded)
        fwrite(values, 1, size, file);
    free(values);
    return decoded;
}

static bool write_vector(const struct extract *extract, const char *path, struct error *error)
{
    char named[sizeof extract->name + 8];
    snprintf(named, sizeof named, "%s.npy", extract->name);
    for (char *slash; (slash = strchr(named, '/'));)
        *slash = '_';
    struct output_file file;
    if (!output_open(&file, path ? path : named, error))
        return false;
    npy_write_header(file.stream, extract->header.type, extract->header.shape, extract->count);
    for (struct reader blobs = reader_of(extract->streams.data, extract->streams.size); blobs.left;)
        if (!write_block(file.stream, reader_blob(&blobs), error)) {
            output_discard(&file);
            return false;
        }
    if (!output_commit(&file, error))
        return false;
    log_info("wrote %s: %zu %s values of %s at iteration %" PRIu64, file.path, extract->count,
             value_type_name(extract->header.type), extract->name,
             extract->checkpoint->label.iteration);
    return true;
}

static bool choose_ranks(struct extract *extract, long rank, struct error *error)
{
    int ranks = extract->checkpoint->manifest.ranks;
    if (rank >= ranks)
        return failure(error, "the checkpoint has ranks 0 to %d", ranks - 1);
    extract->first_rank = rank < 0 ? 0 : (int)rank;
    extract->end_rank = rank < 0 ? ranks : (int)rank + 1;
    return true;
}

int command_export(int argc, char **argv)
{
    struct arguments arguments = arguments_parse(&USAGE, argc, argv);
    long rank = arguments_count(&arguments, RANK, 0, -1);
    long iteration = arguments_count(&arguments, ITERATION, 0, -1);
    const char *problem = arguments.values[PROBLEM];
    struct catalog catalog;
    struct extract extract = {0};
    struct error error;
    if (!read_problems(&catalog, arguments_directory(&arguments), problem, &error))
        return report_failure(&error);
    bool done = choose_checkpoint(&extract, &catalog, problem, iteration, &error) &&
                choose_ranks(&extract, rank, &error) &&
                gather(&extract, arguments.values[VECTOR], &error) &&
                write_vector(&extract, arguments.values[OUTPUT], &error);
    bytes_free(&extract.streams);
    catalog_free(&catalog);
    return done ? 0 : report_failure(&error);
}
