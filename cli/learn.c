/* tlc learn: rehearse a job, and write the registration that suits it best. */
#include "cli/arguments.h"
#include "cli/commands.h"
#include "cli/rehearsal/search.h"
#include "config/forms.h"

#include <errno.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

enum { OUTPUT, MTTI, BANDWIDTH, RESUME, TOLERANCE, KEEP, JSON, FLAG_COUNT };

#define DEFAULT_BANDWIDTH 100e6

static const struct flag FLAGS[FLAG_COUNT] = {
    [OUTPUT] = {"output", "FILE", "the registration to write (tlc.ini); - is standard output", 'o'},
    [MTTI] = {"mtti", "DURATION", "the mean time to interruption (TLC_MTTI)", 0},
    [BANDWIDTH] = {"bandwidth", "RATE", "at which all ranks together write (100MB/s)", 0},
    [RESUME] = {"resume", "MODE", "choose only among exact, continue or restart", 0},
    [TOLERANCE] = TOLERANCE_FLAG,
    [KEEP] = KEEP_FLAG,
    [JSON] = {"json", NULL, "print JSON", 0},
};

static const struct usage USAGE = {
    "learn",
    "[--] COMMAND...",
    "Find an MPI solver's vectors, kill and resume it in each way that may suit it, and write the\n"
    "registration with the least expected overhead among those that give the right answer. The\n"
    "program runs up to 30 times, so give it a small input, on two ranks or more.",
    "tlc learn --mtti 1h -- mpirun -n 2 ./solver small-input",
    FLAGS,
    FLAG_COUNT,
    OPERANDS_ARE_A_COMMAND};

/* What the choice leaves open, for the file and for the terminal alike. */
static json_t *caveats_of(const struct search *search)
{
    json_t *caveats = json_array();
    const struct candidate *chosen = search->chosen;
    if (chosen && candidate_count(chosen, TREAT_ABSOLUTE))
        json_array_append_new(
            caveats,
            json_string(
                "The abs: bounds hold for this input only: each is a hundredth of its "
                "vector's last step, which follows the tolerance and the scale of the data. "
                "For another input, learn again or set TLC_BOUND=lossless."));
    if (chosen && chosen->mode != RESUME_EXACT && search->judge.reference->ranks == 1)
        json_array_append_new(
            caveats, json_string("One rank exchanges no halos, so this says nothing of a job on "
                                 "more. For that, learn again on two."));
    if (chosen && chosen->trial.took_all_iterations)
        json_array_append_new(
            caveats,
            json_string("A relaunch takes as long as a fresh start: " FIXED_ITERATIONS "."));
    return caveats;
}

static struct error exact_answer(const struct search *search)
{
    struct error text;
    error_set(&text, "exact%s is the answer: %s.",
              search->chosen->mode == RESUME_EXACT ? "" : " storage, less the scratch vectors,",
              search_why_not_lossy(search));
    return text;
}

static void write_registration(const struct search *search, const json_t *caveats, FILE *file)
{
    const struct reference *reference = search->judge.reference;
    const struct trial *trial = &search->chosen->trial;
    write_comment(
        file, "Written by `tlc learn` from a run of %.0f iterations on %zu rank%s of: %s %s",
        reference_iterations(reference), reference->ranks, reference->ranks > 1 ? "s" : "",
        text_at(reference->launch, "program"), text_at(reference->launch, "arguments"));
    write_comment(file,
                  "Its checkpoint of iteration %.0f took %s, and a resume from it cost %s extra "
                  "iterations. After an edit, check it with `tlc verify`.",
                  trial->iteration, format_size(trial->stored_bytes).text, trial_extra(trial).text);
    if (!candidate_is_lossy(search->chosen))
        write_comment(file, "%s", exact_answer(search).text);
    for (size_t i = 0; i < json_array_size(caveats); i++)
        write_comment(file, "NOTE: %s", json_string_value(json_array_get(caveats, i)));
    candidate_write(search->chosen, reference, file);
}

