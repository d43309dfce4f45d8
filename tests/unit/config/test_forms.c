#include "config/forms.h"
#include "config/place.h"
#include "config/words.h"
#include "tests/unit/config/check.h"

#include <locale.h>
#include <math.h>
#include <stdlib.h>

struct quantity {
    const char *text;
    double value;
};

typedef bool quantity_parser(const char *text, double *value, struct error *error);

static void check_quantities(quantity_parser *parse, const struct quantity *good,
                             const struct refusal *bad)
{
    struct error error;
    double value;
    for (; good->text; good++) {
        if (!parse(good->text, &value, &error))
            fail_msg("'%s': %s", good->text, error.text);
        if (value != good->value)
            fail_msg("'%s' gave %.17g", good->text, value);
    }
    for (; bad->text; bad++)
        assert_refused(parse(bad->text, &value, &error), &error, *bad);
}

static void numbers(void **state)
{
    (void)state;
    const struct quantity good[] = {{"1e-4", 1e-4},
                                    {"1d-4", 1e-4},
                                    {"1.D-04", 1e-4},
                                    {" .5 ", 0.5},
                                    {"-3", -3},
                                    {"+0.0e5", 0},
                                    {0}};
    const struct refusal bad[] = {{"1,5", "comma"},          {"", "not a number"},
                                  {"nan", "not a number"},   {"inf", "not a number"},
                                  {"0x10", "not a number"},  {"1e999", "double"},
                                  {"1e-999", "double"},      {"1e", "not a number"},
                                  {"1 000", "not a number"}, {0}};
    check_quantities(parse_number, good, bad);
}

static void counts(void **state)
{
    (void)state;
    uint64_t count;
    assert_true(parse_count("1e3", 1, 1000, &count, NULL));
    assert_int_equal(count, 1000);
    const char *bad[] = {"0", "-1", "1.5", "1.000", "1,000", "9007199254740993", "two"};
    for (size_t i = 0; i < COUNT_OF(bad); i++)
        assert_false(parse_count(bad[i], 1, UINT64_MAX, &count, NULL));
}

static void durations(void **state)
{
    (void)state;
    const struct quantity good[] = {{"90s", 90},
                                    {"1.5h", 5400},
                                    {"1h30m", 5400},
                                    {"01:30:00", 5400},
                                    {"48:00:00", 172800},
                                    {"1-12:00:00", 129600},
                                    {"1-12", 129600},
                                    {"1d12h", 129600},
                                    {"1 H 30 Min", 5400},
                                    {"2 days", 172800},
                                    {"500ms", 0.5},
                                    {"1e3s", 1000},
                                    {0}};
    const struct refusal bad[] = {{"4", "needs a unit"},      {"1h30", "needs a unit"},
                                  {"1,5h", "comma"},          {"30:00", "minutes:seconds"},
                                  {"0s", "above zero"},       {"-1h", "not a duration"},
                                  {"1:90:00", "59"},          {"1:1:1:1", "not a duration"},
                                  {"30m1h", "largest first"}, {"2 huors", "did you mean h?"},
                                  {"", "not a duration"},     {0}};
    check_quantities(parse_duration, good, bad);
}

static void sizes_and_rates(void **state)
{
    (void)state;
    const struct quantity sizes[] = {{"512B", 512}, {"80 GB", 80e9}, {"1.5KiB", 1536}, {0}};
    const struct refusal bad_sizes[] = {{"80", "unit"}, {"80GB/s", "not a size"}, {0}};
    check_quantities(parse_size, sizes, bad_sizes);
    const struct quantity rates[] = {
        {"0.32MB/s", 320000}, {"2 mb / s", 2e6}, {"1MiBps", 1 << 20}, {0}};
    const struct refusal bad_rates[] = {{"10Mb/s", "bits"},    {"1gbit/s", "bits"},
                                        {"10MB", "a second"},  {"0MB/s", "above zero"},
                                        {"0,32MB/s", "comma"}, {0}};
    check_quantities(parse_rate, rates, bad_rates);
}

