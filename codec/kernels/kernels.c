#include "codec/kernels/kernels.h"

const struct kernels *kernels_available(size_t rank)
{
    const struct kernels *sets[3];
    size_t count = 0;
#ifdef __x86_64__
    __builtin_cpu_init(); /* the caller may be a constructor that runs before libgcc's */
    bool avx2 = __builtin_cpu_supports("avx2") && __builtin_cpu_supports("bmi2");
    if (avx2 && __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512bw") &&
        __builtin_cpu_supports("avx512cd") && __builtin_cpu_supports("avx512dq") &&
        __builtin_cpu_supports("avx512vl"))
        sets[count++] = &kernels_avx512;
    if (avx2)
        sets[count++] = &kernels_avx2;
#endif
    sets[count++] = &kernels_portable;
    return rank < count ? sets[rank] : NULL;
}
