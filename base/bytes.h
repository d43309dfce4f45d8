/* A growing byte buffer and a checked reader, both little-endian. Failure is sticky: write or read
 * a whole record, then test `failed` once. A zeroed struct bytes is empty. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

struct bytes {
    uint8_t *data; /* from malloc */
    size_t size, capacity;
    bool failed; /* out of memory */
};

/* Appends `size` unset bytes and returns them, or NULL. Earlier pointers into `data` go stale. */
void *bytes_extend(struct bytes *bytes, size_t size);
void bytes_put(struct bytes *bytes, const void *data, size_t size);
void bytes_put_u8(struct bytes *bytes, uint8_t value);
void bytes_put_u32(struct bytes *bytes, uint32_t value);
void bytes_put_u64(struct bytes *bytes, uint64_t value);
void bytes_put_f64(struct bytes *bytes, double value);
/* LEB128. */
void bytes_put_varint(struct bytes *bytes, uint64_t value);
/* A varint length, then the bytes. */
void bytes_put_blob(struct bytes *bytes, const void *data, size_t size);
/* A blob that includes the closing NUL. */
void bytes_put_string(struct bytes *bytes, const char *text);
void bytes_free(struct bytes *bytes);

/* A struct bytes also serves as a growing array of one type. */
#define BYTES_ITEMS(bytes, type) ((type *)(void *)(bytes).data)
#define BYTES_COUNT(bytes, type) ((bytes).size / sizeof(type))

struct reader {
    const uint8_t *at;
    size_t left;
    bool failed; /* read past the end, or malformed; later reads give zeros */
};

struct reader reader_of(const void *data, size_t size);
/* The next `size` bytes in place, or NULL. */
const void *reader_take(struct reader *reader, size_t size);
uint8_t reader_u8(struct reader *reader);
uint32_t reader_u32(struct reader *reader);
uint64_t reader_u64(struct reader *reader);
double reader_f64(struct reader *reader);
uint64_t reader_varint(struct reader *reader);
/* A varint that counts items of a byte or more each, so it cannot exceed what is left. */
size_t reader_count(struct reader *reader);
struct reader reader_blob(struct reader *reader);
/* In place; "" on failure. */
const char *reader_string(struct reader *reader);