/* A registration may have been written by hand. */
static bool keep_old_file(const char *path, struct error *error)
{
    struct stat status;
    struct path copy;
    if (strcmp(path, "-") == 0 || stat(path, &status) != 0 || !S_ISREG(status.st_mode))
        return true;
    unsigned number = 0;
    do
        snprintf(copy.text, sizeof copy.text, "%s.%u", path, ++number);
    while (lstat(copy.text, &status) == 0);
    if (rename(path, copy.text) != 0)
        return failure(error, "cannot move %s to %s: %s", path, copy.text, strerror(errno));
    log_info("the old %s is now %s", path, copy.text);
    return true;
}

static bool can_write(const char *path, struct error *error)
{
    struct output_file file;
    struct stat status;
    if (stat(path, &status) == 0 && S_ISDIR(status.st_mode))
        return failure(error, "%s is a folder", path);
    if (lstat(path, &status) == 0 && !S_ISREG(status.st_mode))
        return true;
    if (!output_open(&file, path, error))
        return false;
    output_discard(&file);
    return true;
}

static bool save(const struct search *search, const json_t *caveats, const char *path,
                 struct error *error)
{
    struct output_file file;
    if (!keep_old_file(path, error) || !output_open(&file, path, error))
        return false;
    write_registration(search, caveats, file.stream);
    return output_commit(&file, error);
}

static const char *objection_to(const struct candidate *candidate)
{
    return candidate->trial.verdict != VERDICT_AGREES ? candidate->trial.reason.text
                                                      : candidate->blemish;
}

static void print_candidate(const struct search *search, const struct candidate *candidate)
{
    const struct trial *trial = &candidate->trial;
    double limit = floor(search_max_extra_iterations(search, candidate));
    bool agrees = trial->verdict == VERDICT_AGREES;
    printf("%c %-10s%-8s%-11s%-11s", candidate == search->chosen ? '*' : ' ',
           agrees ? format_size(trial->stored_bytes).text : "-",
           agrees ? trial_extra(trial).text : "-",
           isnan(limit) ? "-" : format_number(limit, 3).text,
           !agrees                      ? "-"
           : isinf(candidate->overhead) ? "endless"
                                        : format_percent(candidate->overhead).text);
    print_plain(candidate_summary(candidate).text);
    if (objection_to(candidate)) {
        fputs("\n      not kept: ", stdout);
        print_plain(objection_to(candidate));
    }
    putchar('\n');
}

static void print_report(const struct search *search, const json_t *caveats, const char *path)
{
    const struct reference *reference = search->judge.reference;
    printf("The loop has %.0f iterations, and its boundary is in ",
           reference_iterations(reference));
    print_plain(text_at(reference->loop, "boundary"));
    printf(".\nWith an interruption every %s, and writing at %s/s:\n\n",
           format_duration(search->mtti).text, format_size(search->bandwidth).text);
    printf("  %-10s%-19s%-11s%s\n  %-10s%-8s%s\n", "stored", "extra iterations", "overhead",
           "candidate", "", "seen", "that pay");
    for (size_t i = 0; i < search->count; i++)
        print_candidate(search, &search->candidates[i]);
    putchar('\n');
    if (search->candidates->entry_count && search_why_no_restart(search))
        printf("restart was not tried: %s.\n", search_why_no_restart(search));
    if (!search->chosen)
        return;
    if (!candidate_is_lossy(search->chosen))
        puts(exact_answer(search).text);
    for (size_t i = 0; i < json_array_size(caveats); i++)
        puts(json_string_value(json_array_get(caveats, i)));
    fputs("Wrote ", stdout);
    print_plain(path);
    printf(" after %zu runs.\n", search->judge.stage->runs);
}

static void put_candidate(const struct search *search, const struct candidate *candidate,
                          json_t *object)
{
    put_text(object, "resume", resume_mode_name(candidate->mode));
    put_text(object, "summary", candidate_summary(candidate).text);
    trial_put(&candidate->trial, object);
    if (objection_to(candidate))
        put_text(object, "reason", objection_to(candidate));
    put_number(object, "max_extra_iterations", search_max_extra_iterations(search, candidate));
    put_number(object, "overhead", candidate->overhead);
}

