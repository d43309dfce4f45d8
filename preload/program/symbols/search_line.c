#include "preload/program/symbols/search.h"

#include <limits.h>
#include <stdio.h>
#include <string.h>

struct search {
    const struct image *image;
    const struct place *place;
    struct code_place *found;
    struct unit unit;
    struct bytes unit_ranges;
    Dwarf_Files *files;
    bool knows_file;
    /* The file with code on that line, and a second one that fits the name as well. */
    char path[PATH_MAX], other_path[PATH_MAX];
    int line_before, line_after; /* the nearest that have code, or 0 */
};

/* From the unit's folder, without "." and "..", so that one file has one path. */
static void full_path(const struct search *search, const char *file, char path[static PATH_MAX])
{
    Dwarf_Attribute attribute;
    const char *folder = dwarf_formstring(dwarf_attr(search->unit.die, DW_AT_comp_dir, &attribute));
    char joined[PATH_MAX], *rest = joined;
    snprintf(joined, sizeof joined, "%s/%s", folder && *file != '/' ? folder : "", file);
    size_t length = 0;
    *path = '\0';
    for (const char *part; (part = strsep(&rest, "/")) && length + strlen(part) + 1 < PATH_MAX;) {
        if (strcmp(part, "..") == 0 && length)
            path[length = (size_t)(strrchr(path, '/') - path)] = '\0';
        else if (*part && strcmp(part, ".") != 0)
            length += (size_t)snprintf(path + length, PATH_MAX - length, "/%s", part);
    }
}

static bool is_wanted_file(const struct search *search, const char *file,
                           char path[static PATH_MAX])
{
    if (!file || strcmp(file_name(file), file_name(search->place->name)) != 0)
        return false;
    full_path(search, file, path);
    return path_ends_with(path, search->place->name) || path_ends_with(file, search->place->name);
}

/* Also notes what a message would need if the line is not found, or is found twice. */
static bool is_wanted_line(struct search *search, const char *file, int line)
{
    char path[PATH_MAX];
    int wanted = (int)search->place->number;
    if (!is_wanted_file(search, file, path))
        return false;
    search->knows_file = true;
    if (line < wanted && line > search->line_before)
        search->line_before = line;
    if (line > wanted && (!search->line_after || line < search->line_after))
        search->line_after = line;
    if (line != wanted)
        return false;
    bool is_other = *search->path && strcmp(search->path, path) != 0;
    snprintf(is_other ? search->other_path : search->path, PATH_MAX, "%s", path);
    return true;
}

static void consider_row(struct search *search, Dwarf_Line *row, Dwarf_Line *next)
{
    Dwarf_Addr begin, end;
    int line;
    bool ends_sequence, is_statement;
    if (dwarf_lineaddr(row, &begin) || dwarf_lineaddr(next, &end) || dwarf_lineno(row, &line) ||
        dwarf_lineendsequence(row, &ends_sequence) || dwarf_linebeginstatement(row, &is_statement))
        return;
    struct address_range range = {begin + search->unit.bias, end + search->unit.bias};
    if (ends_sequence || !ranges_hold(&search->unit_ranges, range.begin) ||
        !image_holds(search->image, range.begin, PF_X) ||
        !is_wanted_line(search, dwarf_linesrc(row, NULL, NULL), line))
        return;
    if (begin < end)
        bytes_put(&search->found->ranges, &range, sizeof range);
    if (is_statement)
        bytes_put(&search->found->entries, &range.begin, sizeof range.begin);
}

/* What was inlined into the line, such as std::vector's constructor, belongs to it. */
static void consider_inlined(void *context, Dwarf_Die *die)
{
    struct search *search = context;
    Dwarf_Attribute attribute;
    Dwarf_Word file, line;
    if (dwarf_formudata(dwarf_attr(die, DW_AT_call_file, &attribute), &file) == 0 &&
        dwarf_formudata(dwarf_attr(die, DW_AT_call_line, &attribute), &line) == 0 &&
        is_wanted_line(search, dwarf_filesrc(search->files, file, NULL, NULL), (int)line))
        die_add_ranges(die, search->unit.bias, &search->found->ranges);
}

static void search_unit(struct search *search)
{
    size_t count;
    if (dwarf_getsrcfiles(search->unit.die, &search->files, &count) != 0)
        return;
    bool has_file = false;
    char path[PATH_MAX];
    for (size_t i = 0; i < count && !has_file; i++)
        has_file = is_wanted_file(search, dwarf_filesrc(search->files, i, NULL, NULL), path);
    Dwarf_Lines *rows;
    if (!has_file || dwarf_getsrclines(search->unit.die, &rows, &count) != 0)
        return;
    search->unit_ranges.size = 0;
    die_add_ranges(search->unit.die, search->unit.bias, &search->unit_ranges);
    for (size_t i = 0; i + 1 < count; i++)
        consider_row(search, dwarf_onesrcline(rows, i), dwarf_onesrcline(rows, i + 1));
    unit_visit_functions(search->unit, consider_inlined, search);
}

static bool found_one_line(const struct search *search, struct error *error)
{
    if (*search->other_path)
        return failure(error, "the file is ambiguous; give more of its path: %.300s or %.300s",
                       search->path, search->other_path);
    if (*search->path)
        return true;
    if (search->line_before && search->line_after)
        return failure(error, "that line has no code; lines %d and %d have", search->line_before,
                       search->line_after);
    return failure(error, "that line has no code; line %d has",
                   search->line_before + search->line_after);
}

enum search_result search_line(const struct image *image, const struct place *place,
                               struct code_place *found, struct error *error)
{
    struct search search = {.image = image, .place = place, .found = found};
    while (image_next_unit(image, &search.unit))
        search_unit(&search);
    bytes_free(&search.unit_ranges);
    if (!search.knows_file)
        return SEARCH_MISSED;
    /* The optimiser left none of the line's code marked as the start of a statement. */
    if (!found->entries.size)
        for (size_t i = 0; i < BYTES_COUNT(found->ranges, struct address_range); i++)
            bytes_put(&found->entries, &BYTES_ITEMS(found->ranges, struct address_range)[i].begin,
                      sizeof(uintptr_t));
    return found_one_line(&search, error) ? SEARCH_FOUND : SEARCH_REFUSED;
}

void offer_source_files(const struct image *image, const char *wanted, struct nearest *nearest)
{
    for (struct unit unit = {0}; image_next_unit(image, &unit);) {
        const char *path = dwarf_diename(unit.die);
        if (path)
            nearest_offer(nearest, file_name(wanted), file_name(path), path);
    }
}
