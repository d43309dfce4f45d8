/* tlc inspect: builds a JSON description of TLC_DIR, and prints it as it is or as text. */
#include "base/export.h"
#include "cli/arguments.h"
#include "cli/commands.h"
#include "cli/history.h"
#include "cli/stored.h"
#include "config/forms.h"

#include <math.h>
#include <string.h>

enum { CHECK, PROBLEM, JSON };

static const struct flag FLAGS[] = {
    [CHECK] = {"check", NULL, "verify every checksum; the status is 1 if one fails", 0},
    [PROBLEM] = {"problem", "NAME", "only the problems whose name or key starts so", 0},
    [JSON] = {"json", NULL, "print JSON", 0},
};

static const struct usage USAGE = {
    "inspect",
    "[DIR]",
    "List the problems, checkpoints and vectors in DIR, by default TLC_DIR. Vectors are rank 0's\n"
    "share; --check reads all ranks', and gives their sum.",
    "tlc inspect --check tlc.ckpt",
    FLAGS,
    COUNT_OF(FLAGS),
    1};

struct inspection {
    bool check;
    size_t verified, damaged;
    json_t *events;
};

static void add_to(json_t *object, const char *key, uint64_t amount)
{
    put_integer(object, key, (uint64_t)json_integer_value(json_object_get(object, key)) + amount);
}

static json_t *vector_named(json_t *vectors, const char *name, const struct codec_header *header)
{
    for (size_t i = 0; i < json_array_size(vectors); i++)
        if (strcmp(text_at(json_array_get(vectors, i), "name"), name) == 0)
            return json_array_get(vectors, i);
    json_t *vector = append_object(vectors);
    struct bound bound = {header->limit == LIMIT_POINTWISE ? BOUND_PWREL : BOUND_ABS,
                          header->bound};
    if (header->kind != CODEC_LOSSY || header->bound == 0)
        bound.kind = BOUND_LOSSLESS;
    put_text(vector, "name", name);
    put_text(vector, "type", value_type_name(header->type));
    put_text(vector, "bound", format_bound(bound).text);
    if (header->shape.axis[0])
        put_text(vector, "shape", format_shape(header->shape).text);
    return vector;
}

static bool add_part(json_t *entry, const struct part *part, struct error *error)
{
    for (size_t i = 0; i < part->section_count; i++) {
        const struct section *section = &part->sections[i];
        struct codec_header header;
        json_t *sums = json_object_get(entry, "other_state");
        if (section->kind == SECTION_VECTOR) {
            if (!codec_describe(section->data.data, section->data.size, &header, error))
                return false;
            sums = vector_named(json_object_get(entry, "vectors"), section->name, &header);
            add_to(sums, "values", header.count);
        }
        add_to(sums, "raw_bytes", section->raw_size);
        add_to(sums, "stored_bytes", section->data.size);
    }
    return true;
}

static void add_contents(struct inspection *inspection, json_t *entry,
                         const struct catalog_problem *problem,
                         const struct catalog_checkpoint *checkpoint)
{
    int ranks = inspection->check ? checkpoint->manifest.ranks : 1;
    struct error error;
    bool sound = true;
    json_object_set_new(entry, "other_state", json_object());
    for (int rank = 0; sound && rank < ranks; rank++) {
        struct part part = {0};
        show_progress("reading part", (size_t)rank, (size_t)ranks);
        sound = catalog_read_part(problem, checkpoint, rank, &part, &error) &&
                add_part(entry, &part, &error);
        add_to(entry, "ranks_read", sound);
        part_free(&part);
    }
    show_progress("", 0, 0);
    inspection->verified += sound;
    inspection->damaged += !sound;
    if (!sound) {
        put_text(entry, "state", "damaged");
        put_text(entry, "reason", error.text);
    }
}

static void describe_checkpoint(struct inspection *inspection, json_t *entry,
                                const struct catalog_problem *problem,
                                const struct catalog_checkpoint *checkpoint)
{
    put_integer(entry, "sequence", checkpoint->id.sequence);
    put_text(entry, "state", checkpoint_state_name(checkpoint->state));
    if (*checkpoint->reason.text)
        put_text(entry, "reason", checkpoint->reason.text);
    if (checkpoint->state == CHECKPOINT_UNREADABLE) {
        inspection->damaged++;
        return;
    }
    put_integer(entry, "iteration", checkpoint->label.iteration);
    put_text(entry, "mode", resume_mode_name(checkpoint->label.mode));
    put_integer(entry, "ranks", (uint64_t)checkpoint->manifest.ranks);
    put_number(entry, "time", checkpoint->manifest.time);
    put_integer(entry, "shared_bytes", checkpoint->shared_bytes);
    put_integer(entry, "node_bytes", checkpoint->node_bytes);
    put_integer(entry, "failed_resumes", checkpoint->tries);
    put_integer(entry, "crashes", checkpoint->crashes);
    json_t *levels = put_array(entry, "levels");
    for (int level = 0; level < LEVEL_COUNT; level++)
        if (checkpoint->manifest.levels & 1U << level)
            json_array_append_new(levels, json_string(store_level_name(level)));
    put_array(entry, "vectors");
    if (checkpoint->state == CHECKPOINT_COMPLETE)
        add_contents(inspection, entry, problem, checkpoint);
}

