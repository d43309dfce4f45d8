/* The syntax of an INI file, by inih, with any indentation and with comments of any length. A
 * comment starts at ';', or at '#', '!' or "//" after a blank, outside quotes. */
#pragma once

#include "base/error.h"

struct ini_entry {
    int line;
    const char *section;
    const char *key;     /* NULL for a section's header */
    const char *value;   /* without its quotes */
    const char *comment; /* from its first mark on, or "" */
};

typedef bool ini_visitor(void *context, const struct ini_entry *entry, struct error *error);

/* Visits each entry of `text`, as decode_text leaves it, and cuts the text up as it goes. Stops at
 * the first error, whose line is then in `*line`. */
bool ini_visit(char *text, ini_visitor *visit, void *context, int *line, struct error *error);
