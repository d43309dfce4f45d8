#include "config/registration.h"

#include "base/export.h"
#include "config/encoding.h"
#include "config/forms.h"
#include "config/ini.h"
#include "config/words.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

enum key {
    KEY_RESUME,
    KEY_GUESS_AT,
    KEY_BOUNDARY,
    KEY_AT,
    KEY_TYPE,
    KEY_BOUND,
    KEY_SHAPE,
    KEY_ROLE
};

static const struct choice KEYS[] = {
    {"resume", KEY_RESUME}, {"guess_at", KEY_GUESS_AT}, {"boundary", KEY_BOUNDARY},
    {"at", KEY_AT},         {"type", KEY_TYPE},         {"bound", KEY_BOUND},
    {"shape", KEY_SHAPE},   {"role", KEY_ROLE},
};

enum section_type { IN_SOLVER, IN_VECTOR, IN_NO_SECTION };

static const struct choice SECTIONS[] = {{"solver", IN_SOLVER}, {"vector", IN_VECTOR}};

/* Each section's run of KEYS. */
static const struct {
    const char *header;
    size_t first, count;
} SECTION_KEYS[] = {
    [IN_SOLVER] = {"[solver]", KEY_RESUME, KEY_AT},
    [IN_VECTOR] = {"[vector NAME]", KEY_AT, COUNT_OF(KEYS) - KEY_AT},
};

struct reading {
    struct registration *registration;
    enum section_type section;
    int key_lines[COUNT_OF(KEYS)]; /* 0: not yet given in this section */
    int vector_lines[REGISTRATION_MAX_VECTORS];
};

static bool begin_vector(struct reading *reading, const char *name, int line, struct error *error)
{
    struct registration *registration = reading->registration;
    if (registration->vector_count == REGISTRATION_MAX_VECTORS)
        return failure(error, "more than %d vectors; `at = changing` registers many at once",
                       REGISTRATION_MAX_VECTORS);
    struct registered_vector *vector = &registration->vectors[registration->vector_count];
    if (!*name || strlen(name) >= sizeof vector->name)
        return failure(error, "a vector needs a name of 1 to %zu bytes, as in [vector x]",
                       sizeof vector->name - 1);
    for (size_t i = 0; i < registration->vector_count; i++)
        if (strcmp(registration->vectors[i].name, name) == 0)
            return failure(error, "[vector %s] is given twice, here and on line %d", name,
                           reading->vector_lines[i]);
    snprintf(vector->name, sizeof vector->name, "%s", name);
    vector->type = VALUE_F64;
    vector->bound.kind = BOUND_AUTO;
    reading->vector_lines[registration->vector_count++] = line;
    for (size_t key = KEY_AT; key < COUNT_OF(KEYS); key++)
        reading->key_lines[key] = 0;
    return true;
}

static bool begin_section(struct reading *reading, const struct ini_entry *entry,
                          struct error *error)
{
    char word[64], name[128];
    size_t length = strcspn(entry->section, " \t:");
    const char *rest = skip_blanks(entry->section + length);
    snprintf(word, sizeof word, "%.*s", (int)length, entry->section);
    snprintf(name, sizeof name, "%s", skip_blanks(rest + (*rest == ':')));
    int section;
    if (!parse_choice(word, "section", SECTIONS, COUNT_OF(SECTIONS), &section, error))
        return false;
    reading->section = section;
    if (section == IN_VECTOR)
        return begin_vector(reading, unwrap(name), entry->line, error);
    return !*name || failure(error, "[solver] takes no name");
}

/* Whether a comment could be the #N of a place, written after a blank. */
static bool looks_like_ordinal(const char *comment)
{
    if (*comment != '#')
        return false;
    const char *digits = skip_blanks(comment + 1);
    const char *after = skip_blanks(digits + strspn(digits, "0123456789"));
    return is_digit(comment[1]) || (is_digit(*digits) && (!*after || strchr(";#!", *after)));
}

static bool read_place(const struct ini_entry *entry, enum place_use use, struct place *place,
                       struct error *error)
{
    if (!parse_place(entry->value, use, place, error))
        return false;
    place->line = entry->line;
    bool counts = after_prefix(entry->value, "alloc") || place->kind == PLACE_MPI;
    if (counts && !strchr(entry->value, '#') && looks_like_ordinal(entry->comment))
        return failure(error,
                       "'%.20s' could be a count or a comment; write a count with no blank, as in "
                       "NAME#2, or start the comment with ';'",
                       entry->comment);
    return true;
}

static bool read_role(const char *text, bool *scratch, struct error *error)
{
    static const struct choice roles[] = {{"dynamic", false}, {"scratch", true}};
    int role;
    if (!parse_choice(text, "role", roles, COUNT_OF(roles), &role, error))
        return false;
    *scratch = role;
    return true;
}

static bool read_value(struct registration *registration, enum key key,
                       const struct ini_entry *entry, struct error *error)
{
    struct registered_vector *vector =
        &registration->vectors[key >= KEY_AT ? registration->vector_count - 1 : 0];
    switch (key) {
    case KEY_RESUME:
        registration->has_resume = true;
        return parse_resume_mode(entry->value, &registration->resume, error);
    case KEY_GUESS_AT:
        return read_place(entry, PLACE_FOR_CODE, &registration->guess_at, error);
    case KEY_BOUNDARY:
        return read_place(entry, PLACE_FOR_CODE, &registration->boundary, error);
    case KEY_AT:
        return read_place(entry, PLACE_FOR_DATA, &vector->at, error);
    case KEY_TYPE:
        return parse_type(entry->value, &vector->type, error);
    case KEY_BOUND:
        return parse_bound(entry->value, &vector->bound, error);
    case KEY_SHAPE:
        return parse_shape(entry->value, &vector->shape, error);
    case KEY_ROLE:
        break;
    }
    return read_role(entry->value, &vector->scratch, error);
}

