#include "preload/memory/words.h"
#include "tests/unit/unit.h"

static void an_address_is_found_at_any_place_and_nothing_else_is(void **state)
{
    (void)state;
    const uint64_t low = PROCESSOR_LOWEST_ADDRESS, high = PROCESSOR_HIGHEST_ADDRESS;
    const uint64_t values[] = {0, low >> 32, low - 1, low, high - 1, high, UINT64_MAX};
    word words[40] = {0};
    for (size_t i = 0; i < sizeof values / sizeof *values; i++) {
        for (size_t at = 0; at < 40; at++) {
            words[at] = values[i];
            for (size_t first = 0; first < 2; first++)
                for (size_t end = first; end <= 40; end++)
                    assert_int_equal(words_hold_address(words + first, end - first),
                                     first <= at && at < end && low <= values[i] &&
                                         values[i] < high);
            words[at] = 0;
        }
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(an_address_is_found_at_any_place_and_nothing_else_is)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
