#include "preload/survey/naming.h"

#include "preload/memory/origins.h"
#include "preload/program/callstack.h"
#include "preload/program/modules.h"
#include "preload/program/symbols/image.h"
#include "preload/program/symbols/names.h"
#include "preload/program/trap.h"

#include <errno.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* A line that allocates more is a call of a whole set-up, or lies in a container's header. */
enum { MOST_ON_A_LINE = 4 };

/* What is known of a return address. A place that is not known has the kind PLACE_NONE. */
struct frame {
    char description[512];
    struct place function, line, offset;
};

static struct bytes images;

static const struct image *executable(void)
{
    if (!images.size)
        images_refresh(&images);
    return images.size ? BYTES_ITEMS(images, struct image) : NULL;
}

static bool next_variable(struct symbol_cursor *cursor, struct symbol *symbol)
{
    while (executable() && image_next_symbol(executable(), cursor, symbol))
        if (symbol->type == STT_OBJECT)
            return true;
    return false;
}

void naming_list_variables(struct bytes *ranges)
{
    struct symbol symbol;
    if (!executable() || image_is_stripped(executable()))
        return;
    for (struct symbol_cursor cursor = {0}; next_variable(&cursor, &symbol);)
        bytes_put(ranges, &symbol.range, sizeof symbol.range);
}

static struct place place_of(enum place_kind kind, const char *name, uint64_t number)
{
    struct place place = {.kind = kind, .number = number, .ordinal = 1};
    snprintf(place.name, sizeof place.name, "%.*s", (int)sizeof place.name - 1, name);
    return place;
}

static struct naming naming_of(const struct place *place, const char *where)
{
    struct naming naming = {.place = ""};
    if (place->kind != PLACE_NONE)
        snprintf(naming.place, sizeof naming.place, "%s", format_place(place).text);
    snprintf(naming.where, sizeof naming.where, "%.*s", (int)sizeof naming.where - 1, where);
    return naming;
}

struct naming naming_of_variable(struct symbols *symbols, enum place_kind kind, uintptr_t address)
{
    struct symbol symbol;
    size_t least = kind == PLACE_SYMBOL ? LARGE_BLOCK : sizeof(void *);
    for (struct symbol_cursor cursor = {0}; next_variable(&cursor, &symbol);) {
        if (symbol.range.begin != address || symbol.range.end - address < least)
            continue;
        struct name name = source_name(symbol.name);
        const char *spellings[] = {name.text, symbol.name};
        for (size_t i = 0; i < 2; i++) {
            struct place place = place_of(kind, spellings[i], 0);
            struct address_range found;
            if (symbols_find_data(symbols, &place, &found, NULL) && found.begin == address)
                return naming_of(&place, name.text);
        }
    }
    return naming_of(&(struct place){0}, "the program's static data");
}

static struct place offset_of(uintptr_t address)
{
    const struct module *module = modules_find(address);
    if (!module)
        return (struct place){0};
    return place_of(PLACE_OFFSET, module->name[0] ? module->name : program_invocation_short_name,
                    address - module->base);
}

/* Leaves the place unknown unless it leads back to the address. */
static void confirm(struct symbols *symbols, struct place *place, uintptr_t return_address)
{
    struct code_place code = {0};
    struct error error;
    if (place->kind != PLACE_NONE && (!symbols_find_code(symbols, place, &code, &error) ||
                                      !code_place_holds(&code, &return_address, 1)))
        place->kind = PLACE_NONE;
    code_place_free(&code);
}

/* Takes apart "function (file:line)", of which either part may be missing. */
static struct frame frame_of(struct symbols *symbols, uintptr_t return_address)
{
    struct frame frame = {.offset = offset_of(return_address)};
    char text[4096], *position = text;
    symbols_describe(symbols, return_address, text, sizeof text);
    char *bracket = strrchr(text, '(');
    if (bracket && bracket > text) {
        position = bracket + 1;
        bracket[-1] = position[strcspn(position, ")")] = '\0';
        frame.function = place_of(PLACE_FUNCTION, query_of(text).word, 0);
        snprintf(frame.description, sizeof frame.description, "%.200s (%.300s)",
                 frame.function.name, position);
        confirm(symbols, &frame.function, return_address);
    } else {
        snprintf(frame.description, sizeof frame.description, "%.500s", position);
    }
    if (position != text && frame.function.kind == PLACE_NONE) {
        frame.function = place_of(PLACE_FUNCTION, text, 0);
        confirm(symbols, &frame.function, return_address);
    }
    char *colon = strrchr(position, ':');
    if (colon) {
        *colon = '\0';
        frame.line = place_of(PLACE_LINE, position, strtoull(colon + 1, NULL, 10));
        confirm(symbols, &frame.line, return_address);
    }
    return frame;
}

struct inlining {
    struct unit unit;
    uintptr_t address;
    struct place line;
};

