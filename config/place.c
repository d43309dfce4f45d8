#include "config/place.h"

#include "base/export.h"
#include "config/units.h"
#include "config/words.h"

#include <inttypes.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static const struct choice DATA_KINDS[] = {{"symbol", PLACE_SYMBOL},
                                           {"pointer", PLACE_POINTER},
                                           {"alloc", PLACE_ALLOC_FUNCTION},
                                           {"changing", PLACE_CHANGING}};
static const struct choice CODE_KINDS[] = {{"function", PLACE_FUNCTION},
                                           {"line", PLACE_LINE},
                                           {"address", PLACE_OFFSET},
                                           {"mpi", PLACE_MPI}};

static const struct {
    const struct choice *kinds;
    size_t count;
    const char *forms;
} USES[] = {
    [PLACE_FOR_DATA] = {DATA_KINDS, COUNT_OF(DATA_KINDS),
                        "symbol:NAME, pointer:NAME, alloc:FUNCTION#N, alloc:FILE:LINE, "
                        "alloc:MODULE+0xOFFSET or changing"},
    [PLACE_FOR_CODE] = {CODE_KINDS, COUNT_OF(CODE_KINDS),
                        "function:NAME, line:FILE:LINE, address:MODULE+0xOFFSET or "
                        "mpi:MPI_FUNCTION#N"},
};

static bool is_allocation(enum place_kind kind)
{
    return kind == PLACE_ALLOC_FUNCTION || kind == PLACE_ALLOC_LINE || kind == PLACE_ALLOC_OFFSET;
}

/* Each cut_ function takes one ending off `name`. */
static bool cut_ordinal(char *name, struct place *place, struct error *error)
{
    char *mark = strrchr(name, '#');
    /* C++ has names such as {lambda()#1}, and a file's name may hold a '#' too. */
    if (!mark || strpbrk(mark, "}:+"))
        return true;
    if (!is_allocation(place->kind) && place->kind != PLACE_MPI)
        return failure(error, "only alloc: and mpi: take a #N; a comment needs a blank before it");
    *mark = '\0';
    return parse_count(mark + 1, 1, UINT64_MAX, &place->ordinal, error);
}

static bool cut_line(char *name, struct place *place)
{
    char *colon = strrchr(name, ':');
    if (!colon || !parse_count(colon + 1, 1, INT_MAX, &place->number, NULL))
        return false;
    *colon = '\0';
    return true;
}

static bool cut_offset(char *name, struct place *place)
{
    char *plus = strrchr(name, '+');
    const char *digits = plus ? after_prefix(skip_blanks(plus + 1), "0x") : NULL;
    size_t length = digits ? strspn(digits, "0123456789abcdefABCDEF") : 0;
    if (length == 0 || length > 16 || *skip_blanks(digits + length))
        return false;
    place->number = strtoull(digits, NULL, 16);
    *plus = '\0';
    return true;
}

static bool ends_in_number_after(const char *name, char mark)
{
    const char *last = strrchr(name, mark);
    return last && is_digit(*skip_blanks(last + 1));
}

static bool cut_position(char *name, struct place *place, struct error *error)
{
    bool allocation = place->kind == PLACE_ALLOC_FUNCTION;
    if (place->kind == PLACE_LINE || (allocation && ends_in_number_after(name, ':'))) {
        place->kind = allocation ? PLACE_ALLOC_LINE : PLACE_LINE;
        return cut_line(name, place) || failure(error, "expected FILE:LINE, as in solver.c:120");
    }
    if (place->kind == PLACE_OFFSET || (allocation && ends_in_number_after(name, '+'))) {
        place->kind = allocation ? PLACE_ALLOC_OFFSET : PLACE_OFFSET;
        return cut_offset(name, place) ||
               failure(error, "expected MODULE+0xOFFSET, as in solver+0x1a2b");
    }
    return true;
}

/* MPI_WTIME and mpi_wtime_ are MPI_Wtime. */
static bool spell_as_in_c(char *name, struct error *error)
{
    if (!after_prefix(name, "MPI_") || !is_letter(name[4]))
        return failure(error, "expected an MPI function, as in mpi:MPI_Wtime#2");
    size_t length = strlen(name);
    while (name[length - 1] == '_')
        name[--length] = '\0';
    for (size_t i = 0; i < length; i++)
        name[i] = (char)(to_lower(name[i]) + (i <= 4 && i != 3 ? 'A' - 'a' : 0));
    return true;
}

bool parse_place(const char *text, enum place_use use, struct place *place, struct error *error)
{
    *place = (struct place){.ordinal = 1};
    char copy[2 * PLACE_MAX_NAME];
    if (strlen(text) >= sizeof copy)
        return failure(error, "the name is longer than %d bytes", PLACE_MAX_NAME - 1);
    snprintf(copy, sizeof copy, "%s", text);
    char *name = copy + strcspn(copy, ":");
    if (*name)
        *name++ = '\0';
    int kind;
    if (!parse_choice(copy, "kind of place", USES[use].kinds, USES[use].count, &kind, error))
        return *name ? false : failure(error, "expected %s", USES[use].forms);
    place->kind = kind;
    name = unwrap(name);
    if (kind == PLACE_CHANGING)
        return !*name || failure(error, "changing takes no name");
    if (!cut_ordinal(name, place, error) || !cut_position(name, place, error))
        return false;
    name = unwrap(name);
    if (!*name)
        return failure(error, "the name is missing; expected %s", USES[use].forms);
    if (strlen(name) >= sizeof place->name)
        return failure(error, "the name is longer than %d bytes", PLACE_MAX_NAME - 1);
    snprintf(place->name, sizeof place->name, "%s", name);
    return kind != PLACE_MPI || spell_as_in_c(place->name, error);
}

struct formatted_place format_place(const struct place *place)
{
    static const char *const prefixes[] = {
        [PLACE_NONE] = "none",         [PLACE_SYMBOL] = "symbol:",
        [PLACE_POINTER] = "pointer:",  [PLACE_ALLOC_FUNCTION] = "alloc:",
        [PLACE_ALLOC_LINE] = "alloc:", [PLACE_ALLOC_OFFSET] = "alloc:",
        [PLACE_CHANGING] = "changing", [PLACE_FUNCTION] = "function:",
        [PLACE_LINE] = "line:",        [PLACE_OFFSET] = "address:",
        [PLACE_MPI] = "mpi:",
    };
    enum place_kind kind = place->kind;
    char position[24] = "", ordinal[24] = "";
    if (kind == PLACE_LINE || kind == PLACE_ALLOC_LINE)
        snprintf(position, sizeof position, ":%" PRIu64, place->number);
    if (kind == PLACE_OFFSET || kind == PLACE_ALLOC_OFFSET)
        snprintf(position, sizeof position, "+0x%" PRIx64, place->number);
    if (kind == PLACE_ALLOC_FUNCTION || kind == PLACE_MPI || place->ordinal > 1)
        snprintf(ordinal, sizeof ordinal, "#%" PRIu64, place->ordinal);
    struct formatted_place out;
    snprintf(out.text, sizeof out.text, "%s%s%s%s", prefixes[kind], place->name, position, ordinal);
    return out;
}
