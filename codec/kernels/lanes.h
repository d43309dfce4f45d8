/* Vectors of LANES doubles or 64-bit words, as wide as the file being compiled may use. */
#pragma once

#include <stdbool.h>
#include <stdint.h>
#include <string.h>

#if defined __AVX512F__ && defined __AVX512CD__ && defined __AVX512DQ__
#include <immintrin.h>
#define LANES 8
#define EVEN_LANES 0, 2, 4, 6, 8, 10, 12, 14
#define ODD_LANES 1, 3, 5, 7, 9, 11, 13, 15
#define FIRST_PAIRS 0, 8, 1, 9, 2, 10, 3, 11
#define LAST_PAIRS 4, 12, 5, 13, 6, 14, 7, 15
#elif defined __AVX2__
#include <immintrin.h>
#define LANES 4
#define EVEN_LANES 0, 2, 4, 6
#define ODD_LANES 1, 3, 5, 7
#define FIRST_PAIRS 0, 4, 1, 5
#define LAST_PAIRS 2, 6, 3, 7
#else
#define LANES 2
#define EVEN_LANES 0, 2
#define ODD_LANES 1, 3
#define FIRST_PAIRS 0, 2
#define LAST_PAIRS 1, 3
#endif

#define INLINE static inline __attribute__((always_inline))
#define UNROLLED _Pragma("GCC unroll 8")

typedef double reals __attribute__((vector_size(8 * LANES)));
typedef float floats __attribute__((vector_size(4 * LANES)));
typedef uint64_t words __attribute__((vector_size(8 * LANES)));
typedef int64_t integers __attribute__((vector_size(8 * LANES)));

#ifdef __clang__
#define SHUFFLE(a, b, order) __builtin_shufflevector(a, b, order)
#else
#define SHUFFLE(a, b, order) __builtin_shuffle(a, b, (words){order})
#endif

#define SIGN_BIT 0x8000000000000000U

INLINE reals load_reals(const void *from)
{
    reals value;
    memcpy(&value, from, sizeof value);
    return value;
}

INLINE words load_words(const void *from)
{
    return (words)load_reals(from);
}

INLINE void store_reals(void *to, reals value)
{
    memcpy(to, &value, sizeof value);
}

INLINE void store_words(void *to, words value)
{
    store_reals(to, (reals)value);
}

INLINE reals all_reals(double value)
{
    return value - (reals){0};
}

INLINE reals magnitude(reals value)
{
    return (reals)((words)value & ~SIGN_BIT);
}

/* `flags` holds a truth value for each lane; flag_bits gives them as the bits of a number. */
#if LANES == 8

typedef __mmask8 flags;

INLINE flags less(reals a, reals b)
{
    return _mm512_cmp_pd_mask(a, b, _CMP_LT_OQ);
}

INLINE flags same(words a, words b)
{
    return _mm512_cmpeq_epi64_mask((__m512i)a, (__m512i)b);
}

INLINE words choose(flags which, words yes, words no)
{
    return (words)_mm512_mask_blend_epi64(which, (__m512i)no, (__m512i)yes);
}

INLINE unsigned flag_bits(flags which)
{
    return which;
}

INLINE reals square_root(reals value)
{
    return _mm512_sqrt_pd(value);
}

/* The first `count` lanes, 1 or more, or all if there are no more. The others load as zero. */
INLINE reals load_some(const void *from, size_t count)
{
    return count >= LANES ? load_reals(from)
                          : (reals)_mm512_maskz_loadu_pd((1U << count) - 1, from);
}

INLINE void store_some(void *to, reals value, size_t count)
{
    if (count >= LANES)
        store_reals(to, value);
    else
        _mm512_mask_storeu_pd(to, (1U << count) - 1, value);
}

/* `limit` is one less than a power of two. */
INLINE words at_most(words value, uint64_t limit)
{
    return (words)_mm512_min_epu64((__m512i)value, _mm512_set1_epi64((int64_t)limit));
}

INLINE words bit_length(words value)
{
    return 64 - (words)_mm512_lzcnt_epi64((__m512i)value);
}

INLINE uint64_t lane_sum(words value)
{
    return (uint64_t)_mm512_reduce_add_epi64((__m512i)value);
}

#else

typedef integers flags;

INLINE flags less(reals a, reals b)
{
    return (flags)(a < b);
}

INLINE flags same(words a, words b)
{
    return (flags)(a == b);
}

INLINE words choose(flags which, words yes, words no)
{
    return ((words)which & yes) | (~(words)which & no);
}

INLINE words at_most(words value, uint64_t limit)
{
    return (value | ~(words)same(value & ~limit, (words){0})) & limit;
}

INLINE reals load_some(const void *from, size_t count)
{
    if (count >= LANES)
        return load_reals(from);
    double some[LANES] = {0};
    UNROLLED
    for (size_t lane = 0; lane + 1 < LANES; lane++)
        if (lane < count)
            memcpy(&some[lane], (const char *)from + lane * sizeof *some, sizeof *some);
    return load_reals(some);
}

INLINE void store_some(void *to, reals value, size_t count)
{
    if (count >= LANES) {
        store_reals(to, value);
        return;
    }
    UNROLLED
    for (size_t lane = 0; lane + 1 < LANES; lane++)
        if (lane < count)
            memcpy((char *)to + lane * sizeof(double), &(double){value[lane]}, sizeof(double));
}

#if LANES == 4

INLINE unsigned flag_bits(flags which)
{
    return (unsigned)_mm256_movemask_pd((__m256d)which);
}

INLINE reals square_root(reals value)
{
    return _mm256_sqrt_pd(value);
}

/* From the exponent of value + 1/2, which is exact once a long value has lost its low half. */
INLINE words bit_length(words value)
{
    flags is_short = same(value >> 32, (words){0});
    words part = choose(is_short, value, value >> 32);
    reals real = (reals)(part | (words)all_reals(0x1p52)) - (0x1p52 - 0.5);
    return ((words)real >> 52) - 1022 + (~(words)is_short & 32);
}

INLINE uint64_t lane_sum(words value)
{
    return (value[0] + value[2]) + (value[1] + value[3]);
}

#else

INLINE unsigned flag_bits(flags which)
{
    return (unsigned)((which[0] & 1) | (which[1] & 2));
}

INLINE reals square_root(reals value)
{
    return (reals){__builtin_sqrt(value[0]), __builtin_sqrt(value[1])};
}

/* For values below 2^63. */
INLINE words bit_length(words value)
{
    return (words){63 - __builtin_clzll(2 * value[0] + 1), 63 - __builtin_clzll(2 * value[1] + 1)};
}

INLINE uint64_t lane_sum(words value)
{
    return value[0] + value[1];
}

#endif
#endif

enum { ALL_LANES = (1 << LANES) - 1 };

INLINE bool all_zero(words value)
{
    return flag_bits(same(value, (words){0})) == ALL_LANES;
}

INLINE reals or_zero(flags which, reals value)
{
    return (reals)choose(which, (words)value, (words){0});
}
