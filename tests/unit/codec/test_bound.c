/* The error bound holds for every value, whatever the values are. */
#include <float.h>
#include <math.h>

#include "tests/unit/codec/round_trip.h"

static const struct shape GRID = {{24, 20, 18}};
enum { COUNT = 24 * 20 * 18 };

/* As doubles and as floats, under both limits. */
static void check_all_ways(const double *values, size_t count, double absolute, double pointwise)
{
    uint8_t *floats = tight_copy(values, count * sizeof *values);
    narrow(floats, count);
    round_trip(lossy(VALUE_F64, LIMIT_ABSOLUTE, absolute), values, count);
    round_trip(lossy(VALUE_F64, LIMIT_POINTWISE, pointwise), values, count);
    round_trip(lossy(VALUE_F32, LIMIT_ABSOLUTE, absolute), floats, count);
    round_trip(lossy(VALUE_F32, LIMIT_POINTWISE, pointwise), floats, count);
    free(floats);
}

static void values_on_the_edges_of_bins(void **state)
{
    (void)state;
    static const double bounds[] = {0.5, 0.1, 1e-3, 0x1p-20};
    static double values[COUNT];
    uint64_t random = 1;
    for (size_t b = 0; b < COUNT_OF(bounds); b++) {
        /* Multiples of the bound, and of half the step that the encoder takes for it. */
        for (int of_step = 0; of_step < 2; of_step++) {
            for (size_t i = 0; i < COUNT; i++) {
                uint64_t bits = next_random(&random);
                double edge = (double)(bits % 41) * bounds[b] * (1 - of_step * 0x1p-20);
                values[i] = bits >> 62 ? nextafter(edge, bits >> 63 ? INFINITY : -INFINITY) : edge;
            }
            check_all_ways(values, COUNT, bounds[b], bounds[b]);
        }
    }
}

static void non_finite_values_come_back_and_spoil_no_neighbour(void **state)
{
    (void)state;
    static const uint64_t doubles[] = {0x7ff0000000000000, 0xfff0000000000000, 0x7ff8000000000000,
                                       0xfff8000000001234, 0x7ff0000000000001};
    static const uint32_t floats[] = {0x7f800000, 0xff800000, 0x7fc00000, 0xffc01234, 0x7f800001};
    for (int way = 0; way < 6; way++) {
        bool single = way % 2;
        struct codec_request request =
            lossy(single ? VALUE_F32 : VALUE_F64, way / 2 % 2, way < 4 ? 1e-4 : 0);
        uint8_t *values = (uint8_t *)smooth_grid(GRID, 0);
        if (single)
            narrow(values, COUNT);
        struct outcome clean = round_trip(request, values, COUNT);
        for (size_t i = 0; i < 10; i++)
            copy_value(values + i * 811 * value_size(request.type),
                       single ? (const void *)&floats[i % 5] : &doubles[i % 5], single);
        assert_ratio_above(round_trip(request, values, COUNT), clean.ratio / 2);
        free(values);
    }
}

static void a_mask_of_fill_values_stays_cheap(void **state)
{
    (void)state;
    static const double fills[] = {NAN, 9.96921e36};
    for (size_t fill = 0; fill < COUNT_OF(fills); fill++) {
        double *values = smooth_grid(GRID, 0);
        for (size_t i = 0; i < COUNT; i++)
            values[i] = i % 24 + i / 24 % 20 < 15 ? fills[fill] : values[i];
        assert_ratio_above(round_trip(lossy(VALUE_F64, LIMIT_ABSOLUTE, 1e-4), values, COUNT), 5);
        free(values);
    }
}

static void every_length_to_300(void **state)
{
    (void)state;
    double *values = smooth_grid((struct shape){{600}}, 1e-3);
    for (size_t count = 0; count <= 300; count++) {
        check_all_ways(values, count, 1e-3, 1e-2);
        round_trip(lossy(VALUE_C128, LIMIT_ABSOLUTE, 1e-3), values, count);
        round_trip(lossy(VALUE_F64, LIMIT_ABSOLUTE, 0), values, count);
        for (enum codec_kind kind = CODEC_LOSSY; kind <= CODEC_NONE; kind++)
            round_trip((struct codec_request){.kind = kind, .bound = 1}, values, count);
    }
    free(values);
}

static void bounds_from_infinity_to_zero(void **state)
{
    (void)state;
    static const double bounds[] = {INFINITY, DBL_MAX,      10,    1,     1e-6,  1e-7,
                                    3e-8,     1e-12,        1e-15, 1e-16, 1e-17, 1e-30,
                                    1e-300,   DBL_TRUE_MIN, 0};
    double *values = smooth_grid(GRID, 1e-9);
    double exact = round_trip(lossy(VALUE_F64, LIMIT_ABSOLUTE, 0), values, COUNT).ratio;
    for (size_t i = 0; i < COUNT_OF(bounds); i++) {
        check_all_ways(values, COUNT, bounds[i], bounds[i]);
        for (enum codec_limit limit = LIMIT_ABSOLUTE; limit <= LIMIT_POINTWISE; limit++)
            assert_ratio_above(round_trip(lossy(VALUE_F64, limit, bounds[i]), values, COUNT),
                               0.9 * exact);
    }
    free(values);
}

