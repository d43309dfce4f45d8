#include "base/hash.h"
#include "tests/unit/unit.h"

#include <xxhash.h>
#ifdef __x86_64__
#include <cpuid.h>
#endif

/* A relaunch may land on a processor with other vectors. */
static void the_hash_is_plain_xxh3_at_every_length(void **state)
{
    (void)state;
    static uint8_t data[4200];
    for (size_t i = 0; i < sizeof data; i++)
        data[i] = (uint8_t)hash_mix(1, i);
    for (size_t size = 0; size < sizeof data - 8; size++)
        assert_int_equal(hash_bytes(data + size % 8, size, size % 3),
                         XXH3_64bits_withSeed(data + size % 8, size, size % 3));
}

#ifdef __x86_64__
/* Bits 2 and 6 of XINUSE: the upper parts of the first 16 vector registers. */
static unsigned wide_registers_in_use(void)
{
    unsigned low, high;
    __asm__ volatile("xgetbv" : "=a"(low), "=d"(high) : "c"(1) : "memory");
    return low & 0x44;
}

static void it_leaves_no_wide_register_in_use(void **state)
{
    (void)state;
    static const uint8_t data[4096];
    unsigned features = 0, unused;
    if (!__builtin_cpu_supports("avx") ||
        !__get_cpuid_count(0xd, 1, &features, &unused, &unused, &unused) || !(features & 4))
        skip();
    /* A processor may call them used when they are not, after an interrupt or always. */
    unsigned before = ~0U, after = ~0U;
    for (int tries = 0; tries < 10; tries++) {
        __asm__ volatile("vzeroupper");
        before &= wide_registers_in_use();
        hash_bytes(data, sizeof data, 0);
        after &= wide_registers_in_use();
    }
    assert_int_equal(after & ~before, 0);
}
#endif

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_hash_is_plain_xxh3_at_every_length),
#ifdef __x86_64__
        cmocka_unit_test(it_leaves_no_wide_register_in_use),
#endif
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
