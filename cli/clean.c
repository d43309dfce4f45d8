/* tlc clean: removes the checkpoints of problems that nobody will resume. */
#include "base/clock.h"
#include "base/export.h"
#include "base/log.h"
#include "cli/arguments.h"
#include "cli/commands.h"
#include "cli/stored.h"

#include <math.h>

enum { OLDER_THAN, PROBLEM, ALL, DRY_RUN, JSON };

static const struct flag FLAGS[] = {
    [OLDER_THAN] = {"older-than", "TIME", "the problems with no checkpoint this recent (7d)", 0},
    [PROBLEM] = {"problem", "NAME", "the problems whose name or key starts so, of any age", 0},
    [ALL] = {"all", NULL, "every problem, of any age", 0},
    [DRY_RUN] = {"dry-run", NULL, "only say what would be removed", 'n'},
    [JSON] = {"json", NULL, "print JSON", 0},
};

static const struct usage USAGE = {
    "clean",
    "[DIR]",
    "Remove the checkpoints of old problems from DIR, by default TLC_DIR. Those of a running job\n"
    "stay, as do events.jsonl and files that are not libtlc's.",
    "tlc clean --older-than 2d",
    FLAGS,
    COUNT_OF(FLAGS),
    1};

static const double DEFAULT_AGE = 7 * 24 * 3600;

/* Infinite if it has no checkpoint, and 0 if it has one whose age cannot be told. */
static double age_of(const struct catalog_problem *problem)
{
    double age = INFINITY;
    for (size_t i = 0; i < problem->checkpoint_count; i++) {
        double time = problem->checkpoints[i].manifest.time;
        age = fmin(age, time > 0 ? fmax(unix_seconds() - time, 0) : 0);
    }
    return age;
}

static void print_entry(const json_t *entry, bool dry_run)
{
    const char *kept = text_at(entry, "kept_because");
    fputs(*kept ? "kept " : dry_run ? "would remove " : "removed ", stdout);
    print_plain(text_at(entry, "name"));
    printf(" (%s)%s", format_size(number_at(entry, "bytes")).text, *kept ? ": " : "");
    print_plain(kept);
    putchar('\n');
}

int command_clean(int argc, char **argv)
{
    struct arguments arguments = arguments_parse(&USAGE, argc, argv);
    const char *wanted = arguments.values[PROBLEM];
    bool dry_run = arguments.values[DRY_RUN];
    if (arguments.values[ALL] && (wanted || arguments.values[OLDER_THAN]))
        arguments_refuse(&arguments, "--all contradicts --problem and --older-than");
    double least_age = arguments_quantity(&arguments, OLDER_THAN, parse_duration,
                                          wanted || arguments.values[ALL] ? 0 : DEFAULT_AGE);
    struct catalog catalog;
    struct error error;
    if (!read_problems(&catalog, arguments_directory(&arguments), wanted, &error))
        return report_failure(&error);
    int status = 0;
    json_t *document = json_object(), *problems = put_array(document, "problems");
    for (size_t i = 0; i < catalog.problem_count; i++) {
        struct catalog_problem *problem = &catalog.problems[i];
        if (!problem_fits(problem, wanted))
            continue;
        json_t *entry = append_object(problems);
        put_text(entry, "name", problem->name.text);
        put_integer(entry, "bytes", problem_bytes(problem));
        struct error kept = problem->refusal;
        if (problem->running)
            error_set(&kept, "its job is running");
        else if (age_of(problem) < least_age)
            error_set(&kept, "not known to be older than %s; --all removes it",
                      format_duration(least_age).text);
        else if (!*kept.text && !dry_run && !catalog_remove(problem, &error)) {
            kept = error;
            status = STATUS_FAILED;
        }
        json_object_set_new(entry, "removed", json_boolean(!*kept.text && !dry_run));
        if (*kept.text)
            put_text(entry, "kept_because", kept.text);
        if (!arguments.values[JSON])
            print_entry(entry, dry_run);
    }
    if (arguments.values[JSON])
        print_json(document);
    else if (!catalog.problem_count)
        puts("No checkpoints are stored.");
    json_decref(document);
    catalog_free(&catalog);
    return status;
}
