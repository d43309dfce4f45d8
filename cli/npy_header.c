#include "cli/npy_header.h"

#include "base/export.h"

enum { PREFIX_SIZE = 10, ALIGNMENT = 64 };

void npy_write_header(FILE *file, enum value_type type, struct shape shape, size_t count)
{
    static const char *const descriptions[] = {[VALUE_BYTES] = "|u1",
                                               [VALUE_F32] = "<f4",
                                               [VALUE_F64] = "<f8",
                                               [VALUE_C64] = "<c8",
                                               [VALUE_C128] = "<c16"};
    size_t axes = 0, product = 1;
    while (axes < COUNT_OF(shape.axis) && shape.axis[axes])
        product *= shape.axis[axes++];
    if (axes == 0 || product != count) {
        shape.axis[0] = count;
        axes = 1;
    }
    char text[256];
    int length = snprintf(text, sizeof text, "{'descr': '%s', 'fortran_order': False, 'shape': (",
                          descriptions[type]);
    while (axes-- > 0)
        length += snprintf(text + length, sizeof text - (size_t)length, "%zu,", shape.axis[axes]);
    length += snprintf(text + length, sizeof text - (size_t)length, ")}");
    int padded = (PREFIX_SIZE + length + ALIGNMENT) / ALIGNMENT * ALIGNMENT - PREFIX_SIZE;
    fprintf(file, "\x93NUMPY%c%c%c%c%-*s\n", 1, 0, padded & 0xff, padded >> 8, padded - 1, text);
}
