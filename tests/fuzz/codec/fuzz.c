/* libFuzzer's entry to the codec. An input that starts like a stream is given a valid checksum and
 * decoded; any other is a request and values, which must come back within the bound. */
#include "codec/stream.h"
#include "tests/unit/codec/samples.h"

#include <math.h>

enum { STREAM_FIRST_BYTE = 0xd4, MOST_DECODED = 1 << 20, REQUEST_SIZE = 8 };

static void require(bool condition)
{
    if (!condition)
        abort();
}

static const struct kernels *kernels_for(size_t choice)
{
    const struct kernels *kernels = kernels_available(choice % 3);
    return kernels ? kernels : kernels_available(0);
}

static void decode(const uint8_t *data, size_t size)
{
    struct bytes sealed = {0};
    bytes_put(&sealed, data, size);
    stream_seal(&sealed, 0);
    uint8_t *stream = realloc(sealed.data, sealed.size); /* so that an overrun shows */
    require(stream);
    struct codec_header header;
    if (codec_describe(stream, sealed.size, &header, NULL) &&
        header.count <= MOST_DECODED / value_size(header.type)) {
        size_t values_size = header.count * value_size(header.type);
        void *values = malloc(values_size ? values_size : 1);
        stream_decode(kernels_for(size), stream, sealed.size, values, values_size, NULL);
        free(values);
    }
    free(stream);
}

static void round_trip(const uint8_t *choices, const uint8_t *values, size_t size)
{
    struct codec_request request = {
        .type = choices[0] % 5,
        .limit = choices[1] % 2,
        .bound = ldexp(choices[2] % 4, (int8_t)choices[3] * (choices[2] & 4 ? 9 : 1))};
    size_t count = size / value_size(request.type);
    if (choices[4] && choices[5] && count >= (size_t)choices[4] * choices[5]) {
        request.shape = (struct shape){{choices[4], choices[5], count / choices[4] / choices[5]}};
        count = shape_product(&request.shape);
    }
    size = count * value_size(request.type);
    struct bytes out = {0};
    uint8_t *decoded = malloc(size ? size : 1);
    require(decoded && stream_encode(kernels_for(choices[6]), &request, values, count, &out, NULL));
    require(out.size <= size + STREAM_MAX_OVERHEAD);
    require(stream_decode(kernels_for(choices[7]), out.data, out.size, decoded, size, NULL));
    require(first_violation(&request, values, decoded, size) == size);
    free(decoded);
    bytes_free(&out);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    if (size > 0 && data[0] == STREAM_FIRST_BYTE)
        decode(data, size);
    else if (size >= REQUEST_SIZE)
        round_trip(data, data + REQUEST_SIZE, size - REQUEST_SIZE);
    return 0;
}
