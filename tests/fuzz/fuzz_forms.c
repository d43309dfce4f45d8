/* Whatever a parser accepts is in range, and survives being formatted and parsed again. */
#include "config/forms.h"
#include "config/place.h"
#include "tests/fuzz/fuzz.h"

#include <math.h>

static void check_quantities(const char *text)
{
    double value, back;
    if (parse_number(text, &value, NULL))
        REQUIRE(parse_number(format_number(value, 0).text, &back, NULL) && back == value);
    if (parse_duration(text, &value, NULL) && value > 1e-300 && value < 9e11)
        REQUIRE(parse_duration(format_duration(value).text, &back, NULL) &&
                fabs(back / value - 1) < 0.02);
    if (parse_size(text, &value, NULL) || parse_rate(text, &value, NULL))
        REQUIRE(value > 0 && isfinite(value));
    uint64_t count;
    if (parse_count(text, 1, 1000, &count, NULL))
        REQUIRE(count >= 1 && count <= 1000);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    char *text = text_of(data, size);
    check_quantities(text);
    struct bound bound, bound_back;
    if (parse_bound(text, &bound, NULL))
        REQUIRE(parse_bound(format_bound(bound).text, &bound_back, NULL) &&
                bound.kind == bound_back.kind && bound.value == bound_back.value);
    struct shape shape, shape_back;
    if (parse_shape(text, &shape, NULL))
        REQUIRE(parse_shape(format_shape(shape).text, &shape_back, NULL) &&
                memcmp(&shape, &shape_back, sizeof shape) == 0);
    struct place place;
    if (parse_place(text, PLACE_FOR_DATA, &place, NULL) ||
        parse_place(text, PLACE_FOR_CODE, &place, NULL))
        REQUIRE(place.ordinal >= 1 && (*place.name || place.kind == PLACE_CHANGING) &&
                strstr(format_place(&place).text, place.name));
    free(text);
    return 0;
}
