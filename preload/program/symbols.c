#include "preload/program/symbols.h"

#include "preload/program/symbols/search.h"
#include "preload/program/trap.h"

#include <errno.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

struct symbols {
    struct bytes images; /* of struct image */
};

static const struct image *first_image(const struct symbols *symbols)
{
    return BYTES_ITEMS(symbols->images, struct image);
}

static const struct image *next(const struct symbols *symbols, const struct image *image)
{
    size_t count = BYTES_COUNT(symbols->images, struct image);
    return image + 1 < first_image(symbols) + count ? image + 1 : NULL;
}

struct symbols *symbols_open(struct error *error)
{
    struct symbols *symbols = calloc(1, sizeof *symbols);
    if (!symbols)
        error_set(error, "out of memory");
    return symbols;
}

void symbols_close(struct symbols *symbols)
{
    if (symbols)
        images_free(&symbols->images);
    free(symbols);
}

static void offer_symbols(const struct image *image, const struct query *query, int type,
                          struct nearest *nearest)
{
    struct symbol symbol;
    for (struct symbol_cursor cursor = {0}; image_next_symbol(image, &cursor, &symbol);)
        if (symbol.type == type)
            nearest_offer_symbol(nearest, query, symbol.name);
}

/* `type` is STT_OBJECT, STT_FUNC or STT_FILE. */
static void explain_miss(const struct symbols *symbols, const struct place *place, int type,
                         struct error *error)
{
    struct query query = query_of(place->name);
    struct nearest nearest = {0}, in_libraries = {0};
    error_set(error, "the program has no such %s",
              type == STT_OBJECT ? "global or static variable"
              : type == STT_FUNC ? "function"
                                 : "source file");
    for (const struct image *image = first_image(symbols); image; image = next(symbols, image)) {
        struct nearest *list = image->is_executable ? &nearest : &in_libraries;
        if (image->searched && type == STT_FILE)
            offer_source_files(image, place->name, list);
        else if (image->searched)
            offer_symbols(image, &query, type, list);
        if (image->is_executable && type == STT_FUNC)
            offer_inlined_functions(image, &query, list);
    }
    /* Among the libraries' thousands of names, only a close one means anything. */
    while (in_libraries.count &&
           in_libraries.distance[in_libraries.count - 1] > 1 + strlen(query.word) / 8)
        in_libraries.count--;
    if (in_libraries.count && (!nearest.count || in_libraries.distance[0] < nearest.distance[0]))
        nearest = in_libraries;
    nearest_append(&nearest, error);
    const struct image *executable = first_image(symbols);
    if (!executable)
        error_set(error, "out of memory");
    else if (image_is_stripped(executable))
        error_set(error, "%s; %s is stripped, so build it with -g or name a place by its offset",
                  error->text, executable->name);
    else if (type != STT_OBJECT && !image_next_unit(executable, &(struct unit){0}))
        error_set(error, "%s; %s has no %s, so build it with -g", error->text, executable->name,
                  type == STT_FILE ? "line table" : "record of the functions that were inlined");
}

static bool fail_at(const struct place *place, const struct error *cause, struct error *error)
{
    return failure(error, "%.300s: %s", format_place(place).text, cause->text);
}

bool symbols_find_data(struct symbols *symbols, const struct place *place,
                       struct address_range *found, struct error *error)
{
    struct error cause;
    enum search_result result = SEARCH_MISSED;
    images_refresh(&symbols->images);
    for (const struct image *image = first_image(symbols); image; image = next(symbols, image)) {
        if (image->searched && result == SEARCH_MISSED)
            result = search_data(image, place, found, &cause);
    }
    if (result == SEARCH_MISSED)
        explain_miss(symbols, place, STT_OBJECT, &cause);
    return result == SEARCH_FOUND || fail_at(place, &cause, error);
}

/* libfoo.so and libfoo name libfoo.so.3, and an executable also goes by the name of its link. */
static bool is_called(const struct image *image, const char *name)
{
    size_t length = strlen(name);
    if (image->is_executable)
        return strcmp(image->name, name) == 0 || strcmp(program_invocation_short_name, name) == 0;
    return strncmp(image->name, name, length) == 0 &&
           (!image->name[length] || image->name[length] == '.');
}

/* A breakpoint in the middle of an instruction would change what the program computes. */
static bool starts_instruction(const struct image *image, uintptr_t address)
{
    if (image_holds(image, address - 8, PF_X) &&
        image_holds(image, trap_call_before(address), PF_X))
        return true;
    if (image_holds(image, address + TRAP_CALL_SIZE, PF_X) &&
        image_holds(image, trap_call_target(address), PF_X))
        return true;
    /* Even a stripped program has unwinding rules, and a new one starts with each function. */
    Dwarf_Addr bias = 0, start = 0;
    Dwarf_Frame *frame = NULL;
    Dwarf_CFI *rules = image->module ? dwfl_module_eh_cfi(image->module, &bias) : NULL;
    if (rules && dwarf_cfi_addrframe(rules, address - bias, &frame) == 0)
        dwarf_frame_info(frame, &start, NULL, NULL);
    free(frame);
    return start + bias == address;
}

