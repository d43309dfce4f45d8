#include "codec/plain.h"

#include <zstd.h>

#include "codec/numbers.h"
#include "codec/scratch.h"

/* The last two take differences of 4- or 8-byte integers, and gather their bytes by significance.
 */
enum method { STORED, ONE_BYTE, ZSTD, ZSTD_STEPS_4, ZSTD_STEPS_8, METHODS };

enum { MIN_COMPRESSED = 96, MIN_TRIED = 8192, MAX_TRIAL = 4096, ZSTD_LEVEL = 1 };

static inline void split_words(uint8_t *planes, const uint8_t *data, size_t count, size_t width)
{
    uint64_t last = 0;
    for (size_t i = 0; i < count; i++) {
        uint64_t word = 0;
        memcpy(&word, data + i * width, width);
#pragma GCC unroll 8
        for (size_t byte = 0; byte < width; byte++)
            planes[byte * count + i] = (uint8_t)((word - last) >> 8 * byte);
        last = word;
    }
}

static inline void join_words(uint8_t *data, const uint8_t *planes, size_t count, size_t width)
{
    uint64_t word = 0;
    for (size_t i = 0; i < count; i++) {
#pragma GCC unroll 8
        for (size_t byte = 0; byte < width; byte++)
            word += (uint64_t)planes[byte * count + i] << 8 * byte;
        memcpy(data + i * width, &word, width);
    }
}

/* To planes or from them. Bytes after the last whole word stay as they are. */
static void rearrange(enum method method, bool to_planes, uint8_t *to, const uint8_t *from,
                      size_t size)
{
    size_t rest = size % (method == ZSTD_STEPS_4 ? 4 : 8);
    if (method == ZSTD_STEPS_4 && to_planes)
        split_words(to, from, size / 4, 4);
    else if (method == ZSTD_STEPS_4)
        join_words(to, from, size / 4, 4);
    else if (to_planes)
        split_words(to, from, size / 8, 8);
    else
        join_words(to, from, size / 8, 8);
    memcpy(to + size - rest, from + size - rest, rest);
}

/* Leaves a frame at the start of `trial`. Returns its size, or `size` if that is no smaller. */
static size_t compress(struct plain *plain, enum method method, const uint8_t *data, size_t size)
{
    if (method != ZSTD) {
        uint8_t *planes = scratch_take(&plain->planes, size);
        if (!planes)
            return size;
        rearrange(method, true, planes, data, size);
        data = planes;
    }
    if (!plain->compressor)
        plain->compressor = ZSTD_createCCtx();
    size_t room = ZSTD_compressBound(size);
    if (!plain->compressor || !scratch_take(&plain->trial, room))
        return size;
    size_t packed =
        ZSTD_compressCCtx(plain->compressor, plain->trial.data, room, data, size, ZSTD_LEVEL);
    return ZSTD_isError(packed) ? size : smaller(packed, size);
}

static enum method choose_method(struct plain *plain, const uint8_t *data, size_t size)
{
    if (size < MIN_TRIED)
        return ZSTD;
    size_t length = smaller(size / 64 * 8, MAX_TRIAL);
    const uint8_t *sample = data + size / 16 * 8;
    /* The planes take time, and a short sample hides the far matches of the plain bytes. */
    size_t least = compress(plain, ZSTD, sample, length) * 7 / 8;
    enum method best = ZSTD;
    for (enum method method = ZSTD_STEPS_4; method < METHODS && least > length / 64; method++) {
        size_t packed = compress(plain, method, sample, length);
        if (packed < least) {
            least = packed;
            best = method;
        }
    }
    return best;
}

void plain_write(struct plain *plain, const uint8_t *data, size_t size, struct bytes *out)
{
    if (size > 1 && memcmp(data, data + 1, size - 1) == 0) {
        bytes_put_u8(out, ONE_BYTE);
        bytes_put_u8(out, data[0]);
        return;
    }
    enum method method = choose_method(plain, data, size);
    size_t packed = size < MIN_COMPRESSED ? size : compress(plain, method, data, size);
    if (packed + 3 < size) {
        bytes_put_u8(out, method);
        bytes_put_blob(out, plain->trial.data, packed);
    } else {
        bytes_put_u8(out, STORED);
        bytes_put(out, data, size);
    }
}

bool plain_read(struct plain *plain, struct reader *in, uint8_t *data, size_t size)
{
    uint8_t method = reader_u8(in);
    if (method == STORED || method == ONE_BYTE) {
        const uint8_t *from = reader_take(in, method == STORED ? size : 1);
        if (from && method == STORED)
            memcpy(data, from, size);
        else if (from)
            memset(data, *from, size);
        return from != NULL;
    }
    struct reader frame = reader_blob(in);
    /* zstd would also take the frames of its early versions, and allocate for them. */
    struct reader magic = frame;
    if (method >= METHODS || reader_u32(&magic) != ZSTD_MAGICNUMBER ||
        ZSTD_findFrameCompressedSize(frame.at, frame.left) != frame.left)
        return false;
    if (!plain->decompressor)
        plain->decompressor = ZSTD_createDCtx();
    uint8_t *to = method == ZSTD ? data : scratch_take(&plain->planes, size);
    if (!plain->decompressor || !to) {
        plain->out_of_memory = true;
        return false;
    }
    if (ZSTD_decompressDCtx(plain->decompressor, to, size, frame.at, frame.left) != size)
        return false;
    if (method != ZSTD)
        rearrange(method, false, data, to, size);
    return true;
}

void plain_free(struct plain *plain)
{
    ZSTD_freeCCtx(plain->compressor);
    ZSTD_freeDCtx(plain->decompressor);
    bytes_free(&plain->planes);
    bytes_free(&plain->trial);
}
