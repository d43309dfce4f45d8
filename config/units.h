/* Numbers, durations and sizes, to and from text. The program's locale plays no part. An error says
 * what is wrong and what is allowed; the caller puts the option or variable before it. */
#pragma once

#include "base/error.h"

#include <stdint.h>

/* Finite: 0.5, -3, 1e-4, or Fortran's 1d-4. */
bool parse_number(const char *text, double *value, struct error *error);
/* A whole number from `least` to `most`: 1000 or 1e3. */
bool parse_count(const char *text, uint64_t least, uint64_t most, uint64_t *count,
                 struct error *error);
/* Above zero: 90s, 1.5h, 1h30m, 01:30:00, 1-12:00:00. */
bool parse_duration(const char *text, double *seconds, struct error *error);
/* Above zero, with a unit: 512B, 80GB, 1.5GiB. */
bool parse_size(const char *text, double *bytes, struct error *error);
/* A size a second: 0.32MB/s. */
bool parse_rate(const char *text, double *bytes_per_second, struct error *error);

/* Returned by value, for use within one statement: printf("%s", format_size(n).text). */
struct formatted {
    char text[96];
};

/* To `digits` significant digits; with 0, the fewest that parse_number reads back exactly. */
struct formatted format_number(double value, int digits);
/* Rounded for people, in forms that the parsers read: "12.3 ms", "1 h 30 min", "1.25 MB". */
struct formatted format_duration(double seconds);
struct formatted format_size(double bytes);
