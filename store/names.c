#include "store/names.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define TEMPORARY ".tmp"

enum { PROGRAM_LENGTH = 64, HEX_FIELD = sizeof "-0123456789abcdef" - 1 };

static const struct {
    const char *word;
    bool numbered;
} kinds[] = {
    [FILE_MANIFEST] = {"manifest", false}, [FILE_PART] = {"part", true},
    [FILE_COPY] = {"copy", true},          [FILE_PARITY] = {"parity", true},
    [FILE_ALL] = {"all", false},           [FILE_TRIES] = {"tries", false},
    [FILE_ASIDE] = {"aside", false},       [FILE_OWNER] = {"owner", true},
    [FILE_JOURNAL] = {"journal", true},    [FILE_CRASHES] = {"crashes", false},
};

struct file_name file_name_of(struct checkpoint_id id, enum file_kind kind, uint32_t number)
{
    struct file_name name = {.id = id, .kind = kind};
    char stem[48] = "";
    char ending[16] = "";
    if (kind != FILE_OWNER && kind != FILE_JOURNAL)
        snprintf(stem, sizeof stem, "%06" PRIu64 "-%016" PRIx64 ".", id.sequence, id.launch);
    if (kinds[kind].numbered) {
        name.number = number;
        snprintf(ending, sizeof ending, ".%" PRIu32, number);
    }
    snprintf(name.text, sizeof name.text, "%s%s%s", stem, kinds[kind].word, ending);
    return name;
}

struct file_name file_name_temporary(struct file_name name)
{
    size_t length = strlen(name.text);
    snprintf(name.text + length, sizeof name.text - length, TEMPORARY);
    name.temporary = true;
    return name;
}

/* MPI-IO libraries keep lock files beside an open file, under names that extend its own. */
static bool is_temporary_ending(const char *ending, enum file_kind kind)
{
    if (kind == FILE_OWNER || strncmp(ending, TEMPORARY, strlen(TEMPORARY)) != 0)
        return false;
    return ending[strlen(TEMPORARY)] == '\0' || (kind == FILE_ALL && strstr(ending, ".lock"));
}

/* Reads the fields loosely, then demands that they spell the same name. */
bool file_name_parse(const char *text, struct file_name *name)
{
    if (strlen(text) >= sizeof name->text)
        return false;
    char *rest;
    struct checkpoint_id id = {.sequence = strtoull(text, &rest, 10)};
    if (*rest == '-')
        id.launch = strtoull(rest + 1, &rest, 16);
    const char *dot = *rest ? strchr(rest + 1, '.') : NULL;
    uint32_t number = dot ? (uint32_t)strtoul(dot + 1, NULL, 10) : 0;
    for (enum file_kind kind = FILE_MANIFEST; kind <= FILE_OWNER; kind++) {
        *name = file_name_of(id, kind, number);
        size_t length = strlen(name->text);
        if (strncmp(text, name->text, length) != 0)
            continue;
        name->temporary = is_temporary_ending(text + length, kind);
        snprintf(name->text, sizeof name->text, "%s", text);
        return name->temporary || text[length] == '\0';
    }
    return false;
}

static bool is_plain(char c)
{
    return (c >= '0' && c <= '9') || (c >= 'a' && c <= 'z') || (c >= 'A' && c <= 'Z') || c == '_';
}

struct problem_name problem_name_of(const char *program, uint64_t launch_key, uint64_t problem)
{
    const char *slash = strrchr(program, '/');
    program = slash ? slash + 1 : program;
    char safe[PROGRAM_LENGTH + 1];
    snprintf(safe, sizeof safe, "%s", *program ? program : "program");
    for (char *c = safe; *c; c++)
        if (!is_plain(*c) && (c == safe || !strchr(".+-", *c)))
            *c = '_';
    struct problem_name name = {.launch_key = launch_key, .problem = problem};
    snprintf(name.text, sizeof name.text, "%s-%016" PRIx64 "-%016" PRIx64, safe, launch_key,
             problem);
    return name;
}

bool problem_name_parse(const char *text, struct problem_name *name)
{
    size_t length = strlen(text);
    if (length <= 2 * HEX_FIELD || length > PROGRAM_LENGTH + 2 * HEX_FIELD)
        return false;
    const char *key = text + length - 2 * HEX_FIELD;
    char program[PROGRAM_LENGTH + 1];
    snprintf(program, sizeof program, "%.*s", (int)(key - text), text);
    *name = problem_name_of(program, strtoull(key + 1, NULL, 16),
                            strtoull(key + HEX_FIELD + 1, NULL, 16));
    return strcmp(name->text, text) == 0;
}

struct problem_name problem_name_on_node(struct problem_name name)
{
    size_t length = strlen(name.text);
    snprintf(name.text + length, sizeof name.text - length, ".node");
    return name;
}
