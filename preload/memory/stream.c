#include "preload/memory/stream.h"

bool stream_put(struct bytes *record, enum codec_kind codec, const struct bytes *data,
                struct error *error)
{
    struct bytes stream = {0};
    struct codec_request request = {.kind = codec, .type = VALUE_BYTES};
    error_set(error, "there is no memory for a checkpoint");
    bool encoded = !data->failed && codec_encode(&request, data->data, data->size, &stream, error);
    bytes_put_blob(record, stream.data, stream.size);
    bytes_free(&stream);
    return encoded && !record->failed;
}

bool stream_expand(struct reader stream, struct bytes *data, struct error *error)
{
    struct codec_header header;
    if (!codec_describe(stream.at, stream.left, &header, error))
        return false;
    if (!bytes_extend(data, header.count))
        return failure(error, "there is no memory to read it");
    return codec_decode(stream.at, stream.left, data->data, data->size, error);
}
