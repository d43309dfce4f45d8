#include "cli/rehearsal/candidate.h"

#include "config/forms.h"

#include <math.h>
#include <stdarg.h>
#include <string.h>

enum { COMMENT_WIDTH = 96 };

/* Of a vector's last step, and of that step's roughness. Noise in x weighs far more in the true
 * residual than a smooth step does, and each further failure adds to it. */
#define SHARE_OF_STEP 0.01
#define SHARE_OF_ROUGHNESS 0.05

/* A place that is malformed, or named twice, would spoil the whole file. */
static bool can_be_named(const struct candidate *candidate, const struct array *array)
{
    struct place place;
    for (size_t i = 0; i < candidate->entry_count; i++)
        if (strcmp(candidate->entries[i].array->at, array->at) == 0)
            return false;
    return parse_place(array->at, PLACE_FOR_DATA, &place, NULL);
}

static void add_entries(struct candidate *candidate, const struct judge *judge, bool solutions)
{
    const struct reference *reference = judge->reference;
    const struct array *array, *solution = reference_solution(reference);
    size_t number = 0;
    for (size_t i = 0; solution && (array = reference_array(reference, i)); i++) {
        if (reference_is_solution(reference, array) != solutions ||
            !can_be_named(candidate, array) || !(solutions || array->is_busy) ||
            3 * array->bytes <= solution->bytes ||
            candidate->entry_count == REGISTRATION_MAX_VECTORS)
            continue;
        struct entry *entry = &candidate->entries[candidate->entry_count++];
        *entry = (struct entry){array, .layout = comparison_layout(judge->stage, array)};
        snprintf(entry->name, sizeof entry->name, "%s%.0zu", solutions ? "x" : "work",
                 solutions && !number ? 0 : number + 1);
        number++;
    }
}

void candidate_start(struct candidate *candidate, const struct judge *judge)
{
    *candidate = (struct candidate){.mode = RESUME_EXACT, .overhead = NAN};
    add_entries(candidate, judge, true);
    if (candidate->entry_count)
        add_entries(candidate, judge, false);
}

size_t candidate_count(const struct candidate *candidate, enum treatment treatment)
{
    size_t count = 0;
    for (size_t i = 0; i < candidate->entry_count; i++)
        count += candidate->entries[i].treatment == treatment;
    return count;
}

bool candidate_is_lossy(const struct candidate *candidate)
{
    return candidate_count(candidate, TREAT_AUTO) || candidate_count(candidate, TREAT_ABSOLUTE);
}

static void append_names(struct error *text, const struct candidate *candidate,
                         enum treatment treatment, const char *what)
{
    size_t count = candidate_count(candidate, treatment);
    if (!count)
        return;
    error_set(text, "%s,", text->text);
    if (count > 3)
        error_set(text, "%s %zu vectors", text->text, count);
    for (size_t i = 0; count <= 3 && i < candidate->entry_count; i++)
        if (candidate->entries[i].treatment == treatment)
            error_set(text, "%s %s", text->text, candidate->entries[i].name);
    error_set(text, "%s %s", text->text, what);
}

struct error candidate_summary(const struct candidate *candidate)
{
    struct error text;
    error_set(&text, "%s%s%s", resume_mode_name(candidate->mode), candidate->guess ? " at " : "",
              text_at(candidate->guess, "at"));
    append_names(&text, candidate, TREAT_AUTO, "auto");
    append_names(&text, candidate, TREAT_ABSOLUTE, "abs");
    append_names(&text, candidate, TREAT_SCRATCH, "scratch");
    return text;
}

void write_comment(FILE *file, const char *format, ...)
{
    struct error comment;
    va_list values;
    va_start(values, format);
    vsnprintf(comment.text, sizeof comment.text, format, values);
    va_end(values);
    for (char *at = comment.text; *at; at++)
        *at = (unsigned char)*at < ' ' || (unsigned char)*at > '~' ? '?' : *at;
    for (const char *rest = comment.text; *rest;) {
        size_t length = strnlen(rest, COMMENT_WIDTH + 1);
        const char *blank = length > COMMENT_WIDTH ? memrchr(rest, ' ', length) : NULL;
        length = blank ? (size_t)(blank - rest) : length;
        fprintf(file, "; %.*s\n", (int)length, rest);
        rest += length + (blank != NULL);
    }
}

double candidate_absolute_bound(const struct array *array)
{
    double bound = SHARE_OF_STEP * array->last_step;
    return array->last_roughness > 0 ? fmin(bound, SHARE_OF_ROUGHNESS * array->last_roughness)
                                     : bound;
}

static void write_entry(const struct entry *entry, const struct reference *reference, FILE *file)
{
    const struct array *array = entry->array;
    const struct shape *shape = &entry->layout.shape;
    fputc('\n', file);
    write_comment(file, "%s, from %s: %s on all ranks here.",
                  entry->treatment == TREAT_SCRATCH ? "Written before it is read"
                  : reference_is_solution(reference, array)
                      ? "A solution"
                      : "Carried from one iteration to the next",
                  array->where, format_size(array->bytes).text);
    if (entry->treatment != TREAT_SCRATCH && shape->axis[1] &&
        shape_product(shape) == entry->layout.count)
        write_comment(file,
                      "Rank 0's block was %s. With no `shape`, libtlc finds that of any input.",
                      format_shape(*shape).text);
    fprintf(file, "[vector %s]\nat    = %s\ntype  = %s\n", entry->name, array->at,
            value_type_name(entry->layout.type));
    if (entry->treatment == TREAT_SCRATCH)
        fputs("role  = scratch\n", file);
    else if (entry->treatment == TREAT_AUTO)
        fputs("bound = auto\n", file);
    else
        fprintf(file, "bound = abs:%.1e ; for this input only\n", candidate_absolute_bound(array));
}

static bool uses_offsets(const struct candidate *candidate)
{
    bool uses = strstr(text_at(candidate->guess, "at"), "+0x");
    for (size_t i = 0; i < candidate->entry_count; i++)
        uses |= candidate->entries[i].treatment && strstr(candidate->entries[i].array->at, "+0x");
    return uses;
}

void candidate_write(const struct candidate *candidate, const struct reference *reference,
                     FILE *file)
{
    static const char *const meanings[] = {
        [RESUME_EXACT] = "All that the loop changes is stored without loss.",
        [RESUME_CONTINUE] =
            "The loop goes on from the vectors below, and the rest is stored exactly.",
        [RESUME_RESTART] = "Only the solution is stored, and it goes back as the initial guess."};
    fputs("\n[solver]\n", file);
    write_comment(file, "%s", meanings[candidate->mode]);
    fprintf(file, "resume   = %s\n", resume_mode_name(candidate->mode));
    if (candidate->guess) {
        write_comment(file, "Here the guess is set and not yet read: %s.",
                      text_at(candidate->guess, "where"));
        fprintf(file, "guess_at = %s\n", text_at(candidate->guess, "at"));
    }
    write_comment(file, "libtlc finds the boundary by itself: an MPI call in %s.",
                  text_at(reference->loop, "boundary"));
    if (uses_offsets(candidate))
        write_comment(file, "An offset holds for this build only. A build with -g has more names.");
    for (size_t i = 0; i < candidate->entry_count; i++)
        if (candidate->entries[i].treatment != TREAT_EXACTLY)
            write_entry(&candidate->entries[i], reference, file);
}
