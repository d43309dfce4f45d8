#include "preload/program/symbols/names.h"

#include "base/export.h"
#include "config/words.h"

#include <dlfcn.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static bool in_identifier(char c)
{
    return is_letter(c) || is_digit(c) || c == '_' || c == '$' || (c & 0x80);
}

static struct name name_of(const char *text, size_t length)
{
    struct name name;
    snprintf(name.text, sizeof name.text, "%.*s", (int)length, text);
    return name;
}

static bool contains(const char *text, const char *part, size_t length)
{
    for (; *text; text++) {
        size_t i = 0;
        while (i < length && to_lower(text[i]) == to_lower(part[i]))
            i++;
        if (i == length)
            return true;
    }
    return length == 0;
}

typedef char *demangler(const char *symbol, char *buffer, size_t *size, int *status);

/* Linking a C++ run-time would load it into every process that has the preload. */
static demangler *find_demangler(void)
{
    static const char *const runtimes[] = {"libstdc++.so.6", "libc++abi.so.1"};
    static void *found;
    if (!found)
        found = dlsym(RTLD_DEFAULT, "__cxa_demangle");
    for (size_t i = 0; !found && i < COUNT_OF(runtimes); i++) {
        void *runtime = dlopen(runtimes[i], RTLD_LAZY | RTLD_NOLOAD);
        found = runtime ? dlsym(runtime, "__cxa_demangle") : NULL;
    }
    return (demangler *)found;
}

static struct name demangled(struct name symbol)
{
    demangler *demangle = find_demangler();
    char *text = demangle ? demangle(symbol.text, NULL, NULL, NULL) : NULL;
    struct name name = text ? name_of(text, strlen(text)) : symbol;
    free(text);
    return name;
}

static struct name in_module(const char *module, const char *end, const char *member)
{
    struct name name;
    snprintf(name.text, sizeof name.text, "%.*s::%.500s", (int)(end - module), module, member);
    return name;
}

/* Without what the compiler adds for a clone (.isra.0), a local static (.1) or a version (@V2). */
static struct name without_suffixes(const char *symbol)
{
    return name_of(symbol, strcspn(symbol, ".@"));
}

struct name source_name(const char *symbol)
{
    struct name name = without_suffixes(symbol);
    char *text = name.text, *mark;
    if (strncmp(text, "_Z", 2) == 0)
        return demangled(name);
    if (strncmp(text, "__", 2) == 0 && (mark = strstr(text + 2, "_MOD_"))) /* gfortran */
        return in_module(text + 2, mark, mark + strlen("_MOD_"));
    if (strncmp(text, "_QM", 3) == 0 && (mark = strpbrk(text + 3, "PE"))) /* flang */
        return in_module(text + 3, mark, mark + 1);
    size_t length = strlen(text);
    if (length < 2 || text[length - 1] != '_' || !is_letter(*text))
        return name;
    while (text[length - 1] == '_')
        text[--length] = '\0';
    if ((mark = strstr(text, "_mp_"))) /* Intel */
        return in_module(text, mark, mark + strlen("_mp_"));
    return name;
}

/* Past the bracket that closes the one at `at`. */
static const char *skip_brackets(const char *at)
{
    int depth = 0;
    do
        depth += (strchr("(<[", *at) != NULL) - (strchr(")>]", *at) != NULL);
    while (*++at && depth > 0);
    return at;
}

struct parts {
    struct name path;       /* la::solve, after any return type */
    struct name arguments;  /* of templates, without blanks */
    struct name parameters; /* without blanks, `const` or namespaces */
};

static void append(struct name *name, const char *text, size_t length)
{
    size_t used = strlen(name->text);
    snprintf(name->text + used, sizeof name->text - used, "%.*s", (int)length, text);
}

static void append_types(struct name *types, const char *at, const char *end)
{
    while (at < end) {
        size_t length = 0;
        while (in_identifier(at[length]))
            length++;
        bool is_namespace = after_prefix(at + length, "::");
        bool is_noise = (length == 5 && after_prefix(at, "const")) || is_blank(*at) ||
                        after_prefix(at, "void)");
        length = is_namespace ? length + 2 : length ? length : 1;
        if (!is_namespace && !is_noise)
            append(types, at, length);
        at += length;
    }
}

static struct parts parts_of(const char *at)
{
    struct parts parts = {{""}, {""}, {""}};
    while (*at) {
        const char *next = at + 1;
        if (after_prefix(at, "operator") && !in_identifier(at[8])) {
            next = at + 8 + (after_prefix(at + 8, "()") ? 2 : strspn(at + 8, "<>=[]-"));
            append(&parts.path, at, (size_t)(next - at));
        } else if (strchr("(<[", *at)) {
            next = skip_brackets(at);
            bool is_last = !strstr(next, "::");
            if (*at == '<')
                append_types(&parts.arguments, at, next);
            if (*at == '(' && is_last) {
                append_types(&parts.parameters, at, next);
                break;
            }
            if (after_prefix(at, "(anonymous namespace)::"))
                next += 2;
        } else if (!is_blank(*at) || in_identifier(*next)) {
            append(&parts.path, at, 1);
        }
        at = next;
    }
    return parts;
}

