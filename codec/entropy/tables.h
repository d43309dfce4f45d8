/* The fixed distributions of the entropy coder. Each group of codes has a class: a scale, in half
 * octaves of the group's sum, and whether its tail is heavy. The class says how many low bits of
 * each code are stored as they are, and by which table the rest, the symbol, is coded. */
#pragma once

#include <stdint.h>

enum {
    GROUP = 32,
    SYMBOLS = 32,
    ESCAPE = SYMBOLS - 1, /* this symbol or more; the excess is stored apart */

    SLOT_BITS = 12,
    SLOTS = 1 << SLOT_BITS,
    RANS_LOW = 1 << 15,              /* states lie from here up to 2^31 */
    RANS_FULL_BITS = 31 - SLOT_BITS, /* a state of frequency << this must spill a word */

    CLASS_HEAVY = 0x80,
    MAX_SCALE = 125,
    LAST_UNSHIFTED_SCALE = 13,
    SCALE_TABLES = LAST_UNSHIFTED_SCALE + 2,
};

/* A float quotient scaled by this is never too large, and at most one too small. */
#define RANS_UNDER_ONE (1 - 0x1p-21F)
/* Larger codes count as this, so that a group's sum cannot overflow. */
#define LARGEST_MEASURED (((uint64_t)1 << 58) - 1)

struct table {
    _Alignas(64) uint16_t frequency[SYMBOLS];
    uint16_t start[2 * SYMBOLS]; /* with room to load it from any symbol on */
    uint8_t frequency_bytes[2][SYMBOLS], start_bytes[2][SYMBOLS]; /* low bytes, then high ones */
    uint8_t symbol[SLOTS + 3];                                    /* by slot; read 4 at a time */
};

/* Built on the first call, and constant from then on. */
const struct table *entropy_tables(void);

/* From the sum of a group's codes, not 0, and the sum of their lengths in bits. The second gives a
 * geometric mean, which lies far below the arithmetic one if a few codes stand out. */
static inline uint8_t class_of(uint64_t sum, uint64_t lengths)
{
    uint64_t typical = ((GROUP + lengths % GROUP) << (lengths / GROUP)) - GROUP;
    unsigned heavy = typical < sum - sum / 4;
    uint64_t size = heavy ? typical : sum;
    unsigned octave = 63 - (unsigned)__builtin_clzll(size);
    unsigned scale = 2 * octave + (unsigned)((size << 1 >> octave) & 1) + (size == 1);
    return (uint8_t)(scale | heavy * CLASS_HEAVY);
}

static inline unsigned class_scale(uint8_t class)
{
    return class & (CLASS_HEAVY - 1);
}

static inline unsigned class_shift(uint8_t class)
{
    int above = (int)class_scale(class) - (LAST_UNSHIFTED_SCALE - 1);
    return (unsigned)(above > 0 ? above : 0) / 2;
}

static inline uint8_t class_table(uint8_t class)
{
    return (uint8_t)(class_scale(class) - 2 * class_shift(class) + 2 * (class_shift(class) > 0) -
                     1 + class / CLASS_HEAVY * SCALE_TABLES);
}