static void note_inlining(void *context, Dwarf_Die *die)
{
    struct inlining *inlining = context;
    Dwarf_Attribute attribute;
    Dwarf_Word file, line;
    Dwarf_Files *files;
    if (inlining->line.kind != PLACE_NONE ||
        dwarf_haspc(die, inlining->address - inlining->unit.bias) <= 0 ||
        dwarf_formudata(dwarf_attr(die, DW_AT_call_file, &attribute), &file) != 0 ||
        dwarf_formudata(dwarf_attr(die, DW_AT_call_line, &attribute), &line) != 0 ||
        dwarf_getsrcfiles(inlining->unit.die, &files, NULL) != 0)
        return;
    const char *path = dwarf_filesrc(files, file, NULL, NULL);
    if (path)
        inlining->line = place_of(PLACE_LINE, file_name(path), line);
}

/* The executable's line into which a call was inlined, as that of a std::vector's constructor is.
 */
static struct place outermost_line(uintptr_t return_address)
{
    struct inlining inlining = {.address = return_address - 1};
    while (executable() && image_next_unit(executable(), &inlining.unit))
        if (dwarf_haspc(inlining.unit.die, inlining.address - inlining.unit.bias) > 0)
            unit_visit_functions(inlining.unit, note_inlining, &inlining);
    return inlining.line;
}

/* Makes it the `alloc:` form for that block. Returns how many blocks it holds in all, or 0. */
static uint64_t count_blocks(struct symbols *symbols, struct place *place, uint32_t birth)
{
    struct code_place code;
    struct error error;
    if (place->kind == PLACE_NONE || !symbols_find_code(symbols, place, &code, &error))
        return 0;
    uint64_t count = 0;
    const struct origin *origin;
    for (uint32_t other = 1; (origin = origins_of_birth(other)); other++) {
        count += code_place_holds(&code, origin->return_addresses, origin->depth);
        place->ordinal = other == birth ? count : place->ordinal;
    }
    code_place_free(&code);
    place->kind = place->kind == PLACE_FUNCTION ? PLACE_ALLOC_FUNCTION
                  : place->kind == PLACE_LINE   ? PLACE_ALLOC_LINE
                                                : PLACE_ALLOC_OFFSET;
    return count;
}

static bool is_apt_line(struct symbols *symbols, struct place *line, uint32_t birth, uint64_t count)
{
    uint64_t on_line = count_blocks(symbols, line, birth);
    return on_line >= count && on_line <= MOST_ON_A_LINE * count;
}

/* `count` is that of the blocks under the frame's own call. */
static struct naming best_name(struct symbols *symbols, struct frame *frame,
                               uintptr_t return_address, uint32_t birth, uint64_t count)
{
    struct place outer = outermost_line(return_address);
    char where[sizeof frame->description];
    if (is_apt_line(symbols, &outer, birth, count)) {
        snprintf(where, sizeof where, "%.200s (%.200s:%" PRIu64 ")", frame->function.name,
                 outer.name, outer.number);
        return naming_of(&outer, where);
    }
    if (is_apt_line(symbols, &frame->line, birth, count))
        return naming_of(&frame->line, frame->description);
    bool is_alone = count_blocks(symbols, &frame->function, birth) == count;
    return naming_of(is_alone ? &frame->function : &frame->offset, frame->description);
}

/* Under one call, earlier blocks that the same stack allocated grow with the input as this one
 * does. Others may pass 4 KiB at another size, and shift the count; a line holds fewer of them than
 * a function. */
struct naming naming_of_block(struct symbols *symbols, uint32_t birth)
{
    const struct origin *origin = origins_of_birth(birth);
    struct naming best = {.where = "an unknown place"};
    uint64_t best_ordinal = UINT64_MAX, fewest = UINT64_MAX;
    for (size_t i = 0; origin && i < origin->depth; i++) {
        struct frame frame = frame_of(symbols, origin->return_addresses[i]);
        uint64_t count = count_blocks(symbols, &frame.offset, birth);
        if (!count || frame.offset.ordinal > best_ordinal ||
            (frame.offset.ordinal == best_ordinal && count >= fewest))
            continue;
        best_ordinal = frame.offset.ordinal;
        fewest = count;
        best = best_name(symbols, &frame, origin->return_addresses[i], birth, count);
    }
    return best;
}

struct naming naming_of_entry(struct symbols *symbols, uintptr_t return_address)
{
    struct frame frame = frame_of(symbols, return_address);
    struct place start = offset_of(callstack_function_start(return_address));
    return naming_of(frame.function.kind != PLACE_NONE ? &frame.function : &start,
                     frame.description);
}

struct naming naming_of_call(struct symbols *symbols, uintptr_t return_address)
{
    struct frame frame = frame_of(symbols, return_address);
    uintptr_t call = return_address - TRAP_CALL_SIZE;
    struct place offset =
        modules_is_program(trap_call_target(call)) ? offset_of(call) : (struct place){0};
    return naming_of(frame.line.kind != PLACE_NONE ? &frame.line : &offset, frame.description);
}
