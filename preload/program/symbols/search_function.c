/* A function may have many copies: its symbol, clones, and inlined ones that only DWARF knows. The
 * search gathers the copies that fit the name, and sorts them into the functions they came from. */
#include "preload/program/symbols/search.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

struct function {
    struct name name;
    const char *file; /* declares it, if `line` is known; else as in struct symbol */
    int line, column;
    const char *identifier; /* with `line`: a macro declares many functions at one place */
    enum fit fit;
    struct code_place place;
};

struct fitting_symbol {
    struct symbol symbol;
    enum fit fit;
    bool in_dwarf;
};

struct search {
    const struct image *image;
    struct query query;
    struct unit unit;
    struct bytes symbols;   /* of struct fitting_symbol */
    struct bytes functions; /* of struct function */
};

/* A template's instances count as one function. */
static bool is_same_declaration(const struct function *known, const struct function *copy)
{
    size_t length = strcspn(known->identifier, "<");
    return known->line == copy->line && known->column == copy->column &&
           length == strcspn(copy->identifier, "<") &&
           strncmp(known->identifier, copy->identifier, length) == 0;
}

static bool is_same_function(const struct function *known, const struct function *copy)
{
    if (known->line && copy->line)
        return is_same_declaration(known, copy) &&
               strcmp(file_name(known->file), file_name(copy->file)) == 0;
    /* A global function's clones are static, so no file at all agrees with any. */
    return strcmp(known->name.text, copy->name.text) == 0 &&
           (!*known->file || !*copy->file ||
            strcmp(file_name(known->file), file_name(copy->file)) == 0);
}

/* Where the copy's code is to go; NULL if out of memory. */
static struct code_place *place_for(struct search *search, const struct function *copy)
{
    struct function *known = BYTES_ITEMS(search->functions, struct function);
    for (size_t i = 0; i < BYTES_COUNT(search->functions, struct function); i++)
        if (is_same_function(&known[i], copy)) {
            if (copy->fit > known[i].fit) {
                known[i].fit = copy->fit;
                known[i].name = copy->name;
            }
            return &known[i].place;
        }
    struct function *added = bytes_extend(&search->functions, sizeof *added);
    if (!added)
        return NULL;
    *added = *copy;
    return &added->place;
}

static const char *text_attribute(Dwarf_Die *die, unsigned name)
{
    Dwarf_Attribute attribute;
    return dwarf_formstring(dwarf_attr_integrate(die, name, &attribute));
}

/* From the namespaces, classes and modules around its declaration. */
static struct name qualified_name(Dwarf_Die *die)
{
    Dwarf_Die declaration = *die, *scopes = NULL;
    Dwarf_Attribute link;
    for (int depth = 0; depth < 8; depth++)
        if (!(dwarf_attr(&declaration, DW_AT_abstract_origin, &link) ||
              dwarf_attr(&declaration, DW_AT_specification, &link)) ||
            !dwarf_formref_die(&link, &declaration))
            break;
    struct error name = {""};
    /* The last scope is the unit. */
    for (int i = dwarf_getscopes_die(&declaration, &scopes) - 2; i > 0; i--)
        if (dwarf_diename(&scopes[i]))
            error_set(&name, "%s%s::", name.text, dwarf_diename(&scopes[i]));
    free(scopes);
    struct name qualified;
    snprintf(qualified.text, sizeof qualified.text, "%.500s%.500s", name.text, dwarf_diename(die));
    return qualified;
}

/* 0 if it has none. */
static uintptr_t entry_of(Dwarf_Die *die, Dwarf_Addr bias)
{
    Dwarf_Addr entry, base, end;
    if (dwarf_entrypc(die, &entry) != 0 && dwarf_ranges(die, 0, &base, &entry, &end) <= 0)
        return 0;
    return entry + bias;
}

/* Compilers give static functions no linkage name in DWARF, but their symbols have one. */
static void adopt_symbols(struct search *search, Dwarf_Die *die, struct function *copy)
{
    struct fitting_symbol *fitting = BYTES_ITEMS(search->symbols, struct fitting_symbol);
    for (size_t i = 0; i < BYTES_COUNT(search->symbols, struct fitting_symbol); i++)
        if (dwarf_haspc(die, fitting[i].symbol.range.begin - search->unit.bias) > 0) {
            fitting[i].in_dwarf = true;
            copy->name = source_name(fitting[i].symbol.name);
            copy->fit = fitting[i].fit;
        }
}

static bool is_in_wanted_file(const struct query *query, const char *file)
{
    return !*query->file || path_ends_with(file, query->file) || path_ends_with(query->file, file);
}

