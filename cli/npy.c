#include "cli/npy.h"

#include "base/export.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>

enum { PREFIX_SIZE = 10, ALIGNMENT = 64, MOST_AXES = 64, LONGEST_TEXT = 4096 };

static const char MAGIC[] = "\x93NUMPY";

static const char *const DESCRIPTIONS[] = {[VALUE_BYTES] = "|u1",
                                           [VALUE_F32] = "<f4",
                                           [VALUE_F64] = "<f8",
                                           [VALUE_C64] = "<c8",
                                           [VALUE_C128] = "<c16"};

void npy_write_header(FILE *file, enum value_type type, struct shape shape, size_t count)
{
    size_t axes = 0, product = 1;
    while (axes < COUNT_OF(shape.axis) && shape.axis[axes])
        product *= shape.axis[axes++];
    if (axes == 0 || product != count) {
        shape.axis[0] = count;
        axes = 1;
    }
    char text[256];
    int length = snprintf(text, sizeof text, "{'descr': '%s', 'fortran_order': False, 'shape': (",
                          DESCRIPTIONS[type]);
    while (axes-- > 0)
        length += snprintf(text + length, sizeof text - (size_t)length, "%zu,", shape.axis[axes]);
    length += snprintf(text + length, sizeof text - (size_t)length, ")}");
    int padded = (PREFIX_SIZE + length + ALIGNMENT) / ALIGNMENT * ALIGNMENT - PREFIX_SIZE;
    fprintf(file, "%s%c%c%c%c%-*s\n", MAGIC, 1, 0, padded & 0xff, padded >> 8, padded - 1, text);
}

bool npy_has_magic(const void *file, size_t size)
{
    return size >= strlen(MAGIC) && memcmp(file, MAGIC, strlen(MAGIC)) == 0;
}

/* What follows a key in the header's Python dictionary; "" if it is not there. */
static const char *value_of(const char *text, const char *key)
{
    const char *at = strstr(text, key);
    return at ? at + strlen(key) + strspn(at + strlen(key), "'\": ") : "";
}

static bool read_type(const char *text, enum value_type *type, struct error *error)
{
    const char *description = value_of(text, "descr");
    size_t length = strcspn(description, "'\"");
    for (*type = VALUE_F32; *type <= VALUE_C128; ++*type)
        if (length == strlen(DESCRIPTIONS[*type]) &&
            !memcmp(description, DESCRIPTIONS[*type], length))
            return true;
    return failure(error,
                   "the array's type is \"%.*s\", not little-endian float32, float64, "
                   "complex64 or complex128",
                   (int)length, description);
}

static bool read_shape(const char *text, struct npy_header *header)
{
    const char *at = value_of(text, "shape"), *order = value_of(text, "fortran_order");
    bool fortran = strncmp(order, "True", 4) == 0;
    if (*at++ != '(' || (!fortran && strncmp(order, "False", 5) != 0))
        return false;
    size_t sizes[MOST_AXES], axes = 0;
    header->count = 1;
    for (char *end; isdigit((unsigned char)*at) && axes < MOST_AXES;
         at = end + strspn(end, "L, ")) {
        sizes[axes] = strtoull(at, &end, 10);
        if (__builtin_mul_overflow(header->count, sizes[axes], &header->count))
            return false;
        axes += sizes[axes] > 1;
    }
    for (size_t i = 0; i < axes && header->count > 0; i++) {
        size_t size = sizes[fortran ? i : axes - 1 - i], last = COUNT_OF(header->shape.axis) - 1;
        header->shape.axis[i < last ? i : last] =
            i <= last ? size : header->shape.axis[last] * size;
    }
    return *at == ')';
}

bool npy_read_header(const void *file, size_t size, struct npy_header *header, struct error *error)
{
    struct reader in = reader_of(file, size);
    reader_take(&in, strlen(MAGIC));
    unsigned version = reader_u8(&in);
    reader_u8(&in);
    size_t length = version == 1 ? reader_u8(&in) : reader_u32(&in);
    if (version == 1)
        length += (size_t)reader_u8(&in) << 8;
    const char *dictionary = reader_take(&in, length);
    if (!dictionary || version < 1 || version > 3)
        return failure(error, "the .npy header is cut short, or of an unknown version");
    char text[LONGEST_TEXT] = "";
    memcpy(text, dictionary, length < sizeof text ? length : sizeof text - 1);
    *header = (struct npy_header){.size = size - in.left};
    if (!read_type(text, &header->type, error))
        return false;
    if (!read_shape(text, header))
        return failure(error, "the .npy header has no valid shape and order");
    size_t width = value_size(header->type);
    return (in.left % width == 0 && in.left / width == header->count) ||
           failure(error, "the .npy header promises %zu values of %zu bytes, but %zu bytes follow",
                   header->count, width, in.left);
}
