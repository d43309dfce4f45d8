#include "config/ini.h"

#include "config/words.h"

#include <ini.h>
#include <stdio.h>
#include <string.h>

enum { LONGEST_LINE = 2048 };

/* Debian's inih takes its options from globals, which the program may use too; elsewhere they do
 * not exist. The lines that inih gets from here are plain enough for only these to matter. */
extern int ini_max_line __attribute__((weak));
extern bool ini_use_stack __attribute__((weak));
extern bool ini_allow_inline_comments __attribute__((weak));

struct inih_options {
    int max_line;
    bool use_stack, allow_inline_comments;
};

static struct inih_options exchange_inih_options(struct inih_options next)
{
    if (!&ini_max_line || !&ini_use_stack || !&ini_allow_inline_comments)
        return next;
    struct inih_options last = {ini_max_line, ini_use_stack, ini_allow_inline_comments};
    ini_max_line = next.max_line;
    ini_use_stack = next.use_stack;
    ini_allow_inline_comments = next.allow_inline_comments;
    return last;
}

struct parse {
    char *rest;
    struct ini_entry entry;
    bool unvisited; /* inih was given a line, and has not called back for it */
    bool failed;
    ini_visitor *visit;
    void *context;
    struct error *error;
};

static char *find_comment(char *line)
{
    char *at = line;
    for (; *at && *at != ';'; at++) {
        bool after_blank = at == line || is_blank(at[-1]);
        if (after_blank && (*at == '#' || *at == '!' || after_prefix(at, "//")))
            break;
        bool opens_quote = (*at == '"' || *at == '\'') && (after_blank || strchr("=:", at[-1]));
        char *closing = opens_quote ? strchr(at + 1, *at) : NULL;
        if (closing)
            at = closing;
    }
    return at;
}

/* inih neither reports a header that has no keys nor keeps a long one whole. */
static bool visit_header(struct parse *parse, char *line, size_t length)
{
    if (memchr(line, ']', length) != line + length - 1)
        return failure(parse->error, "a section's header stands alone between [ and ]");
    line[length - 1] = '\0';
    parse->entry.section = unwrap(line + 1);
    parse->entry.key = parse->entry.value = NULL;
    return parse->visit(parse->context, &parse->entry, parse->error);
}

static char *next_line(char *buffer, int size, void *stream)
{
    struct parse *parse = stream;
    while (parse->rest && !parse->failed && !parse->unvisited) {
        char *line = strsep(&parse->rest, "\n");
        line += skip_blanks(line) - line;
        parse->entry.line++;
        parse->entry.comment = find_comment(line);
        size_t length = (size_t)(parse->entry.comment - line);
        while (length && is_blank(line[length - 1]))
            length--;
        if (length && *line == '[') {
            parse->failed = !visit_header(parse, line, length);
        } else if (length + 2 > (size_t)size) {
            error_set(parse->error, "the line is longer than %d bytes before its comment",
                      size - 2);
            parse->failed = true;
        } else if (length) {
            snprintf(buffer, (size_t)size, "%.*s", (int)length, line);
            parse->unvisited = true;
            return buffer;
        }
    }
    return NULL;
}

static int visit_pair(void *user, const char *section, const char *key, const char *value)
{
    (void)section;
    struct parse *parse = user;
    if (!key || !value)
        return 0;
    char key_copy[LONGEST_LINE], value_copy[LONGEST_LINE];
    snprintf(key_copy, sizeof key_copy, "%s", key);
    snprintf(value_copy, sizeof value_copy, "%s", value);
    struct ini_entry entry = parse->entry;
    entry.key = unwrap(key_copy);
    entry.value = unwrap(value_copy);
    parse->unvisited = false;
    parse->failed = !parse->visit(parse->context, &entry, parse->error);
    return !parse->failed;
}

bool ini_visit(char *text, ini_visitor *visit, void *context, int *line, struct error *error)
{
    struct parse parse = {
        .rest = text, .entry.section = "", .visit = visit, .context = context, .error = error};
    struct inih_options programs =
        exchange_inih_options((struct inih_options){LONGEST_LINE, true, false});
    int status = ini_parse_stream(next_line, &parse, visit_pair, &parse);
    exchange_inih_options(programs);
    *line = parse.entry.line;
    if (parse.failed)
        return false;
    return (status == 0 && !parse.unvisited) ||
           failure(error, "expected KEY = VALUE, a [section], or a comment after ';'");
}
