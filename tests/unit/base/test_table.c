#include "base/hash.h"
#include "base/table.h"
#include "tests/unit/unit.h"

#include <stdlib.h>

static void check_against_array(size_t keys, size_t steps)
{
    struct table table = {0};
    uint64_t *expected = calloc(keys, sizeof *expected);
    size_t count = 0;
    for (size_t step = 1; step <= steps; step++) {
        uint64_t random = hash_mix(keys, step), index = (random >> 8) % keys, key = index * 64;
        struct table_entry *entry = table_find(&table, key);
        assert_int_equal(entry ? entry->number : 0, expected[index]);
        if (entry && random % 2) {
            table_remove(&table, entry);
            expected[index] = 0;
            count--;
        } else {
            count += !entry;
            entry = table_insert(&table, key);
            assert_int_equal(entry->number, expected[index]);
            entry->number = expected[index] = step;
        }
        assert_int_equal(table.count, count);
    }
    table_free(&table);
    free(expected);
}

static void it_agrees_with_an_array_through_inserts_and_removals(void **state)
{
    (void)state;
    for (size_t keys = 1; keys < 100000; keys *= 3)
        check_against_array(keys, 2000 + 4 * keys);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(it_agrees_with_an_array_through_inserts_and_removals)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
