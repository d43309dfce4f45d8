/* tlc compress and tlc decompress: the codec, on files. */
#include "base/clock.h"
#include "base/export.h"
#include "base/hash.h"
#include "cli/arguments.h"
#include "cli/commands.h"
#include "cli/npy.h"
#include "cli/output.h"
#include "codec/box.h"
#include "config/forms.h"

#include <errno.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

enum { TYPE, BOUND, SHAPE, CODEC, THREADS };

static const struct flag FLAGS[] = {
    [TYPE] = {"type", "TYPE", "of a raw file: f32, f64, c64 or c128", 0},
    [BOUND] = {"bound", "BOUND", "abs:E, rel:E (of the range) or pwrel:E (lossless)", 0},
    [SHAPE] = {"shape", "SHAPE", "such as 96x80x72, fastest axis first (found from the data)", 0},
    [CODEC] = {"codec", "NAME", "lossy, lossless, zlib or none (lossy)", 0},
    [THREADS] = {"threads", "N", "that share the work (1)", 0},
};

static const struct usage COMPRESS = {"compress",
                                      "IN OUT",
                                      "Compress a .npy file, or a raw file of little-endian "
                                      "values, and check the result against it.\n"
                                      "A file named - is standard input or output.",
                                      "tlc compress --type f64 --bound rel:1e-4 x.f64 x.tz",
                                      FLAGS,
                                      COUNT_OF(FLAGS),
                                      2};

static const struct usage DECOMPRESS = {
    "decompress",
    "IN OUT",
    "Restore what `tlc compress` wrote: as a .npy file if OUT ends in .npy, else as raw values.",
    "tlc decompress x.tz x.npy",
    NULL,
    0,
    2};

/* A compressed .npy file starts with this, the original header as a blob, and a hash of that. */
static const uint8_t KEPT_HEADER[] = {0xd4, 'n'};

/* One array in both forms. */
struct conversion {
    const char *from, *to;
    struct bytes input, output;
    struct reader npy_header; /* empty for a raw file */
    struct reader values, stream;
    struct codec_header header;
    void *decoded;
    double encode_seconds, decode_seconds;
};

static struct conversion conversion_of(const struct arguments *arguments)
{
    char **files = arguments->operands;
    if (!files[0] || !files[1])
        arguments_refuse(arguments, "name the input file and the output file");
    struct stat in, out;
    if (stat(files[0], &in) == 0 && stat(files[1], &out) == 0 && S_ISREG(in.st_mode) &&
        in.st_dev == out.st_dev && in.st_ino == out.st_ino)
        arguments_refuse(arguments, "%s is both the input and the output", files[1]);
    return (struct conversion){.from = files[0], .to = files[1]};
}

static int finish(struct conversion *conversion, bool done, const struct error *error)
{
    bytes_free(&conversion->input);
    bytes_free(&conversion->output);
    free(conversion->decoded);
    return done ? 0 : report_failure(error);
}

static bool read_input(struct conversion *conversion, struct error *error)
{
    FILE *file = strcmp(conversion->from, "-") == 0 ? stdin : fopen(conversion->from, "rb");
    if (!file)
        return failure(error, "cannot open %s: %s", conversion->from, strerror(errno));
    struct bytes *input = &conversion->input;
    struct stat status;
    size_t step = fstat(fileno(file), &status) == 0 && S_ISREG(status.st_mode) ? status.st_size : 0;
    for (step++; !feof(file) && !ferror(file); step = 1 << 20) {
        void *room = bytes_extend(input, step);
        if (!room)
            break;
        input->size -= step - fread(room, 1, step, file);
    }
    int cause = input->failed ? ENOMEM : ferror(file) ? errno : 0;
    if (file != stdin)
        fclose(file);
    return !cause || failure(error, "cannot read %s: %s", conversion->from, strerror(cause));
}

static bool blame_input(const struct conversion *conversion, struct error *error)
{
    struct error cause = *error;
    return failure(error, "%s: %s", conversion->from, cause.text);
}

static bool decode(struct conversion *conversion, struct error *error)
{
    struct reader stream = conversion->stream;
    if (!codec_describe(stream.at, stream.left, &conversion->header, error))
        return false;
    size_t size = conversion->values.left =
        conversion->header.count * value_size(conversion->header.type);
    conversion->decoded = malloc(size + 1);
    if (!conversion->decoded)
        return failure(error, "there is no memory for its %s", format_size((double)size).text);
    double began = clock_seconds();
    bool done = codec_decode(stream.at, stream.left, conversion->decoded, size, error);
    conversion->decode_seconds = clock_seconds() - began;
    return done;
}

/* The figures do not go among the data. */
static FILE *report_stream(const struct conversion *conversion)
{
    struct stat to, out;
    bool shared = stat(conversion->to, &to) == 0 && fstat(STDOUT_FILENO, &out) == 0 &&
                  to.st_dev == out.st_dev && to.st_ino == out.st_ino;
    return shared || strcmp(conversion->to, "-") == 0 ? stderr : stdout;
}

