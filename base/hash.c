#include "base/hash.h"

#include <string.h>
#include <xxhash.h>

#ifdef __x86_64__
/* The same function with the processor's widest vectors, where xxHash was built with it. */
extern __typeof__(XXH3_64bits_withSeed) XXH3_64bits_withSeed_dispatch __attribute__((weak));
#endif

uint64_t hash_bytes(const void *data, size_t size, uint64_t seed)
{
#ifdef __x86_64__
    if (XXH3_64bits_withSeed_dispatch && __builtin_cpu_supports("avx")) {
        uint64_t hash = XXH3_64bits_withSeed_dispatch(data, size, seed);
        /* xxHash 0.8.1 leaves the registers' upper halves in use, which slows all SSE code after
         * it: the program's loops, by up to five times. */
        __asm__ volatile("vzeroupper" ::: "memory");
        return hash;
    }
#endif
    return XXH3_64bits_withSeed(data, size, seed);
}

uint64_t hash_string(const char *text, uint64_t seed)
{
    return hash_bytes(text, strlen(text), seed);
}
