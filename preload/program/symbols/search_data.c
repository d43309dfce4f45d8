#include "preload/program/symbols/search.h"

#include <stdio.h>
#include <string.h>

/* A name that picks this symbol alone. */
static struct name unique_name(const struct symbol *symbol)
{
    struct name name;
    bool numbered = strchr(symbol->name, '.');
    snprintf(name.text, sizeof name.text, "%.100s%s%.200s", symbol->file, *symbol->file ? "::" : "",
             numbered ? symbol->name : source_name(symbol->name).text);
    return name;
}

static enum fit data_fit(const struct query *query, const struct symbol *symbol)
{
    if ((symbol->type != STT_OBJECT && symbol->type != STT_TLS) ||
        (*query->file && strcmp(file_name(symbol->file), file_name(query->file)) != 0))
        return FIT_NONE;
    return query_fit(query, symbol->name);
}

static bool is_usable(const struct image *image, const struct place *place,
                      const struct symbol *symbol, struct error *error)
{
    size_t size = symbol->range.end - symbol->range.begin;
    if (symbol->type == STT_TLS)
        return failure(error, "it is thread-local; name the block by an alloc: place");
    if (place->kind == PLACE_POINTER)
        return size >= sizeof(void *) ||
               failure(error, "its %zu bytes cannot hold a pointer", size);
    if (!image_holds(image, symbol->range.begin, PF_W))
        return failure(error, "it is a constant, which no loop can change");
    return size > 0 || failure(error, "the symbol table gives it no size");
}

enum search_result search_data(const struct image *image, const struct place *place,
                               struct address_range *found, struct error *error)
{
    struct query query = query_of(place->name);
    struct symbol symbol, best = {0};
    enum fit best_fit = FIT_NONE;
    struct error others = {""};
    for (struct symbol_cursor cursor = {0}; image_next_symbol(image, &cursor, &symbol);) {
        enum fit fit = data_fit(&query, &symbol);
        if (fit > best_fit) {
            best_fit = fit;
            best = symbol;
            others.text[0] = '\0';
        } else if (fit && fit == best_fit && symbol.range.begin != best.range.begin) {
            error_set(&others, "%s, %s", others.text, unique_name(&symbol).text);
        }
    }
    if (best_fit == FIT_NONE)
        return SEARCH_MISSED;
    if (*others.text) {
        error_set(error, "the name is ambiguous; use one of %s%s", unique_name(&best).text,
                  others.text);
        return SEARCH_REFUSED;
    }
    *found = best.range;
    return is_usable(image, place, &best, error) ? SEARCH_FOUND : SEARCH_REFUSED;
}