static void report(FILE *to, const struct conversion *conversion, size_t compressed)
{
    const struct codec_header *header = &conversion->header;
    double size = (double)conversion->values.left;
    fprintf(to, "values         %zu %s", header->count, value_type_name(header->type));
    if (header->shape.axis[1])
        fprintf(to, ", as %s", format_shape(header->shape).text);
    fprintf(to, "\nratio          %.2f (%s to %s)\nspeed          ", size / (double)compressed,
            format_size(size).text, format_size((double)compressed).text);
    if (conversion->encode_seconds > 0)
        fprintf(to, "%.0f MB/s to compress, ", size / conversion->encode_seconds / 1e6);
    fprintf(to, "%.0f MB/s to decompress\n", size / fmax(conversion->decode_seconds, 1e-9) / 1e6);
}

static const char *error_unit(const struct codec_header *header)
{
    return header->kind == CODEC_LOSSY && header->limit == LIMIT_POINTWISE ? " of the value" : "";
}

/* Real and imaginary parts count as values of their own. */
static size_t part_width(enum value_type type)
{
    return type == VALUE_F32 || type == VALUE_C64 ? sizeof(float) : sizeof(double);
}

static double range_of(struct reader values, size_t width)
{
    double least = INFINITY, most = -INFINITY;
    for (size_t at = 0; at < values.left; at += width) {
        double value = load_value(values.at + at, width == sizeof(float));
        least = isfinite(value) && value < least ? value : least;
        most = isfinite(value) && value > most ? value : most;
    }
    return most > least ? most - least : 0;
}

/* Infinite if a value that had to come back exactly did not. */
static double largest_error(const struct conversion *conversion)
{
    const uint8_t *before = conversion->values.at, *after = conversion->decoded;
    size_t size = conversion->values.left, width = part_width(conversion->header.type);
    if (conversion->header.kind != CODEC_LOSSY)
        return memcmp(before, after, size) == 0 ? 0 : INFINITY;
    double largest = 0;
    bool single = width == sizeof(float);
    for (size_t at = 0; at < size; at += width) {
        if (load_bits(before + at, single) == load_bits(after + at, single))
            continue;
        double value = load_value(before + at, single);
        double error = fabs(load_value(after + at, single) - value);
        error /= conversion->header.limit == LIMIT_POINTWISE ? fabs(value) : 1;
        largest = isnan(error) ? INFINITY : error > largest ? error : largest;
    }
    return largest;
}

static struct codec_request request_of(const struct arguments *arguments, struct bound *bound)
{
    struct codec_request request = {
        .threads = (int)fmin(1024, (double)arguments_count(arguments, THREADS, 1, 1))};
    const char *const *given = arguments->values;
    struct error error;
    *bound = (struct bound){.kind = BOUND_LOSSLESS};
    if (given[TYPE] && !parse_type(given[TYPE], &request.type, &error))
        arguments_refuse_value(arguments, TYPE, error.text);
    if (given[BOUND] && !parse_bound(given[BOUND], bound, &error))
        arguments_refuse_value(arguments, BOUND, error.text);
    if (bound->kind == BOUND_AUTO || bound->kind == BOUND_RESIDUAL)
        arguments_refuse_value(
            arguments, BOUND, "that needs a running solver; use abs:E, rel:E, pwrel:E or lossless");
    if (given[SHAPE] && !parse_shape(given[SHAPE], &request.shape, &error))
        arguments_refuse_value(arguments, SHAPE, error.text);
    if (given[CODEC] && !parse_codec(given[CODEC], &request.kind, &error))
        arguments_refuse_value(arguments, CODEC, error.text);
    return request;
}

/* Takes the type and shape from a .npy header, and checks those given against the values. */
static bool find_values(struct conversion *conversion, struct codec_request *request,
                        struct bound bound, struct error *error)
{
    struct bytes *input = &conversion->input;
    struct npy_header npy = {.type = request->type};
    if (npy_has_magic(input->data, input->size) &&
        !npy_read_header(input->data, input->size, &npy, error))
        return false;
    if (request->type != VALUE_BYTES && request->type != npy.type)
        return failure(error, "it holds %s values, not %s", value_type_name(npy.type),
                       value_type_name(request->type));
    request->type = npy.type;
    if (npy.type == VALUE_BYTES && (bound.kind != BOUND_LOSSLESS || request->shape.axis[0]))
        return failure(error, "a raw file needs --type: f32, f64, c64 or c128");
    conversion->npy_header = reader_of(input->data, npy.size);
    conversion->values = reader_of(input->data + npy.size, input->size - npy.size);
    size_t size = conversion->values.left, width = value_size(npy.type);
    if (size % width)
        return failure(error, "its %zu bytes are not a whole number of %s values", size,
                       value_type_name(npy.type));
    if (request->shape.axis[0] && shape_product(&request->shape) != size / width)
        return failure(error, "its %zu values do not fill the shape %s", size / width,
                       format_shape(request->shape).text);
    /* A flat array may still hold a grid. */
    if (!request->shape.axis[0] && npy.shape.axis[1])
        request->shape = npy.shape;
    return true;
}

