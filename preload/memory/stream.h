/* Records of unknown type as codec streams. */
#pragma once

#include "codec/codec.h"

/* Appends the stream as a blob. */
bool stream_put(struct bytes *record, enum codec_kind codec, const struct bytes *data,
                struct error *error);

/* `data` is empty before. */
bool stream_expand(struct reader stream, struct bytes *data, struct error *error);
