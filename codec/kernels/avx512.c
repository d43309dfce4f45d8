/* rANS on 16 lanes at a time. A table's 32 entries fit in one register, so nothing is gathered. */
#include "codec/kernels/groups.h"
#include "codec/kernels/rows.h"

typedef uint32_t states __attribute__((vector_size(64)));

/* A group's even and odd symbols each have a vector of states. */
struct state_set {
    states even, odd;
};

INLINE states look_up(const uint16_t *entries, __m512i symbols)
{
    return (states)_mm512_permutexvar_epi16(symbols, _mm512_loadu_si512(entries));
}

INLINE states encode_half(states state, states frequency, states start, uint16_t **end)
{
    __mmask16 full =
        _mm512_cmpge_epu32_mask((__m512i)state, (__m512i)(frequency << RANS_FULL_BITS));
    int count = __builtin_popcount(full);
    *end -= count;
    __m256i spilled = _mm512_cvtepi32_epi16(_mm512_maskz_compress_epi32(full, (__m512i)state));
    _mm256_mask_storeu_epi16(*end, (__mmask16)((1U << count) - 1), spilled);
    state = (states)_mm512_mask_srli_epi32((__m512i)state, full, (__m512i)state, 16);

    __m512 inverse = RANS_UNDER_ONE / _mm512_cvtepi32_ps((__m512i)frequency);
    states quotient = (states)_mm512_cvttps_epi32(_mm512_cvtepi32_ps((__m512i)state) * inverse);
    states rest = state - quotient * frequency;
    __mmask16 one_short = _mm512_cmpge_epu32_mask((__m512i)rest, (__m512i)frequency);
    __m512i next = (__m512i)((quotient << SLOT_BITS) + start + rest);
    return (states)_mm512_mask_add_epi32(next, one_short, next, (__m512i)(SLOTS - frequency));
}

INLINE states decode_half(states state, states frequency, states offset, const uint8_t **at)
{
    state = (state >> SLOT_BITS) * frequency + offset;
    __mmask16 low = _mm512_cmplt_epu32_mask((__m512i)state, _mm512_set1_epi32(RANS_LOW));
    __m512i next = _mm512_cvtepu16_epi32(_mm256_loadu_si256((const void *)*at));
    *at += sizeof(uint16_t) * __builtin_popcount(low);
    __m512i shifted = _mm512_mask_slli_epi32((__m512i)state, low, (__m512i)state, 16);
    return (states)(shifted | _mm512_maskz_expand_epi32(low, next));
}

INLINE struct state_set encode_group(const struct rans *rans, size_t group, struct state_set set,
                                     uint16_t **end)
{
    const struct table *table = rans->tables + rans->choices[group];
    __m512i symbols = _mm512_loadu_si512(rans->symbols + group * GROUP);
    states frequency = look_up(table->frequency, symbols), start = look_up(table->start, symbols);
    set.odd = encode_half(set.odd, frequency >> 16, start >> 16, end);
    set.even = encode_half(set.even, frequency & 0xffff, start & 0xffff, end);
    return set;
}

INLINE __m512i advance(__m512i symbols, __m512i slots, __m512i threshold, short step)
{
    return _mm512_mask_add_epi16(symbols, _mm512_cmpge_epu16_mask(slots, threshold), symbols,
                                 _mm512_set1_epi16(step));
}

/* The search for the symbols makes several comparisons at once: each round is a long wait. */
INLINE struct state_set decode_group(const struct rans *rans, size_t group, struct state_set set,
                                     const uint8_t **at)
{
    const struct table *table = rans->tables + rans->choices[group];
    __m512i slots = (__m512i)((set.even & (SLOTS - 1)) | (set.odd & (SLOTS - 1)) << 16);
    __m512i symbols = _mm512_setzero_si512();
    UNROLLED
    for (int step = 8; step < SYMBOLS; step += 8)
        symbols = advance(symbols, slots, _mm512_set1_epi16((short)table->start[step]), 8);
    __m512i eighth = symbols;
    UNROLLED
    for (short step = 2; step < 8; step += 2)
        symbols = advance(symbols, slots, (__m512i)look_up(table->start + step, eighth), 2);
    symbols = advance(symbols, slots, (__m512i)look_up(table->start + 1, symbols), 1);
    _mm512_storeu_si512(rans->symbols + group * GROUP, symbols);
    states frequency = look_up(table->frequency, symbols);
    states offset = (states)slots - look_up(table->start, symbols);
    set.even = decode_half(set.even, frequency & 0xffff, offset & 0xffff, at);
    set.odd = decode_half(set.odd, frequency >> 16, offset >> 16, at);
    return set;
}

#include "codec/kernels/rans_loops.h"

const struct kernels kernels_avx512 = {.name = "avx512", ROW_KERNELS, GROUP_KERNELS, RANS_KERNELS};