static const char *last_identifier(const char *path)
{
    const char *word = path + strlen(path);
    while (word > path && in_identifier(word[-1]))
        word--;
    return word;
}

struct query query_of(const char *text)
{
    struct query query = {.file = ""};
    const char *scope = strstr(text, "::");
    if (scope && memchr(text, '.', (size_t)(scope - text))) {
        snprintf(query.file, sizeof query.file, "%.*s", (int)(scope - text), text);
        text = scope + 2;
    }
    size_t length = strlen(text);
    bool is_common_block = length >= 2 && *text == '/' && text[length - 1] == '/';
    if (strcmp(text, "//") == 0)
        snprintf(query.name, sizeof query.name, "__BLNK__");
    else if (is_common_block)
        snprintf(query.name, sizeof query.name, "%.*s_", (int)length - 2, text + 1);
    else
        snprintf(query.name, sizeof query.name, "%s", text);
    struct parts parts = parts_of(without_suffixes(query.name).text);
    /* An operator's mangled name does not spell it out. */
    if (!strstr(query.name, "operator"))
        snprintf(query.word, sizeof query.word, "%.511s", last_identifier(parts.path.text));
    return query;
}

static bool agrees_if_given(const struct name *wanted, const struct name *actual)
{
    return !*wanted->text || strcmp(wanted->text, actual->text) == 0;
}

static enum fit fit_of_ending(const char *wanted_text, const char *name)
{
    struct parts wanted = parts_of(wanted_text), actual = parts_of(name);
    size_t length = strlen(actual.path.text), ending_length = strlen(wanted.path.text);
    if (!ending_length || ending_length > length ||
        !agrees_if_given(&wanted.arguments, &actual.arguments))
        return FIT_NONE;
    /* People write solve() for any function called solve, and only C++ symbols have parameters. */
    bool confirmed = strcmp(wanted.parameters.text, "()") == 0 ||
                     agrees_if_given(&wanted.parameters, &actual.parameters);
    if (!confirmed && *actual.parameters.text)
        return FIT_NONE;
    const char *ending = actual.path.text + length - ending_length;
    if (length > ending_length && in_identifier(ending[-1]))
        return FIT_NONE;
    if (confirmed && strcmp(ending, wanted.path.text) == 0)
        return FIT_ENDING;
    return same_word(ending, wanted.path.text) ? FIT_LOOSE : FIT_NONE;
}

enum fit query_fit(const struct query *query, const char *symbol)
{
    if (!contains(symbol, query->word, strlen(query->word)))
        return FIT_NONE;
    struct name plain = without_suffixes(symbol), source = source_name(symbol);
    if (strcmp(query->name, symbol) == 0 || strcmp(query->name, plain.text) == 0 ||
        (strpbrk(query->name, ":(") && strcmp(query->name, source.text) == 0))
        return FIT_WHOLE;
    enum fit fit = fit_of_ending(query->name, source.text);
    return fit == FIT_NONE && same_word(query->name, plain.text) ? FIT_LOOSE : fit;
}

bool query_mentions(const struct query *query, const char *identifier)
{
    return contains(query->name, identifier, strcspn(identifier, "<"));
}

void nearest_offer(struct nearest *nearest, const char *wanted, const char *word, const char *name)
{
    size_t wanted_length = strlen(wanted), length = strlen(word);
    size_t limit = 1 + wanted_length / 3;
    bool is_part = wanted_length >= 3 && contains(word, wanted, wanted_length);
    if (!is_part && (length > wanted_length + limit || wanted_length > length + limit))
        return;
    size_t distance = word_distance(wanted, word);
    if (!is_part && distance > limit)
        return;
    for (size_t i = 0; i < nearest->count; i++)
        if (strcmp(nearest->name[i].text, name) == 0)
            return;
    size_t at = nearest->count;
    if (nearest->count < COUNT_OF(nearest->name))
        nearest->count++;
    else if (distance >= nearest->distance[--at])
        return;
    for (; at > 0 && nearest->distance[at - 1] > distance; at--) {
        nearest->distance[at] = nearest->distance[at - 1];
        nearest->name[at] = nearest->name[at - 1];
    }
    nearest->distance[at] = distance;
    nearest->name[at] = name_of(name, strlen(name));
}

void nearest_offer_symbol(struct nearest *nearest, const struct query *query, const char *symbol)
{
    struct name name = source_name(symbol);
    const char *text = name.text;
    struct name path = strpbrk(text, "(<[") ? parts_of(text).path : name;
    nearest_offer(nearest, query->word, last_identifier(path.text), text);
}

void nearest_append(const struct nearest *nearest, struct error *error)
{
    for (size_t i = 0; i < nearest->count; i++)
        error_set(error, "%s%s%.150s", error->text,
                  i ? ", " : "; the nearest: ", nearest->name[i].text);
}
