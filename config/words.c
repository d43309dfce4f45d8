#include "config/words.h"

#include <stdint.h>
#include <stdio.h>
#include <string.h>

enum { LONGEST_COMPARED = 128 };

const char *skip_blanks(const char *text)
{
    while (is_blank(*text))
        text++;
    return text;
}

static char *trim(char *text)
{
    text += skip_blanks(text) - text;
    size_t length = strlen(text);
    while (length && is_blank(text[length - 1]))
        text[--length] = '\0';
    return text;
}

char *unwrap(char *text)
{
    text = trim(text);
    size_t length = strlen(text);
    bool quoted = length >= 2 && (*text == '"' || *text == '\'');
    if (!quoted || strchr(text + 1, *text) != text + length - 1)
        return text;
    text[length - 1] = '\0';
    return trim(text + 1);
}

const char *after_prefix(const char *text, const char *prefix)
{
    for (; *prefix; text++, prefix++)
        if (to_lower(*text) != to_lower(*prefix))
            return NULL;
    return text;
}

bool same_word(const char *a, const char *b)
{
    const char *rest = after_prefix(a, b);
    return rest && !*rest;
}

static size_t least(size_t a, size_t b)
{
    return a < b ? a : b;
}

size_t word_distance(const char *a, const char *b)
{
    size_t a_length = strnlen(a, LONGEST_COMPARED), b_length = strnlen(b, LONGEST_COMPARED);
    size_t rows[3][LONGEST_COMPARED + 1] = {{0}};
    for (size_t j = 0; j <= b_length; j++)
        rows[0][j] = j;
    for (size_t i = 1; i <= a_length; i++) {
        size_t *row = rows[i % 3], *above = rows[(i + 2) % 3], *two_above = rows[(i + 1) % 3];
        row[0] = i;
        for (size_t j = 1; j <= b_length; j++) {
            char from = to_lower(a[i - 1]), to = to_lower(b[j - 1]);
            row[j] = least(least(row[j - 1], above[j]) + 1, above[j - 1] + (from != to));
            if (i > 1 && j > 1 && from == to_lower(b[j - 2]) && to == to_lower(a[i - 2]))
                row[j] = least(row[j], two_above[j - 2] + 1);
        }
    }
    return rows[a_length % 3][b_length];
}

static const char *skip_joiners(const char *text)
{
    while (is_blank(*text) || *text == '_' || *text == '-')
        text++;
    return text;
}

static bool same_but_for_joiners(const char *a, const char *b)
{
    if (*a == '-') /* a sign, not a joiner */
        return false;
    for (;; a++, b++) {
        a = skip_joiners(a);
        b = skip_joiners(b);
        if (to_lower(*a) != to_lower(*b))
            return false;
        if (!*a)
            return true;
    }
}

/* To the nearest spelling; 0 for a match. */
static size_t choice_distance(const char *text, const char *spellings)
{
    size_t best = SIZE_MAX;
    while (*spellings) {
        char spelling[64];
        size_t length = strcspn(spellings, "|");
        snprintf(spelling, sizeof spelling, "%.*s", (int)length, spellings);
        if (same_but_for_joiners(text, spelling))
            return 0;
        best = least(best, word_distance(text, spelling));
        spellings += length + (spellings[length] == '|');
    }
    return best;
}

bool parse_choice(const char *text, const char *what, const struct choice *choices, size_t count,
                  int *value, struct error *error)
{
    struct error allowed = {""}, hint = {""};
    size_t best = least(strlen(text) / 3, 3) + 1;
    for (size_t i = 0; i < count; i++) {
        const char *name = choices[i].spellings;
        size_t distance = choice_distance(text, name);
        if (distance == 0) {
            *value = choices[i].value;
            return true;
        }
        int length = (int)strcspn(name, "|");
        if (distance < best) {
            best = distance;
            error_set(&hint, " (did you mean %.*s?)", length, name);
        }
        const char *separator = i + 1 == count ? " or " : ", ";
        error_set(&allowed, "%s%s%.*s", allowed.text, i ? separator : "", length, name);
    }
    return failure(error, "unknown %s '%.80s'%s; use %s", what, text, hint.text, allowed.text);
}
