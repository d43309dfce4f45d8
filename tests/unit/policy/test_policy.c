#include "policy/bound.h"
#include "policy/interval.h"
#include "policy/looseness.h"
#include "policy/model.h"
#include "policy/simulation.h"
#include "tests/unit/unit.h"

#include <math.h>

#define assert_near(value, expected, slack) assert_true(fabs((value) - (expected)) <= (slack))

static const struct scheme TRADITIONAL = {120, 120, 0}, LOSSY = {25, 25, 0};

static void the_papers_worked_numbers(void **state)
{
    (void)state;
    assert_near(interval_young(4 * 3600, 18), 720, 1e-9);
    assert_near(model_overhead(TRADITIONAL, 3600), 0.4115, 1e-4);
    assert_near(model_max_extra_iterations(TRADITIONAL, LOSSY, 3600, 1.2), 500, 0.5);
    struct extra_iterations extra = model_stationary_extra(0.99998, 3941, 1e-4);
    assert_near(extra.low, 5.2, 0.01);
    assert_near(extra.high, 5.41, 0.01);
}

static void overheads_are_equal_at_theorem_1s_limit(void **state)
{
    (void)state;
    struct scheme lossy = LOSSY;
    lossy.delay = 1.2 * model_max_extra_iterations(TRADITIONAL, LOSSY, 3600, 1.2);
    assert_near(model_overhead(lossy, 3600), model_overhead(TRADITIONAL, 3600), 1e-12);
    assert_true(model_max_extra_iterations(LOSSY, TRADITIONAL, 3600, 1.2) < 0);
}

static void youngs_interval_is_the_models_best(void **state)
{
    (void)state;
    double best = interval_young(3600, 120), least = model_overhead(TRADITIONAL, 3600);
    assert_true(model_overhead_at(TRADITIONAL, 3600, best * 0.99) > least);
    assert_true(model_overhead_at(TRADITIONAL, 3600, best * 1.01) > least);
    assert_true(isinf(model_overhead(TRADITIONAL, 200)));
}

static void theorem_2_survives_a_long_solve(void **state)
{
    (void)state;
    assert_near(model_stationary_extra(0.5, 1e6, 1.0 / 1024).high, 1e6 - 10, 1e-6);
    assert_near(model_stationary_extra(0.5, 1e6, 0).high, 0, 0);
}

static void intervals(void **state)
{
    (void)state;
    struct interval young = {.kind = INTERVAL_YOUNG}, daly = {.kind = INTERVAL_DALY};
    assert_near(interval_seconds(young, 14400, 18), 720, 1e-9);
    assert_near(interval_seconds(daly, 14400, 18), 708.05, 1e-9);
    assert_near(interval_seconds(daly, 10, 20), 10, 0);
    assert_near(interval_seconds(young, 14400, 0), 60, 0);
    assert_near(interval_seconds(daly, 30, 0), 1.5, 1e-12);
    assert_near(interval_seconds((struct interval){INTERVAL_SECONDS, 900, 0}, 30, 0), 900, 0);
}

static void the_cost_follows_measurements(void **state)
{
    (void)state;
    double cost = interval_update_cost(0, 10);
    assert_near(cost, 10, 0);
    assert_near(interval_update_cost(cost, NAN), 10, 0);
    assert_near(interval_update_cost(cost, 20), 13, 1e-12);
}

static void check_bound(struct bound bound, struct vector_measures measures, enum codec_limit limit,
                        double expected)
{
    struct codec_request request = {.bound = -1};
    bound_apply(bound, &measures, &request);
    assert_int_equal(request.limit, limit);
    assert_near(request.bound, expected, 0);
}

static void bounds(void **state)
{
    (void)state;
    struct vector_measures known = {.range = 8, .step = 2, .residual_ratio = 1e-3};
    check_bound((struct bound){BOUND_ABS, 0.5}, known, LIMIT_ABSOLUTE, 0.5);
    check_bound((struct bound){BOUND_REL, 0.5}, known, LIMIT_ABSOLUTE, 4);
    check_bound((struct bound){BOUND_PWREL, 0.5}, known, LIMIT_POINTWISE, 0.5);
    check_bound((struct bound){BOUND_RESIDUAL, 0}, known, LIMIT_POINTWISE, 1e-3);
    check_bound((struct bound){BOUND_LOSSLESS, 1}, known, LIMIT_ABSOLUTE, 0);
    check_bound((struct bound){BOUND_AUTO, 0}, known, LIMIT_ABSOLUTE, 0.5);
    struct vector_measures early = {.range = 8, .step = 2, .residual_ratio = 7, .restarted = true};
    check_bound((struct bound){BOUND_AUTO, 0}, early, LIMIT_ABSOLUTE, 2);
    check_bound((struct bound){BOUND_RESIDUAL, 0}, early, LIMIT_POINTWISE, 0.1);
}

static void an_unknown_measure_means_lossless(void **state)
{
    (void)state;
    const double unknown[] = {0, NAN, INFINITY, -1};
    for (size_t i = 0; i < 4; i++) {
        struct vector_measures measures = {unknown[i], unknown[i], unknown[i], true, 1, 8};
        check_bound((struct bound){BOUND_AUTO, 0}, measures, LIMIT_ABSOLUTE, 0);
        check_bound((struct bound){BOUND_REL, 0.1}, measures, LIMIT_ABSOLUTE, 0);
        check_bound((struct bound){BOUND_RESIDUAL, 0}, measures, LIMIT_POINTWISE, 0);
    }
}

