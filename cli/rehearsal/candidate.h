/* A registration that `tlc learn` tries, and its text. */
#pragma once

#include "cli/rehearsal/trial.h"
#include "config/registration.h"

enum treatment { TREAT_EXACTLY, TREAT_AUTO, TREAT_ABSOLUTE, TREAT_SCRATCH };

struct entry {
    const struct array *array;
    char name[32];
    struct codec_header layout;
    enum treatment treatment;
};

struct candidate {
    enum resume_mode mode;
    const json_t *guess; /* for restart */
    size_t entry_count;
    struct entry entries[REGISTRATION_MAX_VECTORS];

    struct trial trial;
    bool is_confirmed;   /* at two further points */
    const char *blemish; /* why it is not chosen although it agrees; or NULL */
    double overhead;     /* NAN unless it agrees */
};

/* The arrays that are worth naming, each treated exactly: the solutions first. */
void candidate_start(struct candidate *candidate, const struct judge *judge);

size_t candidate_count(const struct candidate *candidate, enum treatment treatment);
bool candidate_is_lossy(const struct candidate *candidate);

double candidate_absolute_bound(const struct array *array);

/* "continue, x auto, work1 scratch" */
struct error candidate_summary(const struct candidate *candidate);

/* The sections, with their comments. */
void candidate_write(const struct candidate *candidate, const struct reference *reference,
                     FILE *file);

/* As lines that start with "; ", whatever the text holds. */
void write_comment(FILE *file, const char *format, ...) __attribute__((format(printf, 2, 3)));