static bool encode(struct conversion *conversion, struct codec_request *request, struct bound bound,
                   struct error *error)
{
    struct reader values = conversion->values, npy = conversion->npy_header;
    struct vector_measures measures = {0};
    if (bound.kind == BOUND_REL)
        measures.range = range_of(values, part_width(request->type));
    bound_apply(bound, &measures, request);
    struct bytes *output = &conversion->output;
    if (npy.left > 0) {
        bytes_put(output, KEPT_HEADER, sizeof KEPT_HEADER);
        bytes_put_blob(output, npy.at, npy.left);
        bytes_put_u32(output, (uint32_t)hash_bytes(npy.at, npy.left, 0));
    }
    size_t start = output->size;
    double began = clock_seconds();
    if (!codec_encode(request, values.at, values.left / value_size(request->type), output, error))
        return false;
    conversion->encode_seconds = fmax(clock_seconds() - began, 1e-9);
    conversion->stream = reader_of(output->data + start, output->size - start);
    return true;
}

static bool compress_file(struct conversion *conversion, struct codec_request request,
                          struct bound bound, struct error *error)
{
    if (!read_input(conversion, error))
        return false;
    if (!find_values(conversion, &request, bound, error) ||
        !encode(conversion, &request, bound, error) || !decode(conversion, error))
        return blame_input(conversion, error);
    double largest = largest_error(conversion), allowed = conversion->header.bound;
    if (largest > allowed)
        return failure(error, "an error of %g is beyond the bound of %g; nothing was written",
                       largest, allowed);
    FILE *figures = report_stream(conversion);
    struct output_file file;
    if (!output_open(&file, conversion->to, error))
        return false;
    fwrite(conversion->output.data, 1, conversion->output.size, file.stream);
    if (!output_commit(&file, error))
        return false;
    report(figures, conversion, conversion->output.size);
    fprintf(figures, "largest error  %.6g%s (bound %.6g)\n", largest,
            error_unit(&conversion->header), allowed);
    return true;
}

int command_compress(int argc, char **argv)
{
    struct arguments arguments = arguments_parse(&COMPRESS, argc, argv);
    struct bound bound;
    struct codec_request request = request_of(&arguments, &bound);
    struct conversion conversion = conversion_of(&arguments);
    struct error error;
    return finish(&conversion, compress_file(&conversion, request, bound, &error), &error);
}

static bool find_stream(struct conversion *conversion, struct error *error)
{
    struct reader in = conversion->stream =
        reader_of(conversion->input.data, conversion->input.size);
    const void *magic = reader_take(&in, sizeof KEPT_HEADER);
    if (!magic || memcmp(magic, KEPT_HEADER, sizeof KEPT_HEADER) != 0)
        return true;
    struct reader npy = conversion->npy_header = reader_blob(&in);
    if (reader_u32(&in) != (uint32_t)hash_bytes(npy.at, npy.left, 0) || in.failed)
        return failure(error, "the .npy header that it keeps is damaged or cut short");
    conversion->stream = in;
    return true;
}

static bool decompress_file(struct conversion *conversion, struct error *error)
{
    if (!read_input(conversion, error))
        return false;
    if (!find_stream(conversion, error) || !decode(conversion, error))
        return blame_input(conversion, error);
    const struct codec_header *header = &conversion->header;
    FILE *figures = report_stream(conversion);
    struct output_file file;
    if (!output_open(&file, conversion->to, error))
        return false;
    const char *ending = strrchr(conversion->to, '.');
    if (ending && strcmp(ending, ".npy") == 0) {
        if (conversion->npy_header.left > 0)
            fwrite(conversion->npy_header.at, 1, conversion->npy_header.left, file.stream);
        else
            npy_write_header(file.stream, header->type, header->shape, header->count);
    }
    fwrite(conversion->decoded, 1, conversion->values.left, file.stream);
    if (!output_commit(&file, error))
        return false;
    report(figures, conversion, conversion->input.size);
    fprintf(figures, "largest error  %s%.6g%s\n", header->bound > 0 ? "at most " : "",
            header->bound, error_unit(header));
    return true;
}

int command_decompress(int argc, char **argv)
{
    struct arguments arguments = arguments_parse(&DECOMPRESS, argc, argv);
    struct conversion conversion = conversion_of(&arguments);
    struct error error;
    return finish(&conversion, decompress_file(&conversion, &error), &error);
}
