#include "config/units.h"

#include "base/export.h"
#include "config/words.h"

#include <inttypes.h>
#include <locale.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define DURATION_FORMS "90s, 1.5h, 1h30m, 01:30:00 or 1-12:00:00"

enum { MINUTE = 60, HOUR = 60 * MINUTE, DAY = 24 * HOUR };

/* glibc gives out its built-in "C" locale here: nothing is allocated, and it cannot fail. */
static locale_t c_locale(void)
{
    return newlocale(LC_ALL_MASK, "C", (locale_t)0);
}

static const char *skip_digits(const char *text)
{
    while (is_digit(*text))
        text++;
    return text;
}

/* Reads an unsigned decimal number, whose exponent follows one of `exponent_marks`, and moves
 * `*at` past it. False if there is none, or no double is near it. */
static bool scan_number(const char **at, const char *exponent_marks, double *value)
{
    const char *begin = *at, *end = skip_digits(begin);
    if (end == begin && !(*end == '.' && is_digit(end[1])))
        return false;
    if (*end == '.')
        end = skip_digits(end + 1);
    size_t mantissa = (size_t)(end - begin);
    if (*end && strchr(exponent_marks, *end)) {
        const char *digits = end + 1 + (end[1] == '+' || end[1] == '-');
        if (is_digit(*digits))
            end = skip_digits(digits);
    }
    char copy[128];
    size_t length = (size_t)(end - begin);
    if (length >= sizeof copy)
        return false;
    memcpy(copy, begin, length);
    copy[mantissa] = 'e';
    copy[length] = '\0';
    *value = strtod_l(copy, NULL, c_locale());
    *at = end;
    bool underflow = *value == 0 && strspn(copy, "0.") < mantissa;
    return isfinite(*value) && !underflow;
}

static bool has_no_comma(const char *text, struct error *error)
{
    for (const char *at = strchr(text, ','); at; at = strchr(at + 1, ','))
        if (is_digit(at[1]))
            return failure(error, "a comma in a number is ambiguous; write decimals with a point "
                                  "(1.5) and thousands with nothing (1500)");
    return true;
}

bool parse_number(const char *text, double *value, struct error *error)
{
    if (!has_no_comma(text, error))
        return false;
    const char *at = skip_blanks(text);
    bool negative = *at == '-';
    at += negative || *at == '+';
    if (!scan_number(&at, "eEdD", value) || *skip_blanks(at))
        return failure(error, "'%.80s' is not a number that a double can hold, such as 0.5 or 1e-4",
                       text);
    if (negative)
        *value = -*value;
    return true;
}

bool parse_count(const char *text, uint64_t least, uint64_t most, uint64_t *count,
                 struct error *error)
{
    if (!has_no_comma(text, error))
        return false;
    /* Past this, doubles skip whole numbers. */
    const uint64_t exact = ((uint64_t)1 << 53) - 1;
    most = most < exact ? most : exact;
    double value;
    bool dotted = strchr(text, '.') && !strpbrk(text, "eEdD"); /* 1.000 may mean a thousand */
    if (dotted || !parse_number(text, &value, NULL) || value != floor(value) ||
        value < (double)least || value > (double)most) {
        if (most == exact)
            return failure(error, "'%.80s' is not a whole number of %" PRIu64 " or more", text,
                           least);
        return failure(error, "'%.80s' is not a whole number from %" PRIu64 " to %" PRIu64, text,
                       least, most);
    }
    *count = (uint64_t)value;
    return true;
}

/* HH:MM:SS, and Slurm's D-HH, D-HH:MM and D-HH:MM:SS. */
static bool parse_clock(const char *text, double *seconds, struct error *error)
{
    static const double field_seconds[] = {DAY, HOUR, MINUTE, 1};
    bool has_days = *skip_digits(text) == '-';
    size_t first = has_days ? 0 : 1, field = first;
    const char *at = text;
    for (*seconds = 0;; at++, field++) {
        double value;
        if (field == COUNT_OF(field_seconds) || !scan_number(&at, "", &value))
            return failure(error, "not a duration such as " DURATION_FORMS);
        if (field > first && value * field_seconds[field] >= field_seconds[field - 1])
            return failure(error, "hours after days stop at 23, and minutes and seconds at 59");
        *seconds += value * field_seconds[field];
        if (*at != (field == 0 ? '-' : ':'))
            break;
    }
    if (*skip_blanks(at))
        return failure(error, "not a duration such as " DURATION_FORMS);
    if (!has_days && field != 3)
        return failure(error, "two fields could be hours:minutes or minutes:seconds; write all "
                              "three, as in 01:30:00, or units, as in 1h30m");
    return true;
}

static bool scan_time_unit(const char **at, double *seconds, struct error *error)
{
    static const double unit_seconds[] = {1e-6, 1e-3, 1, MINUTE, HOUR, DAY};
    static const struct choice units[] = {
        {"us", 0},
        {"ms|msec", 1},
        {"s|sec|secs|second|seconds", 2},
        {"m|min|mins|minute|minutes", 3},
        {"h|hr|hrs|hour|hours", 4},
        {"d|day|days", 5},
    };
    char word[16] = "";
    for (size_t length = 0; is_letter(**at) && length + 1 < sizeof word; ++*at)
        word[length++] = **at;
    if (!*word)
        return failure(error, "a number needs a unit of time, as in " DURATION_FORMS);
    int unit;
    if (!parse_choice(word, "unit of time", units, COUNT_OF(units), &unit, error))
        return false;
    *seconds = unit_seconds[unit];
    return true;
}

