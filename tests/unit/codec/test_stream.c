/* The format is pinned, damage is an error, and the caller's floating-point state is left alone. */
#include <fenv.h>
#include <inttypes.h>
#include <math.h>
#ifdef __x86_64__
#include <xmmintrin.h>
#endif

#include "tests/unit/codec/round_trip.h"

/* None of these streams holds a zstd frame, which would vary with that library's version. If
 * `decoded` changes for the same `stream`, old checkpoints are misread: raise the format version.
 */
static const struct golden {
    struct codec_request request;
    struct shape grid; /* of real numbers */
    double noise;
    uint64_t stream, decoded;
} GOLDEN[] = {
    {{.type = VALUE_F64, .bound = 1e-4}, {{40, 36, 21}}, 0, 0xddbf3a57fd0cc4a3, 0xdc591f7a3ce37e38},
    {{.type = VALUE_F64, .bound = 1e-9},
     {{33, 47, 18}},
     1e-8,
     0xea904843453f55fa,
     0x14139b4858919efc},
    {{.type = VALUE_F64, .limit = LIMIT_POINTWISE, .bound = 1e-4},
     {{130, 77}},
     1e-5,
     0xe1447b134110ca81,
     0xfe5d9df2a398ead4},
    {{.type = VALUE_F32, .bound = 1e-3}, {{5000}}, 1e-2, 0x631271c4627595a1, 0xce3973dd576f3c48},
    {{.type = VALUE_C64, .limit = LIMIT_POINTWISE, .bound = 1e-2},
     {{40, 20, 9}},
     0,
     0xae6ace58b4800aa5,
     0x6b716972208c96ef},
    {{.kind = CODEC_LOSSLESS, .type = VALUE_F32},
     {{31, 17, 12}},
     0,
     0x7b74b4f0f77870c1,
     0x422f6b69bc9fa0bf},
    {{.kind = CODEC_LOSSLESS, .type = VALUE_BYTES},
     {{32, 32, 20}},
     0,
     0xd654b81798f14673,
     0xc2aae9901a6edfc8},
    {{.kind = CODEC_NONE, .type = VALUE_C128}, {{10}}, 0, 0x7464ac1d706ccf14, 0x75aa4e3292b8aa2a},
};

static double *golden_values(const struct golden *golden, size_t *count)
{
    size_t numbers = shape_product(&golden->grid);
    double *values = smooth_grid(golden->grid, golden->noise);
    bool single = is_single(golden->request.type);
    if (single)
        narrow(values, numbers);
    *count = numbers * (single ? sizeof(float) : sizeof(double)) / value_size(golden->request.type);
    return values;
}

static void golden_checksums(void **state)
{
    (void)state;
    size_t changed = 0;
    for (size_t i = 0, count; i < COUNT_OF(GOLDEN); i++) {
        double *values = golden_values(&GOLDEN[i], &count);
        struct outcome outcome = round_trip(GOLDEN[i].request, values, count);
        if (outcome.stream_hash != GOLDEN[i].stream || outcome.decoded_hash != GOLDEN[i].decoded) {
            print_error("row %zu gives 0x%016" PRIx64 ", 0x%016" PRIx64 "\n", i,
                        outcome.stream_hash, outcome.decoded_hash);
            changed++;
        }
        free(values);
    }
    assert_int_equal(changed, 0);
}

static void assert_refused(const void *stream, size_t size, size_t values_size, const char *words)
{
    struct error error;
    void *values = malloc(values_size);
    assert_false(codec_decode(stream, size, values, values_size, &error));
    if (!strstr(error.text, words))
        fail_msg("\"%s\" does not say \"%s\"", error.text, words);
    free(values);
}

static void any_changed_or_missing_byte_is_an_error(void **state)
{
    (void)state;
    double *values = smooth_grid((struct shape){{12, 10}}, 0);
    for (enum codec_kind kind = CODEC_LOSSY; kind <= CODEC_NONE; kind++) {
        struct bytes out = {0};
        struct codec_request request = {.kind = kind, .type = VALUE_F64, .bound = 1e-6};
        assert_true(codec_encode(&request, values, 120, &out, NULL));
        assert_refused(out.data, out.size, 952, "holds 960 bytes of values, not 952");
        for (size_t at = 0; at < out.size; at++) {
            assert_refused(out.data, at, 960, at < 3 ? "not a stream" : "cut short");
            out.data[at] ^= 0x10;
            assert_refused(out.data, out.size, 960,
                           at < 2    ? "not a stream"
                           : at == 2 ? "version 17"
                                     : "damaged");
            out.data[at] ^= 0x10;
        }
        bytes_free(&out);
    }
    free(values);
}

/* With a fresh checksum the decoder proper meets the damage. It may not notice all of it, but every
 * set of kernels must come to the same verdict. */