static void describe_problem(struct inspection *inspection, json_t *entry,
                             const struct catalog_problem *problem)
{
    put_text(entry, "name", problem->name.text);
    put_text(entry, "key", launch_key_text(problem).text);
    struct history history = history_of(inspection->events, launch_key_text(problem).text);
    put_text(entry, "program", text_at(history_last(&history, "launch"), "program"));
    put_text(entry, "arguments", text_at(history_last(&history, "launch"), "arguments"));
    history_free(&history);
    json_object_set_new(entry, "running", json_boolean(problem->running));
    if (*problem->refusal.text) {
        put_text(entry, "reason", problem->refusal.text);
        inspection->damaged++;
    }
    json_t *checkpoints = put_array(entry, "checkpoints");
    for (size_t i = 0; i < problem->checkpoint_count; i++)
        describe_checkpoint(inspection, append_object(checkpoints), problem,
                            &problem->checkpoints[i]);
}

static void print_sizes(const json_t *sums)
{
    double raw = number_at(sums, "raw_bytes"), stored = number_at(sums, "stored_bytes");
    printf("%s in %s", format_size(raw).text, format_size(stored).text);
    if (raw > stored)
        printf(" (%sx)", format_number(raw / stored, 3).text);
    putchar('\n');
}

static void print_line(const char *indent, const char *text)
{
    if (!*text)
        return;
    fputs(indent, stdout);
    print_plain(text);
    putchar('\n');
}

static void print_contents(const json_t *entry)
{
    const json_t *vectors = json_object_get(entry, "vectors");
    const char *whose =
        number_at(entry, "ranks_read") < number_at(entry, "ranks") ? "rank 0's " : "";
    for (size_t i = 0; i < json_array_size(vectors); i++) {
        const json_t *vector = json_array_get(vectors, i);
        const char *bound = text_at(vector, "bound"), *colon = strchr(bound, ':');
        double value = 0;
        printf("    %svector ", whose);
        print_plain(text_at(vector, "name"));
        printf(": %.0f %s, %.*s", number_at(vector, "values"), text_at(vector, "type"),
               (int)strcspn(bound, ":"), bound);
        if (colon && parse_number(colon + 1, &value, NULL))
            printf(":%.3g", value);
        fputs(", ", stdout);
        print_sizes(vector);
    }
    if (json_object_size(json_object_get(entry, "other_state"))) {
        printf("    %sother state: ", whose);
        print_sizes(json_object_get(entry, "other_state"));
    }
}

static void print_checkpoint(const json_t *entry)
{
    const json_t *levels = json_object_get(entry, "levels");
    if (!levels) {
        printf("  checkpoint %.0f: %s\n", number_at(entry, "sequence"), text_at(entry, "state"));
    } else {
        double ranks = number_at(entry, "ranks");
        printf("  iteration %.0f: %s, %s, %.0f rank%s, %s,", number_at(entry, "iteration"),
               text_at(entry, "state"), text_at(entry, "mode"), ranks, ranks > 1 ? "s" : "",
               format_size(number_at(entry, "shared_bytes") + number_at(entry, "node_bytes")).text);
        for (size_t i = 0; i < json_array_size(levels); i++)
            printf("%c%s", i ? '+' : ' ', json_string_value(json_array_get(levels, i)));
        printf(", %s\n", format_time(number_at(entry, "time")).text);
    }
    print_line("    ", text_at(entry, "reason"));
    if (!json_object_get(entry, "reason"))
        print_contents(entry);
}

static void print_problem(const json_t *entry)
{
    print_plain(text_at(entry, "name"));
    puts(json_is_true(json_object_get(entry, "running")) ? " (running)" : "");
    if (*text_at(entry, "program")) {
        fputs("  command: ", stdout);
        print_plain(text_at(entry, "program"));
        putchar(' ');
        print_plain(text_at(entry, "arguments"));
        putchar('\n');
    }
    print_line("  ", text_at(entry, "reason"));
    const json_t *checkpoints = json_object_get(entry, "checkpoints");
    for (size_t i = 0; i < json_array_size(checkpoints); i++)
        print_checkpoint(json_array_get(checkpoints, i));
    if (!json_array_size(checkpoints))
        puts("  no checkpoint");
}

static void print_text(const json_t *problems, const struct inspection *inspection)
{
    for (size_t i = 0; i < json_array_size(problems); i++)
        print_problem(json_array_get(problems, i));
    if (!json_array_size(problems))
        puts("No checkpoints are stored. A solve that finishes removes its own.");
    else if (inspection->check)
        printf("Checkpoints verified: %zu. Damaged or unreadable: %zu.\n", inspection->verified,
               inspection->damaged);
}

int command_inspect(int argc, char **argv)
{
    struct arguments arguments = arguments_parse(&USAGE, argc, argv);
    const char *directory = arguments_directory(&arguments), *wanted = arguments.values[PROBLEM];
    struct catalog catalog;
    struct error error;
    if (!read_problems(&catalog, directory, wanted, &error))
        return report_failure(&error);
    struct inspection inspection = {.check = arguments.values[CHECK],
                                    .events = events_read(directory, 0, NULL)};
    json_t *document = json_object();
    put_text(document, "directory", directory);
    json_t *problems = put_array(document, "problems");
    for (size_t i = 0; i < catalog.problem_count; i++)
        if (problem_fits(&catalog.problems[i], wanted))
            describe_problem(&inspection, append_object(problems), &catalog.problems[i]);
    if (arguments.values[JSON])
        print_json(document);
    else
        print_text(problems, &inspection);
    json_decref(document);
    json_decref(inspection.events);
    catalog_free(&catalog);
    return inspection.check && inspection.damaged ? STATUS_FAILED : 0;
}