static void looseness_widens_auto_alone_and_never_to_the_whole_vector(void **state)
{
    (void)state;
    struct vector_measures measures = {.step = 2, .restarted = true, .rms = 1e6, .looseness = 8};
    check_bound((struct bound){BOUND_AUTO, 0}, measures, LIMIT_ABSOLUTE, 16);
    check_bound((struct bound){BOUND_ABS, 0.5}, measures, LIMIT_ABSOLUTE, 0.5);
    measures.rms = 400;
    check_bound((struct bound){BOUND_AUTO, 0}, measures, LIMIT_ABSOLUTE, 4);
    measures.rms = 10;
    check_bound((struct bound){BOUND_AUTO, 0}, measures, LIMIT_ABSOLUTE, 2);
}

static void a_slower_disk_gets_a_looser_bound(void **state)
{
    (void)state;
    for (unsigned kind = 0; kind < 4; kind++) {
        struct checkpoint_costs costs = {1, 0.1, 0.01, 1, 5, kind & 1, kind & 2};
        double last = looseness_choose(&costs, 3600);
        assert_near(last, 1, 0);
        for (int doubling = 0; doubling < 15; doubling++) {
            costs.writing *= 2;
            assert_true(looseness_choose(&costs, 3600) >= last);
            last = looseness_choose(&costs, 3600);
        }
        assert_near(last, MOST_LOOSENESS, 0);
    }
}

static void a_looser_bound_has_to_pay(void **state)
{
    (void)state;
    const struct checkpoint_costs slow_disk = {1, 0.1, 10, 1, 1, true, true};
    assert_true(looseness_choose(&slow_disk, 3600) > 1);
    struct checkpoint_costs slow_iterations = slow_disk, exact_bytes = slow_disk;
    slow_iterations.iteration = 100;
    exact_bytes.lossy_share = 0;
    assert_near(looseness_choose(&slow_iterations, 3600), 1, 0);
    assert_near(looseness_choose(&exact_bytes, 3600), 1, 0);
    assert_near(looseness_choose(&slow_disk, 1e-3), 1, 0);
}

/* Daly's exact expected time for a stretch of work and the checkpoint that ends it. */
static void the_simulation_agrees_with_the_exact_formula(void **state)
{
    (void)state;
    struct simulation simulation = {
        .scheme = {120, 200, 0}, .interval = 900, .launch = 100, .solve = 900e3, .mtti = 3600};
    double segment = 3600 * exp(300 / 3600.0) * expm1(1020 / 3600.0);
    struct estimate estimate = simulation_run(&simulation, 300, 1);
    assert_near(estimate.overhead, segment / 900 - 1, 2 * estimate.margin);
    assert_true(estimate.margin > 0 && estimate.margin < 0.003);
    assert_true(simulation_run(&simulation, 300, 1).overhead == estimate.overhead);
    assert_true(simulation_run(&simulation, 300, 2).overhead != estimate.overhead);
}

static void the_simulation_knows_the_ends_of_a_solve(void **state)
{
    (void)state;
    struct simulation safe = {.scheme = {10, 10, 0}, .interval = 100, .solve = 300, .mtti = 1e30};
    assert_near(simulation_run(&safe, 2, 1).overhead, 20.0 / 300, 1e-12);
    struct simulation unsaved = {.scheme = {10, 99, 0}, .interval = 200, .solve = 100, .mtti = 100};
    assert_near(simulation_run(&unsaved, 40000, 1).overhead, expm1(1) - 1, 0.02);
    unsaved.mtti = 1;
    assert_true(isinf(simulation_run(&unsaved, 2, 1).overhead));
}

static void a_delay_and_a_background_write_are_lost_at_each_failure(void **state)
{
    (void)state;
    struct simulation late = {.scheme = {0, 0, 50}, .interval = 60, .solve = 1e6, .mtti = 1e4};
    assert_near(simulation_run(&late, 100, 1).overhead, (50 + 30) / 1e4, 4e-4);
    late.background = 100;
    assert_near(simulation_run(&late, 100, 1).overhead, (50 + 50 + 100) / 1e4, 1e-3);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_papers_worked_numbers),
        cmocka_unit_test(overheads_are_equal_at_theorem_1s_limit),
        cmocka_unit_test(youngs_interval_is_the_models_best),
        cmocka_unit_test(theorem_2_survives_a_long_solve),
        cmocka_unit_test(intervals),
        cmocka_unit_test(the_cost_follows_measurements),
        cmocka_unit_test(bounds),
        cmocka_unit_test(an_unknown_measure_means_lossless),
        cmocka_unit_test(looseness_widens_auto_alone_and_never_to_the_whole_vector),
        cmocka_unit_test(a_slower_disk_gets_a_looser_bound),
        cmocka_unit_test(a_looser_bound_has_to_pay),
        cmocka_unit_test(the_simulation_agrees_with_the_exact_formula),
        cmocka_unit_test(the_simulation_knows_the_ends_of_a_solve),
        cmocka_unit_test(a_delay_and_a_background_write_are_lost_at_each_failure),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