static void damage_behind_a_valid_checksum_does_no_harm(void **state)
{
    (void)state;
    uint64_t random = 5;
    size_t refused = 0, trials = 0;
    for (size_t i = 0, count; i < COUNT_OF(GOLDEN); i++) {
        double *values = golden_values(&GOLDEN[i], &count);
        size_t size = count * value_size(GOLDEN[i].request.type);
        uint8_t *decoded = tight_copy(values, size);
        struct bytes sound = {0};
        assert_true(codec_encode(&GOLDEN[i].request, values, count, &sound, NULL));
        for (int trial = 0; trial < 40; trial++, trials++) {
            struct bytes out = {0};
            bytes_put(&out, sound.data, sound.size - STREAM_CHECKSUM_SIZE);
            out.data[next_random(&random) % (trial % 2 ? out.size : smaller(out.size, 250))] ^=
                1 << trial % 8;
            stream_seal(&out, 0);
            uint8_t *stream = tight_copy(out.data, out.size);
            bool accepted = codec_decode(stream, out.size, decoded, size, NULL);
            for (size_t rank = 1; kernels_available(rank); rank++)
                assert_int_equal(accepted, stream_decode(kernels_available(rank), stream, out.size,
                                                         decoded, size, NULL));
            refused += !accepted;
            free(stream);
            bytes_free(&out);
        }
        bytes_free(&sound);
        free(values);
        free(decoded);
    }
    assert_in_range(refused, trials / 4, trials);
}

static void a_bad_request_is_refused_and_appends_nothing(void **state)
{
    (void)state;
    const double values[4] = {1, 2, 3, 4};
    struct bytes out = {0};
    struct error error;
    bytes_put_u8(&out, 7);
    struct codec_request request = lossy(VALUE_F64, LIMIT_ABSOLUTE, -1);
    assert_false(codec_encode(&request, values, 4, &out, &error));
    assert_non_null(strstr(error.text, "negative"));
    request.bound = NAN;
    assert_false(codec_encode(&request, values, 4, &out, &error));
    assert_non_null(strstr(error.text, "not a number"));
    assert_int_equal(out.size, 1);

    double decoded[4];
    request.bound = 0;
    assert_true(codec_encode(&request, values, 4, &out, &error));
    assert_true(codec_decode(out.data + 1, out.size - 1, decoded, sizeof decoded, &error));
    assert_memory_equal(decoded, values, sizeof values);
    bytes_free(&out);
}

/* As -ffast-math and gfortran -ffpe-trap leave a program, and rounding upwards too. */
static void enter_hostile_environment(void)
{
    feclearexcept(FE_ALL_EXCEPT);
    fesetround(FE_UPWARD);
#ifdef __x86_64__
    _mm_setcsr(_mm_getcsr() | 0x8040); /* flush to zero, and subnormals are zero */
#elif defined __aarch64__
    __builtin_aarch64_set_fpcr(__builtin_aarch64_get_fpcr() | 1 << 24);
#endif
    feenableexcept(FE_INVALID | FE_DIVBYZERO | FE_OVERFLOW | FE_UNDERFLOW);
}

static void the_programs_environment_is_neither_used_nor_changed(void **state)
{
    (void)state;
    enum { COUNT = 64 * 64 * 90 };
    static double decoded[COUNT];
    double *values = smooth_grid((struct shape){{64, 64, 90}}, 0);
    for (size_t i = 0; i < COUNT; i++)
        values[i] = i % 9973 ? values[i] * 1e-307 : NAN;
    struct codec_request request = lossy(VALUE_F64, LIMIT_ABSOLUTE, 1e-312);
    request.threads = 2;
    struct outcome expected = round_trip(request, values, COUNT);

    struct bytes out = {0};
    fenv_t before, after;
    enter_hostile_environment();
    fegetenv(&before);
    bool done = codec_encode(&request, values, COUNT, &out, NULL) &&
                codec_decode(out.data, out.size, decoded, sizeof decoded, NULL);
    fegetenv(&after);
    fesetenv(FE_DFL_ENV);

    assert_true(done);
#ifdef __x86_64__
    /* The address of the last x87 instruction is no setting, and a context switch may clear it. */
    size_t last_instruction = offsetof(fenv_t, __eip);
    memcpy((char *)&after + last_instruction, (char *)&before + last_instruction,
           offsetof(fenv_t, __mxcsr) - last_instruction);
#endif
    assert_memory_equal(&before, &after, sizeof before);
    assert_int_equal(hash_bytes(out.data, out.size, 0), expected.stream_hash);
    assert_int_equal(hash_bytes(decoded, sizeof decoded, 0), expected.decoded_hash);
    bytes_free(&out);
    free(values);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(golden_checksums),
        cmocka_unit_test(any_changed_or_missing_byte_is_an_error),
        cmocka_unit_test(damage_behind_a_valid_checksum_does_no_harm),
        cmocka_unit_test(a_bad_request_is_refused_and_appends_nothing),
        cmocka_unit_test(the_programs_environment_is_neither_used_nor_changed),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