static bool parse_amounts_of_time(const char *at, double *seconds, struct error *error)
{
    double last_unit = INFINITY;
    *seconds = 0;
    do {
        double amount, unit;
        if (!scan_number(&at, "eE", &amount))
            return failure(error, "not a duration such as " DURATION_FORMS);
        at = skip_blanks(at);
        if (!scan_time_unit(&at, &unit, error))
            return false;
        if (unit >= last_unit)
            return failure(error, "give each unit once, the largest first, as in 1h30m");
        last_unit = unit;
        *seconds += amount * unit;
        at = skip_blanks(at);
    } while (*at);
    return true;
}

bool parse_duration(const char *text, double *seconds, struct error *error)
{
    text = skip_blanks(text);
    char mark = *skip_digits(text);
    bool clock = is_digit(*text) && (mark == ':' || mark == '-');
    if (!has_no_comma(text, error) ||
        !(clock ? parse_clock : parse_amounts_of_time)(text, seconds, error))
        return false;
    if (*seconds <= 0 || *seconds > 1e12)
        return failure(error, "a duration must be above zero, and at most 1e12 s");
    return true;
}

/* Reads an amount of bytes, and sets `*rest` to what follows its unit. */
static bool scan_size(const char *text, const char *example, double *bytes, const char **rest,
                      struct error *error)
{
    static const char prefixes[] = "kmgtp";
    if (!has_no_comma(text, error))
        return false;
    const char *at = skip_blanks(text);
    if (!scan_number(&at, "eE", bytes) || *bytes <= 0)
        return failure(error, "not an amount above zero, such as %s", example);
    const char *unit = at = skip_blanks(at);
    const char *prefix = *at ? strchr(prefixes, to_lower(*at)) : NULL;
    if (prefix) {
        bool binary = to_lower(at[1]) == 'i';
        *bytes *= pow(binary ? 1024 : 1000, (double)(prefix - prefixes + 1));
        at += 1 + binary;
    }
    if (after_prefix(at, "bit") || (prefix && *at == 'b' && *unit != *prefix))
        return failure(error, "the unit could mean bits; give bytes with a capital B, as in %s",
                       example);
    if (to_lower(*at) != 'b' || !isfinite(*bytes))
        return failure(error, "needs a unit of B, kB, MB, GB, TB or KiB, MiB, GiB, TiB, as in %s",
                       example);
    *rest = skip_blanks(at + 1);
    return true;
}

bool parse_size(const char *text, double *bytes, struct error *error)
{
    const char *rest;
    if (!scan_size(text, "80GB", bytes, &rest, error))
        return false;
    return !*rest || failure(error, "not a size such as 80GB");
}

bool parse_rate(const char *text, double *bytes_per_second, struct error *error)
{
    static const struct choice per_second[] = {{"/s|/sec|/second|ps", 0}};
    const char *rest;
    int unused;
    if (!scan_size(text, "0.32MB/s", bytes_per_second, &rest, error))
        return false;
    return parse_choice(rest, "", per_second, 1, &unused, NULL) ||
           failure(error, "not bytes a second, such as 0.32MB/s");
}

struct formatted format_number(double value, int digits)
{
    struct formatted out;
    locale_t programs = uselocale(c_locale());
    /* At least the digits before the point, so that 1500 does not become 1.5e+03. */
    int precision = fabs(value) >= 1 && fabs(value) < 1e9 ? (int)log10(fabs(value) + 0.5) + 1 : 1;
    precision = precision > digits ? precision : digits;
    do
        snprintf(out.text, sizeof out.text, "%.*g", precision < 17 ? precision : 17, value);
    while (!digits && precision++ < 17 && strtod(out.text, NULL) != value);
    uselocale(programs);
    return out;
}

static struct formatted with_unit(double amount, const char *unit)
{
    struct formatted out;
    snprintf(out.text, sizeof out.text, "%.32s %s", format_number(amount, 3).text, unit);
    return out;
}

/* `count` is in the small unit, of which `ratio` make the large one. */
static struct formatted with_two_units(double count, double ratio, const char *large,
                                       const char *small)
{
    struct formatted whole = with_unit(floor(count / ratio), large), out;
    double rest = fmod(count, ratio);
    if (rest == 0)
        return whole;
    snprintf(out.text, sizeof out.text, "%.40s %.40s", whole.text, with_unit(rest, small).text);
    return out;
}

struct formatted format_duration(double seconds)
{
    if (!isfinite(seconds) || seconds <= 0)
        return with_unit(seconds, "s");
    if (seconds < 0.9995e-3)
        return with_unit(seconds * 1e6, "us");
    if (seconds < 0.9995)
        return with_unit(seconds * 1e3, "ms");
    if (seconds < 2 * MINUTE)
        return with_unit(seconds, "s");
    if (seconds < HOUR - 0.5)
        return with_two_units(round(seconds), MINUTE, "min", "s");
    if (seconds < 2 * DAY)
        return with_two_units(round(seconds / MINUTE), 60, "h", "min");
    return with_two_units(round(seconds / HOUR), 24, "d", "h");
}

struct formatted format_size(double bytes)
{
    static const char *const units[] = {"B", "kB", "MB", "GB", "TB", "PB"};
    size_t unit = 0;
    for (; bytes >= 999.5 && unit + 1 < COUNT_OF(units); unit++)
        bytes /= 1000;
    return with_unit(bytes, units[unit]);
}
