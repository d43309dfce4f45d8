/* A subcommand's options, declared once for the parser and for --help. */
#pragma once

#include "base/error.h"

#include <stddef.h>

struct flag {
    const char *name;  /* without its dashes */
    const char *value; /* what --help calls it; NULL for a switch */
    const char *help;
    char letter; /* of a short form, or 0 */
};

struct usage {
    const char *name;
    const char *operands; /* as --help shows them */
    const char *about;
    const char *example;
    const struct flag *flags;
    size_t flag_count;
    int most_operands; /* OPERANDS_ARE_A_COMMAND: any number, and the first ends the options */
};

enum { OPERANDS_ARE_A_COMMAND = -1, MOST_FLAGS = 32 };

struct arguments {
    const struct usage *usage;
    const char *values[MOST_FLAGS]; /* in the order of `flags`: NULL if absent, "" for a switch */
    char **operands;                /* ends with NULL */
};

/* Exits after --help, and after a mistake. */
struct arguments arguments_parse(const struct usage *usage, int argc, char **argv);

/* These print a message and exit with STATUS_USAGE. */
_Noreturn void arguments_refuse(const struct arguments *arguments, const char *format, ...)
    __attribute__((format(printf, 2, 3)));
_Noreturn void arguments_refuse_value(const struct arguments *arguments, size_t flag,
                                      const char *why);

typedef bool quantity_parser(const char *text, double *value, struct error *error);

/* A flag's value, or `fallback` if it is absent. A bad value is refused. */
double arguments_quantity(const struct arguments *arguments, size_t flag, quantity_parser *parse,
                          double fallback);
long arguments_count(const struct arguments *arguments, size_t flag, long least, long fallback);

/* The first operand, or else TLC_DIR. */
const char *arguments_directory(const struct arguments *arguments);

/* Prints the error, and is STATUS_FAILED. */
int report_failure(const struct error *error);
