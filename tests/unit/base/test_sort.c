#include "base/hash.h"
#include "base/sort.h"
#include "tests/unit/unit.h"

static void check_sorting(size_t count, uint64_t mask)
{
    struct bytes list = {0};
    for (size_t i = 0; i < count; i++)
        bytes_put(&list, &(struct keyed){hash_mix(count, i) & mask, i}, sizeof(struct keyed));
    sort_keyed(&list);
    assert_false(list.failed);
    assert_int_equal(BYTES_COUNT(list, struct keyed), count);
    const struct keyed *items = BYTES_ITEMS(list, struct keyed);
    /* Pairs of the input that rise strictly can only be all of its pairs. */
    for (size_t i = 0; i < count; i++) {
        assert_true(items[i].index < count);
        assert_int_equal(items[i].key, hash_mix(count, items[i].index) & mask);
        assert_true(i == 0 || items[i - 1].key < items[i].key ||
                    (items[i - 1].key == items[i].key && items[i - 1].index < items[i].index));
    }
    bytes_free(&list);
}

static void keys_rise_and_equal_ones_keep_their_order(void **state)
{
    (void)state;
    const uint64_t masks[] = {0, 1, 0xff00, 0x8000100000000f0f, UINT64_MAX};
    for (size_t i = 0; i < sizeof masks / sizeof *masks; i++) {
        for (size_t count = 0; count < 40; count++)
            check_sorting(count, masks[i]);
        check_sorting(100000, masks[i]);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {cmocka_unit_test(keys_rise_and_equal_ones_keep_their_order)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
