/* Small arithmetic that the codec's parts share. */
#pragma once

#include <stddef.h>
#include <stdint.h>
#include <string.h>

_Static_assert(__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__, "streams hold values as they lie");

static inline size_t smaller(size_t a, size_t b)
{
    return a < b ? a : b;
}

static inline size_t larger(size_t a, size_t b)
{
    return a > b ? a : b;
}

static inline size_t divide_up(size_t value, size_t divisor)
{
    return (value + divisor - 1) / divisor;
}

static inline size_t round_up(size_t value, size_t multiple)
{
    return divide_up(value, multiple) * multiple;
}

/* Within 0.09 of log2(value), for a positive value. Unlike libm's, the same on every system. */
static inline double rough_log2(double value)
{
    int64_t bits;
    memcpy(&bits, &value, sizeof bits);
    return (double)bits * 0x1p-52 - 1023;
}

/* The place of sample number `sample` among `count`. Each `stream` (0 to 2) spreads its samples
 * evenly, in step neither with the other streams nor with any period of the data. */
static inline size_t spread(size_t sample, int stream, size_t count)
{
    static const uint32_t strides[] = {3518319155U, 2882110345U, 2360945575U};
    uint32_t fraction = (uint32_t)sample * strides[stream] + 0x80000000U;
    return (size_t)(((unsigned __int128)fraction * count) >> 32);
}