static bool find_offset(const struct symbols *symbols, const struct place *place,
                        struct code_place *found, struct error *error)
{
    const char *name = file_name(place->name);
    struct nearest nearest = {0};
    for (const struct image *image = first_image(symbols); image; image = next(symbols, image)) {
        nearest_offer(&nearest, name, image->name, image->name);
        if (!is_called(image, name))
            continue;
        uintptr_t address = image->base + place->number;
        if (!image_holds(image, address, PF_X))
            return failure(error, "%s has no code there; an offset holds for one build only", name);
        if (!starts_instruction(image, address))
            return failure(error,
                           "no function or call starts there, and no call returns there; an offset "
                           "holds for one build only");
        struct address_range end_of_call = {address - 1, address};
        bytes_put(&found->ranges, &end_of_call, sizeof end_of_call);
        bytes_put(&found->entries, &address, sizeof address);
        return true;
    }
    error_set(error, "no module of that name is loaded, and the executable is %s",
              first_image(symbols) ? first_image(symbols)->name : "unknown");
    nearest_append(&nearest, error);
    return false;
}

static bool find_named_code(const struct symbols *symbols, const struct place *place,
                            struct code_place *found, struct error *error)
{
    bool is_line = place->kind == PLACE_LINE || place->kind == PLACE_ALLOC_LINE;
    for (const struct image *image = first_image(symbols); image; image = next(symbols, image)) {
        enum search_result result =
            image->searched ? (is_line ? search_line : search_function)(image, place, found, error)
                            : SEARCH_MISSED;
        if (result != SEARCH_MISSED)
            return result == SEARCH_FOUND;
    }
    explain_miss(symbols, place, is_line ? STT_FILE : STT_FUNC, error);
    return false;
}

bool symbols_find_code(struct symbols *symbols, const struct place *place, struct code_place *found,
                       struct error *error)
{
    struct error cause;
    *found = (struct code_place){0};
    images_refresh(&symbols->images);
    bool is_offset = place->kind == PLACE_OFFSET || place->kind == PLACE_ALLOC_OFFSET;
    if ((is_offset ? find_offset : find_named_code)(symbols, place, found, &cause)) {
        if (!found->ranges.failed && !found->entries.failed)
            return true;
        error_set(&cause, "out of memory");
    }
    code_place_free(found);
    return fail_at(place, &cause, error);
}

/* dwfl_module_getsrc needs a table of addresses that Clang does not write. */
static const char *source_line(const struct image *image, uintptr_t address, int *line)
{
    for (struct unit unit = {0}; image_next_unit(image, &unit);) {
        if (dwarf_haspc(unit.die, address - unit.bias) <= 0)
            continue;
        Dwarf_Line *row = dwarf_getsrc_die(unit.die, address - unit.bias);
        return row && dwarf_lineno(row, line) == 0 && *line ? dwarf_linesrc(row, NULL, NULL) : NULL;
    }
    return NULL;
}

static void describe_in(const struct image *image, uintptr_t return_address, char *text,
                        size_t size)
{
    GElf_Sym symbol;
    GElf_Off offset;
    const char *function = NULL, *file = NULL;
    int line;
    if (image->module) {
        uintptr_t call = return_address - 1;
        function = dwfl_module_addrinfo(image->module, call, &offset, &symbol, NULL, NULL, NULL);
        if (function && offset >= symbol.st_size)
            function = NULL;
        file = source_line(image, call, &line);
    }
    char position[320];
    if (file)
        snprintf(position, sizeof position, "%.255s:%d", file_name(file), line);
    else
        snprintf(position, sizeof position, "%s+0x%" PRIxPTR, image->name,
                 return_address - image->base);
    if (function)
        snprintf(text, size, "%s (%s)", source_name(function).text, position);
    else
        snprintf(text, size, "%s", position);
}

bool symbols_find_around(struct symbols *symbols, uintptr_t address, struct address_range *found)
{
    struct symbol symbol;
    images_refresh(&symbols->images);
    for (const struct image *image = first_image(symbols); image; image = next(symbols, image)) {
        if (!image_holds(image, address, PF_W))
            continue;
        for (struct symbol_cursor cursor = {0}; image_next_symbol(image, &cursor, &symbol);) {
            *found = symbol.range;
            if (symbol.type == STT_OBJECT && found->begin <= address && address < found->end)
                return true;
        }
    }
    return false;
}

void symbols_describe(struct symbols *symbols, uintptr_t return_address, char *text, size_t size)
{
    snprintf(text, size, "0x%" PRIxPTR, return_address);
    images_refresh(&symbols->images);
    for (const struct image *image = first_image(symbols); image; image = next(symbols, image)) {
        if (image_holds(image, return_address - 1, PF_X))
            describe_in(image, return_address, text, size);
    }
}

bool code_place_holds(const struct code_place *place, const uintptr_t *return_addresses,
                      size_t count)
{
    for (size_t i = 0; i < count; i++)
        if (ranges_hold(&place->ranges, return_addresses[i] - 1))
            return true;
    return false;
}

void code_place_free(struct code_place *place)
{
    bytes_free(&place->ranges);
    bytes_free(&place->entries);
}
