#include "store/ledger.h"
#include "tests/unit/unit.h"

enum { PROBLEM = 1, OTHER_PROBLEM = 2 };

static struct record complete(uint64_t sequence, unsigned levels)
{
    return (struct record){PROBLEM, {sequence, 9}, .sent = levels, .whole = levels};
}

/* A bit for each sequence number. */
static unsigned held(const struct ledger *ledger, uint64_t problem)
{
    unsigned set = 0;
    for (uint64_t sequence = 0; sequence < 32; sequence++)
        if (ledger_find(ledger, problem, (struct checkpoint_id){sequence, 9}))
            set |= 1U << sequence;
    return set;
}

static void levels_take_turns(void **state)
{
    (void)state;
    struct store_options options = {.every = {1, 2, 4, 8}};
    assert_int_equal(levels_due(&options, 3), AT_LOCAL);
    assert_int_equal(levels_due(&options, 6), AT_LOCAL | AT_PARTNER);
    assert_int_equal(levels_due(&options, 12), AT_NODES);
    assert_int_equal(levels_due(&options, 0), AT_NODES | AT_SHARED);
    options = (struct store_options){.every = {0, 0, 3, 2}};
    assert_int_equal(levels_due(&options, 1), AT_SHARED);
    assert_int_equal(levels_due(&options, 3), AT_LOCAL | AT_RS);
}

static void a_rare_level_outlives_frequent_ones(void **state)
{
    (void)state;
    struct ledger ledger = {0};
    for (uint64_t sequence = 1; sequence <= 20; sequence++) {
        ledger_note(&ledger, complete(sequence, AT_LOCAL | (sequence % 6 ? 0 : AT_SHARED)));
        ledger_retire(&ledger, PROBLEM, 2);
    }
    assert_int_equal(held(&ledger, PROBLEM), 1 << 12 | 1 << 18 | 1 << 19 | 1 << 20);
    assert_int_equal(ledger_find(&ledger, PROBLEM, (struct checkpoint_id){18, 9})->sent, AT_SHARED);
    bytes_free(&ledger.records);
}

static void a_damaged_checkpoint_stays_until_a_better_one_is_complete(void **state)
{
    (void)state;
    struct ledger ledger = {0};
    ledger_note(&ledger, complete(1, AT_SHARED));
    ledger_note(&ledger, (struct record){PROBLEM, {2, 9}, .sent = AT_SHARED});
    ledger_note(&ledger, (struct record){PROBLEM, {3, 9}, .sent = AT_SHARED, .unfinished = true});
    ledger_note(&ledger,
                (struct record){OTHER_PROBLEM, {3, 9}, .sent = AT_SHARED, .unfinished = true});
    ledger_prune(&ledger, PROBLEM);
    assert_int_equal(held(&ledger, PROBLEM), 1 << 1 | 1 << 2);
    ledger_note(&ledger, complete(4, AT_SHARED));
    ledger_retire(&ledger, PROBLEM, 2);
    assert_int_equal(held(&ledger, PROBLEM), 1 << 1 | 1 << 4);
    assert_int_equal(held(&ledger, OTHER_PROBLEM), 1 << 3);
    assert_true(ledger_is_spent(&ledger, OTHER_PROBLEM) && !ledger_is_spent(&ledger, PROBLEM));
    bytes_free(&ledger.records);
}

static void set_aside_ones_push_no_good_one_out(void **state)
{
    (void)state;
    struct ledger ledger = {0};
    for (uint64_t sequence = 1; sequence <= 6; sequence++) {
        struct record record = complete(sequence, AT_SHARED);
        record.aside = sequence > 1 && sequence < 6;
        ledger_note(&ledger, record);
    }
    ledger_retire(&ledger, PROBLEM, 2);
    assert_int_equal(held(&ledger, PROBLEM), 1 << 1 | 1 << 4 | 1 << 5 | 1 << 6);
    bytes_free(&ledger.records);
}

static void a_large_job_shares_one_file_unless_told_otherwise(void **state)
{
    (void)state;
    static struct store_options options;
    options.shared_files = SHARED_FILES_AUTO;
    assert_false(shares_one_file(&options, 256));
    assert_true(shares_one_file(&options, 257));
    options.shared_files = SHARED_FILES_PER_RANK;
    assert_false(shares_one_file(&options, 100000));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(levels_take_turns),
        cmocka_unit_test(a_large_job_shares_one_file_unless_told_otherwise),
        cmocka_unit_test(a_rare_level_outlives_frequent_ones),
        cmocka_unit_test(a_damaged_checkpoint_stays_until_a_better_one_is_complete),
        cmocka_unit_test(set_aside_ones_push_no_good_one_out),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
