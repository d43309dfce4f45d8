/* Which site of a made-up loop asks to be the boundary, and when. */
#include "mpiwrap/boundary.h"
#include "tests/unit/unit.h"

enum { NEVER = 0, LONG_LOOP = 5000 };

static const struct group world = {.size = 4}, half = {.size = 2};

static struct site *new_site(const struct group *group, bool synchronises)
{
    static uint64_t hash;
    struct site *site = sites_with_hash(++hash);
    site->group = group;
    site->synchronises = synchronises;
    site->wanted = true;
    return site;
}

static int leave_no_boundary(void **state)
{
    (void)state;
    boundary_elect(NULL, 0);
    return 0;
}

/* Runs a loop over the collectives until one challenges. Returns that iteration, and elects it. */
static int run_until_elected(struct site *const *body, size_t calls, bool ends_iteration)
{
    for (int iteration = 1; iteration <= LONG_LOOP; iteration++) {
        for (size_t i = 0; i < calls; i++) {
            boundary_observe_collective(body[i], ends_iteration);
            if (boundary_is_challenged_by(body[i])) {
                boundary_elect(body[i], (uint64_t)iteration);
                return iteration;
            }
        }
    }
    return NEVER;
}

static void the_first_site_to_recur_wins_and_stays(void **state)
{
    (void)state;
    struct site *body[] = {new_site(&world, true), new_site(&world, true)};
    assert_int_equal(run_until_elected(body, 2, false), 4);
    assert_ptr_equal(boundary_site(), body[0]);
    assert_int_equal(run_until_elected(body, 2, false), NEVER);
    assert_int_equal(boundary_iteration(), 4 + LONG_LOOP);
}

static void a_set_up_loop_gives_way(void **state)
{
    (void)state;
    struct site *set_up = new_site(&world, true), *solve = new_site(&world, true);
    assert_int_equal(run_until_elected(&set_up, 1, false), 4);
    assert_int_equal(run_until_elected(&solve, 1, false), 4);
    assert_ptr_equal(boundary_site(), solve);
}

static void a_burst_is_no_iteration(void **state)
{
    (void)state;
    struct site *norm = new_site(&world, true), *dot = new_site(&world, true);
    struct site *body[] = {dot, dot, dot, norm};
    assert_int_equal(run_until_elected(body, 4, false), 4);
    assert_ptr_equal(boundary_site(), norm);
}

static void unless_a_library_says_so(void **state)
{
    (void)state;
    struct site *cycle = new_site(&world, true), *monitor = new_site(&world, true);
    struct site *body[] = {monitor, monitor, monitor, cycle};
    assert_int_equal(run_until_elected(body, 4, true), 2);
    assert_ptr_equal(boundary_site(), monitor);
}

static void a_loop_on_more_ranks_takes_over(void **state)
{
    (void)state;
    struct site *body[] = {new_site(&half, true), new_site(&world, true)};
    run_until_elected(body, 2, false);
    assert_ptr_equal(boundary_site(), body[0]);
    assert_int_not_equal(run_until_elected(body, 2, false), NEVER);
    assert_ptr_equal(boundary_site(), body[1]);
    assert_int_equal(run_until_elected(body, 2, false), NEVER);
}

static void a_site_that_the_registration_rules_out_never_wins(void **state)
{
    (void)state;
    struct site *site = new_site(&world, true);
    site->wanted = false;
    assert_int_equal(run_until_elected(&site, 1, false), NEVER);
}

static void without_collectives_the_last_call_of_the_body_asks(void **state)
{
    (void)state;
    struct site *send = new_site(&world, false), *receive = new_site(&world, false);
    for (int iteration = 1; iteration <= 32; iteration++) {
        assert_false(boundary_observe_quiet(send, false));
        assert_int_equal(boundary_observe_quiet(receive, false), iteration == 32);
    }
}

static void a_position_survives_its_record(void **state)
{
    (void)state;
    struct site *site = new_site(&world, true);
    run_until_elected(&site, 1, false);
    struct bytes record = {0};
    position_put(&record, boundary_position(site));
    struct reader in = reader_of(record.data, record.size);
    struct position position = position_read(&in);
    bytes_free(&record);
    assert_false(boundary_has_passed(position));
    boundary_observe_collective(site, false);
    assert_true(boundary_has_passed(position));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_setup(the_first_site_to_recur_wins_and_stays, leave_no_boundary),
        cmocka_unit_test_setup(a_set_up_loop_gives_way, leave_no_boundary),
        cmocka_unit_test_setup(a_burst_is_no_iteration, leave_no_boundary),
        cmocka_unit_test_setup(unless_a_library_says_so, leave_no_boundary),
        cmocka_unit_test_setup(a_loop_on_more_ranks_takes_over, leave_no_boundary),
        cmocka_unit_test_setup(a_site_that_the_registration_rules_out_never_wins,
                               leave_no_boundary),
        cmocka_unit_test_setup(without_collectives_the_last_call_of_the_body_asks,
                               leave_no_boundary),
        cmocka_unit_test_setup(a_position_survives_its_record, leave_no_boundary),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
