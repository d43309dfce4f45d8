/* Writes the fuzzer's first inputs into the current folder: streams without their checksums, and
 * requests with values. */
#include "base/export.h"
#include "codec/stream.h"
#include "tests/unit/codec/samples.h"

#include <math.h>
#include <stdio.h>

static bool save(const char *kind, size_t number, const struct bytes *data, size_t size)
{
    char name[64];
    snprintf(name, sizeof name, "%s-%zu", kind, number);
    FILE *file = fopen(name, "wb");
    if (!file)
        return false;
    bool written = fwrite(data->data, 1, size, file) == size;
    return fclose(file) == 0 && written;
}

static bool write_seeds(size_t number, struct shape shape)
{
    size_t numbers = shape_product(&shape), way = number % 10;
    double *values = smooth_grid(shape, number % 3 ? 0 : 1e-3);
    for (size_t i = 0; number % 4 == 1 && i < numbers; i += shape.axis[0])
        values[i] = number % 8 == 1 ? 0 : NAN;
    for (size_t i = 0; number % 11 == 0 && i < numbers; i++)
        memcpy(&values[i], &(uint64_t){i * 48 + i % 3}, sizeof *values);
    struct codec_request request = {.kind = number % 13 == 12 ? CODEC_ZLIB : CODEC_LOSSY,
                                    .type = way % 5,
                                    .limit = way / 5,
                                    .bound = number % 7 ? 0x1p-13 : 0};
    if (is_single(request.type))
        narrow(values, numbers);
    size_t size = numbers * (is_single(request.type) ? sizeof(float) : sizeof(double));
    struct bytes stream = {0}, input = {0};
    bytes_put(
        &input,
        (uint8_t[]){request.type, request.limit, request.bound > 0, (uint8_t)-13, 0, 0, number, 0},
        8);
    bytes_put(&input, values, smaller(size, 12000));
    bool done = codec_encode(&request, values, size / value_size(request.type), &stream, NULL) &&
                save("stream", number, &stream, stream.size - STREAM_CHECKSUM_SIZE) &&
                save("values", number, &input, input.size);
    bytes_free(&stream);
    bytes_free(&input);
    free(values);
    return done;
}

int main(void)
{
    static const struct shape shapes[] = {
        {{300}}, {{30, 22}}, {{14, 11, 9}}, {{32, 24, 16}}, {{40000}}};
    for (size_t number = 0; number < 10 * COUNT_OF(shapes); number++)
        if (!write_seeds(number, shapes[number / 10]))
            return 1;
    return 0;
}
