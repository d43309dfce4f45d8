#include "base/hash.h"
#include "store/stripe.h"
#include "tests/unit/unit.h"

#include <string.h>

enum { SIZE = 131 };

static void combine(const struct lane *lane, uint8_t symbols[][SIZE], const int *known, int wanted,
                    uint8_t *sum)
{
    uint8_t weights[LANE_MOST_MEMBERS];
    stripe_weights(lane, known, wanted, weights);
    memset(sum, 0, SIZE);
    for (int i = 0; i < lane_data_count(lane); i++)
        stripe_add(sum, weights[i], symbols[known[i]], SIZE);
}

static void any_symbols_up_to_the_parity_count_may_be_lost(void **state)
{
    (void)state;
    if (!stripe_is_built())
        skip();
    for (int members = 2; members <= LANE_MOST_MEMBERS; members++) {
        struct lane lane = {.member_count = members};
        int parities = lane_parity_count(&lane);
        uint8_t symbols[LANE_MOST_MEMBERS][SIZE];
        int known[LANE_MOST_MEMBERS] = {0};
        for (int symbol = parities; symbol < members; symbol++) {
            known[symbol - parities] = symbol;
            for (int i = 0; i < SIZE; i++)
                symbols[symbol][i] = (uint8_t)hash_mix(symbol, i);
        }
        for (int parity = 0; parity < parities; parity++)
            combine(&lane, symbols, known, parity, symbols[parity]);
        for (int lost = 0; lost < members; lost++)
            for (int also = 0; also < members; also++) {
                for (int symbol = 0, count = 0; symbol < members; symbol++)
                    if (symbol != lost && (symbol != also || parities == 1))
                        known[count++] = symbol;
                uint8_t rebuilt[SIZE];
                combine(&lane, symbols, known, lost, rebuilt);
                assert_memory_equal(rebuilt, symbols[lost], SIZE);
            }
    }
}

/* Stored parity depends on them: 1 / ((chunks + parity) xor chunk), modulo x^8+x^4+x^3+x^2+1. */
static void the_coefficients_never_change(void **state)
{
    (void)state;
    if (!stripe_is_built())
        skip();
    struct lane lane = {.member_count = 4};
    uint8_t weights[2][2];
    stripe_weights(&lane, (int[]){2, 3}, 0, weights[0]);
    stripe_weights(&lane, (int[]){2, 3}, 1, weights[1]);
    assert_memory_equal(weights, "\x8e\xf4\xf4\x8e", 4);
}

static void chunks_cover_each_part_exactly(void **state)
{
    (void)state;
    struct lane lane = {5, {0, 1, -1, 3, 4}, {100, 1, 0, 34, 99}};
    assert_int_equal(lane_chunk_size(&lane), 34);
    for (int member = 0; member < 5; member++) {
        size_t covered = 0;
        for (int chunk = 0; chunk < lane_data_count(&lane); chunk++)
            covered += lane_stored(&lane, member, chunk, 0, 34);
        assert_int_equal(covered, lane.sizes[member]);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(any_symbols_up_to_the_parity_count_may_be_lost),
        cmocka_unit_test(the_coefficients_never_change),
        cmocka_unit_test(chunks_cover_each_part_exactly),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