static void consider_die(void *context, Dwarf_Die *die)
{
    struct search *search = context;
    const char *identifier = dwarf_diename(die);
    if (!identifier || !query_mentions(&search->query, identifier))
        return;
    const char *linkage = text_attribute(die, DW_AT_linkage_name), *file = dwarf_decl_file(die);
    struct function copy = {.file = file ? file : "", .identifier = identifier};
    dwarf_decl_line(die, &copy.line);
    dwarf_decl_column(die, &copy.column);
    copy.name = linkage ? source_name(linkage) : qualified_name(die);
    if (linkage && strncmp(copy.name.text, "_Z", 2) == 0)
        copy.name = qualified_name(die);
    copy.fit = query_fit(&search->query, copy.name.text);
    if (linkage && query_fit(&search->query, linkage) > copy.fit)
        copy.fit = query_fit(&search->query, linkage);
    if (dwarf_tag(die) == DW_TAG_subprogram)
        adopt_symbols(search, die, &copy);
    uintptr_t entry = entry_of(die, search->unit.bias);
    /* A copy that does not fit by itself is kept: another may show that its function does. */
    bool other_instance = linkage && !copy.fit;
    if (other_instance || !is_in_wanted_file(&search->query, copy.file) ||
        !image_holds(search->image, entry, PF_X))
        return;
    struct code_place *place = place_for(search, &copy);
    if (!place)
        return;
    die_add_ranges(die, search->unit.bias, &place->ranges);
    bytes_put(&place->entries, &entry, sizeof entry);
}

static void consider_symbol(struct search *search, const struct fitting_symbol *fitting)
{
    const struct symbol *symbol = &fitting->symbol;
    if (fitting->in_dwarf || !is_in_wanted_file(&search->query, symbol->file))
        return;
    struct function copy = {source_name(symbol->name), symbol->file, .fit = fitting->fit};
    /* Control reaches these only from within the function. */
    bool is_interior = strstr(symbol->name, ".cold") || strstr(symbol->name, "._omp_fn");
    struct code_place *place = place_for(search, &copy);
    if (!place)
        return;
    bytes_put(&place->ranges, &symbol->range, sizeof symbol->range);
    if (!is_interior)
        bytes_put(&place->entries, &symbol->range.begin, sizeof symbol->range.begin);
}

static void gather(struct search *search)
{
    struct symbol symbol;
    for (struct symbol_cursor cursor = {0}; image_next_symbol(search->image, &cursor, &symbol);) {
        struct fitting_symbol fitting = {.symbol = symbol};
        if (symbol.type == STT_FUNC && (fitting.fit = query_fit(&search->query, symbol.name)))
            bytes_put(&search->symbols, &fitting, sizeof fitting);
    }
    while (image_next_unit(search->image, &search->unit))
        unit_visit_functions(search->unit, consider_die, search);
    for (size_t i = 0; i < BYTES_COUNT(search->symbols, struct fitting_symbol); i++)
        consider_symbol(search, &BYTES_ITEMS(search->symbols, struct fitting_symbol)[i]);
}

static enum search_result choose(struct function *functions, size_t count, struct code_place *found,
                                 struct error *error)
{
    struct function *best = NULL;
    for (size_t i = 0; i < count; i++)
        if (functions[i].fit > (best ? best->fit : FIT_NONE))
            best = &functions[i];
    if (!best)
        return SEARCH_MISSED;
    size_t ties = 0;
    error_set(error, "the name is ambiguous; name a source line, or use one of");
    for (size_t i = 0; i < count; i++)
        if (functions[i].fit == best->fit)
            error_set(error, "%s%s %s%s%.200s", error->text, ties++ ? "," : "",
                      file_name(functions[i].file), *functions[i].file ? "::" : "",
                      functions[i].name.text);
    if (ties > 1)
        return SEARCH_REFUSED;
    *found = best->place;
    best->place = (struct code_place){0};
    return SEARCH_FOUND;
}

enum search_result search_function(const struct image *image, const struct place *place,
                                   struct code_place *found, struct error *error)
{
    struct search search = {.image = image, .query = query_of(place->name)};
    gather(&search);
    struct function *functions = BYTES_ITEMS(search.functions, struct function);
    size_t count = BYTES_COUNT(search.functions, struct function);
    enum search_result result = choose(functions, count, found, error);
    if (search.symbols.failed || search.functions.failed) {
        error_set(error, "out of memory");
        result = SEARCH_REFUSED;
    }
    for (size_t i = 0; i < count; i++)
        code_place_free(&functions[i].place);
    bytes_free(&search.functions);
    bytes_free(&search.symbols);
    return result;
}

struct offer {
    const struct query *query;
    struct nearest *nearest;
};

static void offer_if_inlined(void *context, Dwarf_Die *die)
{
    const struct offer *offer = context;
    if (dwarf_tag(die) == DW_TAG_inlined_subroutine && dwarf_diename(die))
        nearest_offer_symbol(offer->nearest, offer->query, dwarf_diename(die));
}

void offer_inlined_functions(const struct image *image, const struct query *query,
                             struct nearest *nearest)
{
    for (struct unit unit = {0}; image_next_unit(image, &unit);)
        unit_visit_functions(unit, offer_if_inlined, &(struct offer){query, nearest});
}