static bool find_key(enum section_type section, const char *text, int *key, struct error *error)
{
    if (parse_choice(text, "key", KEYS, COUNT_OF(KEYS), key, NULL)) {
        enum section_type home = *key < KEY_AT ? IN_SOLVER : IN_VECTOR;
        return home == section || failure(error, "%s belongs under %s", KEYS[*key].spellings,
                                          SECTION_KEYS[home].header);
    }
    if (section == IN_NO_SECTION)
        return failure(error, "'%.80s' comes before any [solver] or [vector NAME]", text);
    return parse_choice(text, "key", KEYS + SECTION_KEYS[section].first,
                        SECTION_KEYS[section].count, key, error);
}

static bool read_entry(void *context, const struct ini_entry *entry, struct error *error)
{
    struct reading *reading = context;
    if (!entry->key)
        return begin_section(reading, entry, error);
    int key;
    if (!find_key(reading->section, entry->key, &key, error))
        return false;
    const char *name = KEYS[key].spellings;
    if (reading->key_lines[key])
        return failure(error, "%s is given twice, here and on line %d; remove one", name,
                       reading->key_lines[key]);
    reading->key_lines[key] = entry->line;
    if (!*entry->value)
        return failure(error, "%s has no value; give one, or remove the line", name);
    return read_value(reading->registration, key, entry, error) ||
           failure(error, "%s = %.200s: %s", name, entry->value, error->text);
}

static bool vectors_are_whole(const struct reading *reading, int *line, struct error *error)
{
    const struct registered_vector *vectors = reading->registration->vectors;
    for (size_t i = 0; i < reading->registration->vector_count; i++) {
        *line = reading->vector_lines[i];
        if (vectors[i].at.kind == PLACE_NONE)
            return failure(error, "[vector %s] needs a line such as `at = alloc:FUNCTION#1`",
                           vectors[i].name);
        *line = vectors[i].at.line;
        for (size_t j = 0; j < i; j++)
            if (strcmp(format_place(&vectors[i].at).text, format_place(&vectors[j].at).text) == 0)
                return failure(error, "vectors %s and %s are at the same place", vectors[j].name,
                               vectors[i].name);
    }
    return true;
}

bool registration_parse(struct registration *registration, const char *path, const void *contents,
                        size_t size, struct error *error)
{
    /* The padding too: the struct is broadcast and hashed as bytes. */
    memset(registration, 0, sizeof *registration);
    snprintf(registration->path, sizeof registration->path, "%s", path);
    struct reading reading = {.registration = registration, .section = IN_NO_SECTION};
    struct bytes text = {0};
    struct error cause;
    int line = 1;
    bool parsed = decode_text(contents, size, &text, &cause) &&
                  ini_visit((char *)text.data, read_entry, &reading, &line, &cause) &&
                  vectors_are_whole(&reading, &line, &cause);
    bytes_free(&text);
    return parsed || failure(error, "%.400s:%d: %s", path, line, cause.text);
}

static bool read_contents(int file, struct bytes *contents, struct error *error)
{
    struct stat status;
    if (file < 0 || fstat(file, &status) != 0)
        return failure(error, "%s", strerror(errno));
    if (!S_ISREG(status.st_mode))
        return failure(error, "it is not a regular file");
    if (status.st_size > REGISTRATION_MAX_BYTES)
        return failure(error, "it is larger than %d MiB", REGISTRATION_MAX_BYTES >> 20);
    size_t size = (size_t)status.st_size;
    if (!bytes_extend(contents, size + 1))
        return failure(error, "out of memory");
    for (contents->size = 0; contents->size < size;) {
        ssize_t count = read(file, contents->data + contents->size, size - contents->size);
        if (count > 0)
            contents->size += (size_t)count;
        else if (count == 0 || errno != EINTR)
            return failure(error, "%s", count ? strerror(errno) : "it shrank while it was read");
    }
    return true;
}

bool registration_read(struct registration *registration, const char *path, struct error *error)
{
    struct bytes contents = {0};
    struct error cause;
    int file = open(path, O_RDONLY | O_CLOEXEC | O_NONBLOCK);
    bool done =
        read_contents(file, &contents, &cause)
            ? registration_parse(registration, path, contents.data, contents.size, error)
            : failure(error, "%.400s: cannot read the registration file: %s", path, cause.text);
    if (file >= 0)
        close(file);
    bytes_free(&contents);
    return done;
}

bool registration_suits(const struct registration *registration, enum resume_mode mode,
                        struct error *error)
{
    if (mode == RESUME_EXACT)
        return true;
    const char *name = mode == RESUME_RESTART ? "restart" : "continue";
    if (!*registration->path)
        return failure(error,
                       "resuming by %s needs a registration file: write tlc.ini, or name "
                       "one in TLC_REGISTRATION",
                       name);
    size_t usable = 0;
    for (size_t i = 0; i < registration->vector_count; i++)
        usable += mode == RESUME_CONTINUE || !registration->vectors[i].scratch;
    if (!usable)
        return failure(error, "%.400s: resuming by %s needs a [vector NAME] for the solution",
                       registration->path, name);
    if (mode == RESUME_RESTART && registration->guess_at.kind == PLACE_NONE)
        return failure(error,
                       "%.400s: resuming by restart needs guess_at under [solver]: a place before "
                       "the program forms its first residual, such as function:cg_solve",
                       registration->path);
    return true;
}
