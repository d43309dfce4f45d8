/* Words as people type them. Case and blanks are those of ASCII, whatever the program's locale. */
#pragma once

#include "base/error.h"

#include <stddef.h>

static inline bool is_digit(char c)
{
    return c >= '0' && c <= '9';
}

static inline char to_lower(char c)
{
    return (char)(c >= 'A' && c <= 'Z' ? c - 'A' + 'a' : c);
}

static inline bool is_letter(char c)
{
    return to_lower(c) >= 'a' && to_lower(c) <= 'z';
}

static inline bool is_blank(char c)
{
    return c == ' ' || (c >= '\t' && c <= '\r');
}

const char *skip_blanks(const char *text);
/* In place: drops the blanks around the text, then one pair of quotes. */
char *unwrap(char *text);

/* Equal but for case. */
bool same_word(const char *a, const char *b);
/* What follows `prefix`, in any case, or NULL if the text does not start with it. */
const char *after_prefix(const char *text, const char *prefix);

/* Slips of the keyboard between two words: a character added, dropped, changed or swapped with the
 * next. Case does not count, nor anything after the first 128 characters. */
size_t word_distance(const char *a, const char *b);

struct choice {
    /* Separated by '|'. Messages show the first. */
    const char *spellings;
    int value;
};

/* Matches in any case, and ignores blanks, '_' and '-'. The error calls the text an unknown `what`,
 * and gives the nearest choice and all of them. */
bool parse_choice(const char *text, const char *what, const struct choice *choices, size_t count,
                  int *value, struct error *error);