static void print_as_json(const struct search *search, json_t *caveats)
{
    json_t *document = json_object();
    put_integer(document, "runs", search->judge.stage->runs);
    put_number(document, "iterations", reference_iterations(search->judge.reference));
    put_number(document, "iteration_s", search->iteration_seconds);
    put_text(document, "boundary", text_at(search->judge.reference->loop, "boundary"));
    json_t *candidates = put_array(document, "candidates");
    json_object_set_new(document, "chosen", json_null());
    for (const struct candidate *next = search->candidates;
         next < search->candidates + search->count; next++) {
        json_t *object = append_object(candidates);
        put_candidate(search, next, object);
        if (next == search->chosen)
            json_object_set(document, "chosen", object);
    }
    if (search->chosen && !candidate_is_lossy(search->chosen))
        put_text(document, "why_not_lossy", search_why_not_lossy(search));
    json_object_set(document, "caveats", caveats);
    print_json(document);
    json_decref(document);
}

static void report_no_need(const struct search *search, bool as_json)
{
    const struct trial *trial = &search->unregistered;
    if (!as_json) {
        printf(
            "The program needs no registration, so none is written: it names its state itself,\n"
            "through PETSc, hypre or tlc.h, and a registration file would turn the adapters off.\n"
            "Its checkpoint of iteration %.0f took %s, and a resume from it gave the right "
            "answer.\n",
            trial->iteration, format_size(trial->stored_bytes).text);
        return;
    }
    json_t *document = json_object(), *object = json_object();
    put_integer(document, "runs", search->judge.stage->runs);
    trial_put(trial, object);
    json_object_set_new(document, "without_registration", object);
    print_json(document);
    json_decref(document);
}

static bool conclude(const struct search *search, const char *path, bool as_json,
                     struct error *error)
{
    json_t *caveats = caveats_of(search);
    bool saved = !search->chosen || save(search, caveats, path, error);
    if (saved && as_json)
        print_as_json(search, caveats);
    else if (saved && (strcmp(path, "-") != 0 || !search->chosen))
        print_report(search, caveats, path);
    json_decref(caveats);
    return saved && (search->chosen ||
                     failure(error, "no way to resume this program works, so nothing is written"));
}

int command_learn(int argc, char **argv)
{
    static struct stage stage;
    static struct search search;
    struct arguments arguments = arguments_parse(&USAGE, argc, argv);
    const char *path = arguments.values[OUTPUT] ? arguments.values[OUTPUT] : "tlc.ini";
    if (arguments.values[JSON] && strcmp(path, "-") == 0)
        arguments_refuse(&arguments, "--json and -o - both need standard output");
    struct reference reference = {0};
    struct error error;
    setenv("TLC_REGISTRATION", "none", 1);
    unsetenv("TLC_RESUME");
    unsetenv("TLC_BOUND");
    unsetenv("TLC_CODEC");
    if (!settings_read(&stage.settings, environ, &error)) {
        log_error("%s", error.text);
        return STATUS_BAD_SETTING;
    }
    search.judge = (struct judge){&stage, &reference,
                                  arguments_quantity(&arguments, TOLERANCE, parse_tolerance, 0)};
    search.mtti = arguments_quantity(&arguments, MTTI, parse_duration, stage.settings.mtti);
    search.bandwidth = arguments_quantity(&arguments, BANDWIDTH, parse_rate, DEFAULT_BANDWIDTH);
    search.has_mode = arguments.values[RESUME];
    if (search.has_mode && !parse_resume_mode(arguments.values[RESUME], &search.mode, &error))
        arguments_refuse_value(&arguments, RESUME, error.text);
    if (!can_write(path, &error) ||
        !stage_open(&stage, arguments.operands, SEARCH_MOST_RUNS, arguments.values[KEEP], &error))
        return report_failure(&error);
    bool done =
        reference_run(&reference, &stage, &error) && search_run(&search, &reference, &error);
    stage_close(&stage);
    if (done && search.needs_no_registration)
        report_no_need(&search, arguments.values[JSON]);
    else if (done)
        done = conclude(&search, path, arguments.values[JSON], &error);
    reference_free(&reference);
    return done ? 0 : report_failure(&error);
}
