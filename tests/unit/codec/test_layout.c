/* Grids, ghost layers and the type of raw memory are found, and boxes cover any array. */
#include "tests/unit/codec/round_trip.h"

static const struct codec_request CLOSE = {.type = VALUE_F64, .bound = 1e-7};
static const struct codec_request MEMORY = {.kind = CODEC_LOSSLESS};

static struct shape found_shape(struct codec_request request, const void *values, size_t count)
{
    struct bytes out = {0};
    struct codec_header header = {0};
    assert_true(codec_encode(&request, values, count, &out, NULL));
    assert_true(codec_describe(out.data, out.size, &header, NULL));
    bytes_free(&out);
    return header.shape;
}

static void assert_shape(struct shape found, struct shape expected)
{
    if (memcmp(&found, &expected, sizeof found) != 0)
        fail_msg("found %zu %zu %zu %zu for %zu %zu %zu %zu", found.axis[0], found.axis[1],
                 found.axis[2], found.axis[3], expected.axis[0], expected.axis[1], expected.axis[2],
                 expected.axis[3]);
}

static void grids_of_any_sides_are_found(void **state)
{
    (void)state;
    for (uint64_t seed = 0; seed < 100; seed++) {
        uint64_t random = seed;
        size_t axes = seed % 10 ? 2 + (seed % 3 > 0) : 1;
        struct shape shape = {0};
        for (size_t axis = 0; axis < axes; axis++)
            shape.axis[axis] = 16 + next_random(&random) % (size_t[]){20000, 200, 32}[axes - 1];
        double *values = smooth_grid(shape, 1e-6);
        assert_shape(found_shape(CLOSE, values, shape_product(&shape)), shape);
        free(values);
    }
}

static void noise_has_no_grid_and_a_given_shape_wins(void **state)
{
    (void)state;
    struct codec_request request = CLOSE;
    double *values = smooth_grid((struct shape){{30, 40, 20}}, 1e6);
    assert_shape(found_shape(request, values, 24000), (struct shape){{24000}});
    request.shape = (struct shape){{2, 3, 400, 10}};
    assert_shape(found_shape(request, values, 24000), request.shape);
    request.shape.axis[3] = 11;
    assert_shape(found_shape(request, values, 24000), (struct shape){{24000}});
    free(values);
}

static void a_shape_of_tiny_grids_still_compresses(void **state)
{
    (void)state;
    struct codec_request request = CLOSE;
    request.shape = (struct shape){{2, 2, 2, 4000}};
    double *values = smooth_grid((struct shape){{32000}}, 0);
    assert_ratio_above(round_trip(request, values, 32000), 5);
    free(values);
}

static void unknowns_of_a_point_are_coded_apart(void **state)
{
    (void)state;
    enum { POINTS = 30 * 26 * 21 };
    double *one = smooth_grid((struct shape){{30, 26, 21}}, 0);
    double alone = round_trip(CLOSE, one, POINTS).ratio;
    static double values[5 * POINTS];
    for (size_t unknowns = 2; unknowns <= 5; unknowns++) {
        for (size_t i = 0; i < unknowns * POINTS; i++) {
            size_t unknown = i % unknowns, point = i / unknowns;
            values[i] = one[unknown % 2 ? POINTS - 1 - point : point] + (double)unknown;
        }
        struct outcome outcome = round_trip(CLOSE, values, unknowns * POINTS);
        assert_shape(outcome.header.shape, (struct shape){{unknowns, 30, 26, 21}});
        assert_ratio_above(outcome, 0.85 * alone);
        if (unknowns == 2) {
            outcome = round_trip(lossy(VALUE_C128, LIMIT_ABSOLUTE, CLOSE.bound), values, POINTS);
            assert_shape(outcome.header.shape, (struct shape){{30, 26, 21}});
            assert_ratio_above(outcome, 0.85 * alone);
        }
    }
    free(one);
}

static void ghost_layers_cost_little(void **state)
{
    (void)state;
    const struct shape inner = {{32, 30, 10}};
    double *interior = smooth_grid(inner, 0);
    size_t bare = round_trip(CLOSE, interior, shape_product(&inner)).size;
    for (size_t ghosts = 1; ghosts <= 3; ghosts++) {
        struct shape outer = {{32 + 2 * ghosts, 30 + 2 * ghosts, 10 + 2 * ghosts}};
        double *values = calloc(shape_product(&outer), sizeof *values);
        for (size_t z = 0; values && z < 10; z++)
            for (size_t y = 0; y < 30; y++)
                memcpy(values + ((z + ghosts) * outer.axis[1] + y + ghosts) * outer.axis[0] +
                           ghosts,
                       interior + (z * 30 + y) * 32, 32 * sizeof *values);
        struct outcome outcome = round_trip(CLOSE, values, shape_product(&outer));
        assert_shape(outcome.header.shape, outer);
        assert_in_range(outcome.size, bare, bare + 80);
        free(values);
    }
    free(interior);
}