static void quantities_are_formatted_for_people(void **state)
{
    (void)state;
    const struct quantity times[] = {{"0 s", 0},           {"12.3 ms", 0.01234},   {"1 s", 0.9999},
                                     {"12 min", 720},      {"15 min 30 s", 929.5}, {"1 h", 3599.7},
                                     {"1 h 30 min", 5400}, {"3 d 1 h", 262800}};
    for (size_t i = 0; i < COUNT_OF(times); i++)
        assert_string_equal(format_duration(times[i].value).text, times[i].text);
    assert_string_equal(format_size(999).text, "999 B");
    assert_string_equal(format_size(999999).text, "1 MB");
    assert_string_equal(format_size(1254000).text, "1.25 MB");
    assert_string_equal(format_number(999.9, 3).text, "999.9");
    assert_string_equal(format_number(1500, 0).text, "1500");
    for (int power = -300; power < 300; power++) {
        double value = pow(9.7, power), back;
        assert_true(parse_number(format_number(value, 0).text, &back, NULL));
        assert_true(back == value);
    }
}

static void bounds(void **state)
{
    (void)state;
    const char *good[][2] = {{"pwrel:1e-4", "pwrel:0.0001"}, {"REL : 1d-8", "rel:1e-08"},
                             {"abs=25", "abs:25"},           {"Auto", "auto"},
                             {"residual", "residual"},       {"lossless", "lossless"},
                             {"pw_rel 0.5", "pwrel:0.5"}};
    struct bound bound;
    for (size_t i = 0; i < COUNT_OF(good); i++) {
        assert_true(parse_bound(good[i][0], &bound, NULL));
        assert_string_equal(format_bound(bound).text, good[i][1]);
    }
    const struct refusal bad[] = {{"1e-4", "relative to"}, {"rel", "needs a value"},
                                  {"rel:1e4", "below 1"},  {"abs:-1", "negative"},
                                  {"auto:2", "no value"},  {"pwrl:1e-4", "did you mean pwrel?"}};
    struct error error;
    for (size_t i = 0; i < COUNT_OF(bad); i++)
        assert_refused(parse_bound(bad[i].text, &bound, &error), &error, bad[i]);
}

static void shapes(void **state)
{
    (void)state;
    const char *good[] = {"96x80x72", "96 X 80 X 72", "96,80,72", "96\u00d780\u00d772"};
    struct shape shape;
    for (size_t i = 0; i < COUNT_OF(good); i++) {
        assert_true(parse_shape(good[i], &shape, NULL));
        assert_string_equal(format_shape(shape).text, "96x80x72");
    }
    const char *bad[] = {"", "96x", "0x3", "1,024", "1x1x1x1x1", "9999999999x9999999999", "2.5"};
    for (size_t i = 0; i < COUNT_OF(bad); i++)
        assert_false(parse_shape(bad[i], &shape, NULL));
}

static void types(void **state)
{
    (void)state;
    const struct choice good[] = {{"F64", VALUE_F64},
                                  {"REAL*8", VALUE_F64},
                                  {"double precision", VALUE_F64},
                                  {"real(kind = 4)", VALUE_F32},
                                  {"complex*8", VALUE_C64},
                                  {"complex(8)", VALUE_C128},
                                  {"double _Complex", VALUE_C128}};
    enum value_type type;
    for (size_t i = 0; i < COUNT_OF(good); i++) {
        assert_true(parse_type(good[i].spellings, &type, NULL));
        assert_int_equal(type, good[i].value);
    }
    struct error error;
    assert_refused(parse_type("real", &type, &error), &error,
                   (struct refusal){"real", "f32 or f64"});
    assert_false(parse_type("int", &type, NULL));
}