static void constants_ramps_and_noise(void **state)
{
    (void)state;
    static double values[COUNT];
    static const double least_ratios[] = {1000, 1000, 200, 5};
    uint64_t random = 2;
    for (int kind = 0; kind < 4; kind++) {
        for (size_t i = 0; i < COUNT; i++)
            values[i] = kind < 2    ? kind * -3.7
                        : kind == 2 ? 0.37 * (double)i
                                    : next_uniform(&random);
        check_all_ways(values, COUNT, 1e-3, 1e-3);
        assert_ratio_above(round_trip(lossy(VALUE_F64, LIMIT_ABSOLUTE, 1e-3), values, COUNT),
                           least_ratios[kind]);
    }
}

static void zeros_and_signs_stay_under_a_pointwise_bound(void **state)
{
    (void)state;
    static const double bounds[] = {1e-4, 0.9, 5};
    uint64_t random = 3;
    for (unsigned one_in = 2; one_in <= 200; one_in *= 10) {
        double *values = smooth_grid(GRID, 0.1);
        for (size_t i = 0; i < COUNT; i++)
            values[i] *= next_random(&random) % one_in == 0; /* leaves zeros of both signs */
        for (size_t i = 0; i < COUNT_OF(bounds); i++)
            check_all_ways(values, COUNT, bounds[i], bounds[i]);
        free(values);
    }
}

static void the_least_and_the_greatest_magnitudes(void **state)
{
    (void)state;
    static const double scales[] = {1e-290, 1e-305, 1e-308, 1e-315, 1e-320, 5e-324,
                                    1e-38,  1e-42,  3e38,   1e300,  1e308,  DBL_MAX};
    for (size_t s = 0; s < COUNT_OF(scales); s++) {
        for (int rough = 0; rough < 2; rough++) {
            double *values = smooth_grid((struct shape){{20, 12, 9}}, 0);
            uint64_t random = s;
            for (size_t i = 0; i < 2160; i++)
                values[i] = scales[s] * (rough ? next_uniform(&random) : values[i]);
            values[1000] = scales[s];
            values[1001] = -scales[s];
            check_all_ways(values, 2160, scales[s] * 1e-3, 1e-3);
            check_all_ways(values, 2160, scales[s], 0.5);
            round_trip(lossy(VALUE_F64, LIMIT_ABSOLUTE, 0), values, 2160);
            free(values);
        }
    }
}

static void damage(uint8_t *values, size_t size, uint64_t *random)
{
    static const size_t shares[] = {0, 0, 1000, 30, 1};
    size_t one_in = shares[next_random(random) % COUNT_OF(shares)];
    for (size_t i = 0; one_in && i <= size / 8 / one_in; i++) {
        size_t at = next_random(random) % size, run = smaller(size - at, next_random(random) % 16);
        for (bool clear = next_random(random) % 2; run-- > 0;)
            values[at + run] = clear ? 0 : (uint8_t)next_random(random);
    }
}

static void random_shapes_types_bounds_and_damage(void **state)
{
    (void)state;
    for (uint64_t seed = 0; seed < 300; seed++) {
        uint64_t random = seed;
        size_t axes = 1 + next_random(&random) % 4,
               longest = (size_t[]){40000, 150, 34, 11}[axes - 1];
        struct shape shape = {0};
        for (size_t axis = 0; axis < axes; axis++)
            shape.axis[axis] = 1 + next_random(&random) % longest;
        struct codec_request request =
            lossy(VALUE_F32 + next_random(&random) % 4, next_random(&random) % 2, 0);
        request.bound = seed % 7 ? ldexp(1.3, -(int)(next_random(&random) % 56)) : 0;
        request.shape = seed % 3 ? shape : (struct shape){0};
        size_t count = shape_product(&shape);
        shape.axis[0] *= request.type >= VALUE_C64 ? 2 : 1;
        double *values = smooth_grid(shape, ldexp(1, -(int)(next_random(&random) % 60)));
        if (is_single(request.type))
            narrow(values, shape_product(&shape));
        damage((uint8_t *)values, count * value_size(request.type), &random);
        round_trip(request, values, count);
        free(values);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(values_on_the_edges_of_bins),
        cmocka_unit_test(non_finite_values_come_back_and_spoil_no_neighbour),
        cmocka_unit_test(a_mask_of_fill_values_stays_cheap),
        cmocka_unit_test(every_length_to_300),
        cmocka_unit_test(bounds_from_infinity_to_zero),
        cmocka_unit_test(constants_ramps_and_noise),
        cmocka_unit_test(zeros_and_signs_stay_under_a_pointwise_bound),
        cmocka_unit_test(the_least_and_the_greatest_magnitudes),
        cmocka_unit_test(random_shapes_types_bounds_and_damage),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