static void a_grid_is_found_in_memory_that_holds_more(void **state)
{
    (void)state;
    enum { COUNT = 50 * 45 * 30, SIZE = COUNT * 8 };
    static uint8_t memory[SIZE + 2000];
    for (int single = 0; single < 2; single++) {
        double *values = smooth_grid((struct shape){{50, 45, 30}}, 0);
        if (single)
            narrow(values, COUNT);
        double typed = round_trip(lossy(single ? VALUE_F32 : VALUE_F64, 0, 0), values, COUNT).ratio;
        assert_true(typed > 1.7);
        for (size_t offset = 0; offset < 8; offset++) {
            memset(memory, 0, sizeof memory);
            memcpy(memory + offset, values, SIZE >> single);
            assert_ratio_above(round_trip(MEMORY, memory, (SIZE >> single) + offset * 211),
                               0.85 * typed);
        }
        free(values);
    }
}

static void memory_of_many_kinds_is_stored_as_well_as_its_parts(void **state)
{
    (void)state;
    enum { PART = 1 << 19, PARTS = 7 };
    static uint8_t memory[PARTS][PART];
    static const double least_ratios[PARTS] = {1.7, 50, 4, 1000, 0.99, 2, 50};
    double *smooth = smooth_grid((struct shape){{64, 32, 32}}, 0);
    double *floats = smooth_grid((struct shape){{64, 64, 32}}, 0);
    narrow(floats, PART / sizeof(float));
    memcpy(memory[0], smooth, PART);
    memcpy(memory[5], floats, PART);
    uint64_t random = 4, pointer = 0x55d0c0a01000;
    for (size_t at = 0; at < PART; at += 8) {
        memcpy(memory[1] + at, (uint32_t[]){at / 28 + 1000, at / 28 + 1064}, 8);
        pointer += 16 * (1 + next_random(&random) % 8);
        memcpy(memory[2] + at, &pointer, 8);
        memcpy(memory[4] + at, &(uint64_t){next_random(&random)}, 8);
        memcpy(memory[6] + at, &(double){at % 56 ? -1.0 / 3 : 6.1}, 8);
    }
    size_t parts = 0;
    for (int part = 0; part < PARTS; part++) {
        struct outcome outcome = round_trip(MEMORY, memory[part], PART);
        assert_ratio_above(outcome, least_ratios[part]);
        parts += outcome.size;
    }
    assert_in_range(round_trip(MEMORY, memory, sizeof memory).size, 1, parts + parts / 20);
    free(smooth);
    free(floats);
}

static void arrays_of_many_boxes_with_and_without_threads(void **state)
{
    (void)state;
    static const struct shape shapes[] = {
        {{200001}}, {{530, 510}}, {{190, 185, 10}}, {{3, 2, 40000}}};
    for (size_t i = 0; i < COUNT_OF(shapes); i++) {
        struct codec_request request = CLOSE;
        request.shape = shapes[i];
        size_t count = shape_product(&shapes[i]);
        double *values = smooth_grid(shapes[i], 1e-6);
        struct outcome alone = round_trip(request, values, count);
        request.threads = 2;
        struct outcome two = round_trip(request, values, count);
        request.threads = 100;
        assert_int_equal(round_trip(request, values, count).stream_hash, two.stream_hash);
        assert_ratio_above(two, 0.95 * alone.ratio);
        round_trip((struct codec_request){.threads = 3}, (uint8_t *)values + 1, 8 * count - 1);
        free(values);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(grids_of_any_sides_are_found),
        cmocka_unit_test(noise_has_no_grid_and_a_given_shape_wins),
        cmocka_unit_test(a_shape_of_tiny_grids_still_compresses),
        cmocka_unit_test(unknowns_of_a_point_are_coded_apart),
        cmocka_unit_test(ghost_layers_cost_little),
        cmocka_unit_test(a_grid_is_found_in_memory_that_holds_more),
        cmocka_unit_test(memory_of_many_kinds_is_stored_as_well_as_its_parts),
        cmocka_unit_test(arrays_of_many_boxes_with_and_without_threads),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
