#include "base/bytes.h"

#include "base/bulk.h"

#include <endian.h>
#include <stdlib.h>
#include <string.h>

void *bytes_extend(struct bytes *bytes, size_t size)
{
    if (bytes->failed || size > SIZE_MAX / 2 - bytes->size) {
        bytes->failed = true;
        return NULL;
    }
    size_t needed = bytes->size + size;
    if (needed > bytes->capacity || !bytes->data) {
        size_t capacity = bytes->capacity + bytes->capacity / 2 + 64;
        capacity = capacity < needed ? needed : capacity;
        uint8_t *data = bulk_resize(bytes->data, &capacity);
        if (!data) {
            bytes->failed = true;
            return NULL;
        }
        bytes->data = data;
        bytes->capacity = capacity;
    }
    bytes->size = needed;
    return bytes->data + needed - size;
}

void bytes_put(struct bytes *bytes, const void *data, size_t size)
{
    void *room = size ? bytes_extend(bytes, size) : NULL;
    if (room)
        memcpy(room, data, size);
}

void bytes_put_u8(struct bytes *bytes, uint8_t value)
{
    bytes_put(bytes, &value, sizeof value);
}

void bytes_put_u32(struct bytes *bytes, uint32_t value)
{
    value = htole32(value);
    bytes_put(bytes, &value, sizeof value);
}

void bytes_put_u64(struct bytes *bytes, uint64_t value)
{
    value = htole64(value);
    bytes_put(bytes, &value, sizeof value);
}

void bytes_put_f64(struct bytes *bytes, double value)
{
    uint64_t bits;
    memcpy(&bits, &value, sizeof bits);
    bytes_put_u64(bytes, bits);
}

void bytes_put_varint(struct bytes *bytes, uint64_t value)
{
    uint8_t groups[10];
    size_t count = 0;
    for (; value >= 0x80; value >>= 7)
        groups[count++] = (uint8_t)(value | 0x80);
    groups[count++] = (uint8_t)value;
    bytes_put(bytes, groups, count);
}

void bytes_put_blob(struct bytes *bytes, const void *data, size_t size)
{
    bytes_put_varint(bytes, size);
    bytes_put(bytes, data, size);
}

void bytes_put_string(struct bytes *bytes, const char *text)
{
    bytes_put_blob(bytes, text, strlen(text) + 1);
}

void bytes_free(struct bytes *bytes)
{
    free(bytes->data);
    *bytes = (struct bytes){0};
}

struct reader reader_of(const void *data, size_t size)
{
    return (struct reader){.at = data ? data : "", .left = size};
}

static void reader_fail(struct reader *reader)
{
    reader->failed = true;
    reader->left = 0;
}

const void *reader_take(struct reader *reader, size_t size)
{
    if (reader->failed || size > reader->left) {
        reader_fail(reader);
        return NULL;
    }
    reader->at += size;
    reader->left -= size;
    return reader->at - size;
}

static uint64_t read_little_endian(struct reader *reader, size_t size)
{
    uint64_t value = 0;
    const void *data = reader_take(reader, size);
    if (data)
        memcpy(&value, data, size);
    return le64toh(value);
}

uint8_t reader_u8(struct reader *reader)
{
    return (uint8_t)read_little_endian(reader, 1);
}

uint32_t reader_u32(struct reader *reader)
{
    return (uint32_t)read_little_endian(reader, 4);
}

uint64_t reader_u64(struct reader *reader)
{
    return read_little_endian(reader, 8);
}

double reader_f64(struct reader *reader)
{
    uint64_t bits = reader_u64(reader);
    double value;
    memcpy(&value, &bits, sizeof value);
    return value;
}

uint64_t reader_varint(struct reader *reader)
{
    uint64_t value = 0;
    for (unsigned shift = 0; shift < 64; shift += 7) {
        uint8_t group = reader_u8(reader);
        value |= (uint64_t)(group & 0x7f) << shift;
        if (group < 0x80)
            return reader->failed ? 0 : value;
    }
    reader_fail(reader);
    return 0;
}

size_t reader_count(struct reader *reader)
{
    uint64_t count = reader_varint(reader);
    if (count <= reader->left)
        return count;
    reader_fail(reader);
    return 0;
}

struct reader reader_blob(struct reader *reader)
{
    size_t size = reader_count(reader);
    struct reader blob = reader_of(reader_take(reader, size), size);
    blob.failed = reader->failed;
    return blob;
}

const char *reader_string(struct reader *reader)
{
    struct reader blob = reader_blob(reader);
    if (blob.left > 0 && blob.at[blob.left - 1] == '\0')
        return (const char *)blob.at;
    reader_fail(reader);
    return "";
}
