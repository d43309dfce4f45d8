/* rANS on 8 lanes at a time. */
#include "codec/kernels/groups.h"
#include "codec/kernels/rows.h"

typedef int32_t states __attribute__((vector_size(32)));

/* Two vectors for a group's even symbols, then two for its odd ones. */
struct state_set {
    states quarter[4];
};

/* 0xff in byte i for each bit i of `lanes`. */
INLINE uint64_t byte_mask(unsigned lanes)
{
    uint64_t own_bit = (lanes * 0x0101010101010101U) & 0x8040201008040201U;
    return ((own_bit + 0x7f7f7f7f7f7f7f7fU) >> 7 & 0x0101010101010101U) * 0xff;
}

/* For each lane, how many before it are in `lanes`. pdep would do, but is slow before Zen 3. */
INLINE __m256i ranks_of(unsigned lanes)
{
    uint64_t ranks = (byte_mask(lanes) & 0x0101010101010101U) * 0x0101010101010100U;
    return _mm256_cvtepu8_epi32(_mm_cvtsi64_si128((int64_t)ranks));
}

/* Byte shuffles that move the low halves of the chosen lanes, of four, to the top of 8 bytes. */
static const uint64_t to_top[16] = {
    0x0000000000000000, 0x0100000000000000, 0x0504000000000000, 0x0504010000000000,
    0x0908000000000000, 0x0908010000000000, 0x0908050400000000, 0x0908050401000000,
    0x0d0c000000000000, 0x0d0c010000000000, 0x0d0c050400000000, 0x0d0c050401000000,
    0x0d0c090800000000, 0x0d0c090801000000, 0x0d0c090805040000, 0x0d0c090805040100};

/* Also overwrites up to four words below the new end. */
INLINE void spill(__m128i state, unsigned lanes, uint16_t **end)
{
    __m128i order = _mm_cvtsi64_si128((int64_t)to_top[lanes]);
    _mm_storeu_si64(*end - 4, _mm_shuffle_epi8(state, order));
    *end -= __builtin_popcount(lanes);
}

/* A table's entries for 16 symbols, from two byte shuffles on each half of the alphabet. */
INLINE states look_up(const uint8_t (*bytes)[SYMBOLS], __m256i symbols)
{
    __m256i first = symbols | _mm256_set1_epi16(INT16_MIN), found[2];
    __m256i is_second = _mm256_slli_epi16(symbols, 3);
    UNROLLED
    for (int byte = 0; byte < 2; byte++) {
        const __m128i *halves = (const void *)bytes[byte];
        found[byte] = _mm256_blendv_epi8(
            _mm256_shuffle_epi8(_mm256_broadcastsi128_si256(_mm_loadu_si128(halves)), first),
            _mm256_shuffle_epi8(_mm256_broadcastsi128_si256(_mm_loadu_si128(halves + 1)), first),
            is_second);
    }
    return (states)(found[0] | _mm256_slli_epi16(found[1], 8));
}

INLINE states encode_quarter(states state, states frequency, states start, uint16_t **end)
{
    states full = state >> RANS_FULL_BITS >= frequency;
    unsigned lanes = (unsigned)_mm256_movemask_ps((__m256)full);
    spill(_mm256_extracti128_si256((__m256i)state, 1), lanes >> 4, end);
    spill(_mm256_castsi256_si128((__m256i)state), lanes & 15, end);
    state >>= full & 16;

    __m256 inverse = RANS_UNDER_ONE / _mm256_cvtepi32_ps((__m256i)frequency);
    states quotient = (states)_mm256_cvttps_epi32(_mm256_cvtepi32_ps((__m256i)state) * inverse);
    states rest = state - quotient * frequency;
    return (quotient << SLOT_BITS) + start + rest + ((rest >= frequency) & (SLOTS - frequency));
}

INLINE states decode_quarter(states state, states frequency, states start, const uint8_t **at)
{
    state = (state >> SLOT_BITS) * frequency + ((state & (SLOTS - 1)) - start);
    states low = state < RANS_LOW;
    unsigned lanes = (unsigned)_mm256_movemask_ps((__m256)low);
    __m256i next = _mm256_cvtepu16_epi32(_mm_loadu_si128((const void *)*at));
    *at += sizeof(uint16_t) * __builtin_popcount(lanes);
    return state << (low & 16) | ((states)_mm256_permutevar8x32_epi32(next, ranks_of(lanes)) & low);
}

INLINE struct state_set encode_group(const struct rans *rans, size_t group, struct state_set set,
                                     uint16_t **end)
{
    const struct table *table = rans->tables + rans->choices[group];
    states frequency[2], start[2];
    UNROLLED
    for (int half = 0; half < 2; half++) {
        __m256i symbols =
            _mm256_loadu_si256((const __m256i *)(rans->symbols + group * GROUP) + half);
        frequency[half] = look_up(table->frequency_bytes, symbols);
        start[half] = look_up(table->start_bytes, symbols);
    }
    UNROLLED
    for (int i = 3; i >= 0; i--) {
        int shift = i / 2 * 16;
        set.quarter[i] = encode_quarter(set.quarter[i], frequency[i % 2] >> shift & 0xffff,
                                        start[i % 2] >> shift & 0xffff, end);
    }
    return set;
}

INLINE states symbols_in(const struct table *table, states state)
{
    __m256i slots = (__m256i)(state & (SLOTS - 1));
    return (states)_mm256_i32gather_epi32((const int *)(const void *)table->symbol, slots, 1) &
           0xff;
}

INLINE struct state_set decode_group(const struct rans *rans, size_t group, struct state_set set,
                                     const uint8_t **at)
{
    const struct table *table = rans->tables + rans->choices[group];
    states frequency[2], start[2];
    UNROLLED
    for (int half = 0; half < 2; half++) {
        __m256i symbols = (__m256i)(symbols_in(table, set.quarter[half]) |
                                    symbols_in(table, set.quarter[2 + half]) << 16);
        _mm256_storeu_si256((__m256i *)(rans->symbols + group * GROUP) + half, symbols);
        frequency[half] = look_up(table->frequency_bytes, symbols);
        start[half] = look_up(table->start_bytes, symbols);
    }
    UNROLLED
    for (int i = 0; i < 4; i++) {
        int shift = i / 2 * 16;
        set.quarter[i] = decode_quarter(set.quarter[i], frequency[i % 2] >> shift & 0xffff,
                                        start[i % 2] >> shift & 0xffff, at);
    }
    return set;
}

#include "codec/kernels/rans_loops.h"

const struct kernels kernels_avx2 = {.name = "avx2", ROW_KERNELS, GROUP_KERNELS, RANS_KERNELS};
