/* What the subcommands print: JSON, users' text on a terminal, progress, and whole files. */
#pragma once

#include "config/units.h"

#include <jansson.h>
#include <stdio.h>

/* Text that is not UTF-8 has its high bytes replaced; a number that is not finite is null. */
void put_text(json_t *object, const char *key, const char *text);
void put_number(json_t *object, const char *key, double value);
void put_integer(json_t *object, const char *key, uint64_t value);
/* Makes an empty array there, and returns it. */
json_t *put_array(json_t *object, const char *key);
/* Appends an empty object, and returns it. */
json_t *append_object(json_t *array);

/* "" and NAN for what is absent, or of another type. */
const char *text_at(const json_t *object, const char *key);
double number_at(const json_t *object, const char *key);

void print_json(const json_t *document);
/* With control characters replaced. */
void print_plain(const char *text);

/* Unix seconds as a local date and time. */
struct formatted format_time(double seconds);
struct formatted format_percent(double fraction);

/* One line on standard error, if that is a terminal; it is erased when `done` reaches `total`. */
void show_progress(const char *what, size_t done, size_t total);

/* A file that appears whole or not at all. "-" is standard output. */
struct output_file {
    FILE *stream;
    const char *path;
    char temporary[4096 + 32]; /* "" when writing to a device or pipe */
};

bool output_open(struct output_file *file, const char *path, struct error *error);
bool output_commit(struct output_file *file, struct error *error);
void output_discard(struct output_file *file);