static void places(void **state)
{
    (void)state;
    const struct {
        const char *text, *name, *formatted;
        enum place_kind kind;
    } good[] = {
        {"Symbol: grid", "grid", "symbol:grid", PLACE_SYMBOL},
        {"pointer:fields::u", "fields::u", "pointer:fields::u", PLACE_POINTER},
        {"alloc:make", "make", "alloc:make#1", PLACE_ALLOC_FUNCTION},
        {"alloc:la::make(int, char)#12", "la::make(int, char)", NULL, PLACE_ALLOC_FUNCTION},
        {"alloc:f::{lambda()#2}", "f::{lambda()#2}", "alloc:f::{lambda()#2}#1",
         PLACE_ALLOC_FUNCTION},
        {"alloc:'r\u00e9s eau.c':7#2", "r\u00e9s eau.c", "alloc:r\u00e9s eau.c:7#2",
         PLACE_ALLOC_LINE},
        {"alloc:libc++.so+0X1A", "libc++.so", "alloc:libc++.so+0x1a", PLACE_ALLOC_OFFSET},
        {"changing", "", NULL, PLACE_CHANGING},
        {"function:operator+", "operator+", NULL, PLACE_FUNCTION},
        {"line:src/cg.f90:120", "src/cg.f90", NULL, PLACE_LINE},
        {"address:solver+0x10", "solver", NULL, PLACE_OFFSET},
        {"MPI:mpi_wtime_#3", "MPI_Wtime", "mpi:MPI_Wtime#3", PLACE_MPI},
    };
    struct place place;
    for (size_t i = 0; i < COUNT_OF(good); i++) {
        enum place_use use = good[i].kind < PLACE_FUNCTION ? PLACE_FOR_DATA : PLACE_FOR_CODE;
        assert_true(parse_place(good[i].text, use, &place, NULL));
        assert_int_equal(place.kind, good[i].kind);
        assert_string_equal(place.name, good[i].name);
        assert_string_equal(format_place(&place).text,
                            good[i].formatted ? good[i].formatted : good[i].text);
        assert_false(parse_place(good[i].text, !use, &place, NULL));
    }
    const struct refusal bad[] = {{"x", "symbol:NAME"},       {"aloc:f", "did you mean alloc?"},
                                  {"alloc:f#0", "1 or more"}, {"alloc:a.c:0", "FILE:LINE"},
                                  {"alloc:m+12", "0xOFFSET"}, {"symbol:x#2", "only alloc:"},
                                  {"symbol:", "missing"},     {"changing:x", "no name"}};
    struct error error;
    for (size_t i = 0; i < COUNT_OF(bad); i++)
        assert_refused(parse_place(bad[i].text, PLACE_FOR_DATA, &place, &error), &error, bad[i]);
}

static void distances(void **state)
{
    (void)state;
    assert_int_equal(word_distance("kitten", "SITTING"), 3);
    assert_int_equal(word_distance("bonud", "bound"), 1);
    assert_int_equal(word_distance("", "abc"), 3);
}

static void the_programs_locale_changes_nothing(void **state)
{
#ifdef LOCALES
    setenv("LOCPATH", LOCALES, 1);
#else
    skip();
#endif
    assert_non_null(setlocale(LC_ALL, "comma"));
    numbers(state);
    durations(state);
    quantities_are_formatted_for_people(state);
    bounds(state);
    places(state);
    struct bound bound;
    assert_true(parse_bound("RESIDUAL", &bound, NULL));
    assert_string_equal(localeconv()->decimal_point, ",");
    setlocale(LC_ALL, "C");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(numbers),
        cmocka_unit_test(counts),
        cmocka_unit_test(durations),
        cmocka_unit_test(sizes_and_rates),
        cmocka_unit_test(quantities_are_formatted_for_people),
        cmocka_unit_test(bounds),
        cmocka_unit_test(shapes),
        cmocka_unit_test(types),
        cmocka_unit_test(places),
        cmocka_unit_test(distances),
        cmocka_unit_test(the_programs_locale_changes_nothing),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
