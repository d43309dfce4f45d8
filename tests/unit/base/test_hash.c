#include "base/hash.h"
#include "tests/unit/unit.h"

#include <xxhash.h>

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

int main(void)
{
    const struct CMUnitTest tests[] = {cmocka_unit_test(the_hash_is_plain_xxh3_at_every_length)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
