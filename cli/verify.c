/* tlc verify: kill and resume a job, and hold its answer against an undisturbed run's. */
#include "cli/arguments.h"
#include "cli/commands.h"
#include "cli/rehearsal/trial.h"
#include "config/registration.h"

#include <math.h>
#include <stdlib.h>
#include <unistd.h>

enum { POINTS, TOLERANCE, KEEP, JSON, FLAG_COUNT };
enum { DEFAULT_POINTS = 3, MOST_POINTS = 100 };

static const struct flag FLAGS[FLAG_COUNT] = {
    [POINTS] = {"points", "N", "kill the job at N points, one in each run (3)", 0},
    [TOLERANCE] = TOLERANCE_FLAG,
    [KEEP] = KEEP_FLAG,
    [JSON] = {"json", NULL, "print JSON", 0},
};

static const struct usage USAGE = {
    "verify",
    "[--] COMMAND...",
    "Run an MPI job undisturbed, then kill and resume it at a few points, under the registration\n"
    "and settings in force. Compare the final vectors themselves. The exit status is 0 if they\n"
    "agree, and 1 if not. The program runs several times, so give it a small input.",
    "tlc verify -- mpirun -n 2 ./solver small-input",
    FLAGS,
    FLAG_COUNT,
    OPERANDS_ARE_A_COMMAND};

/* A point with nothing to resume from is no fault: early on, x may not be worth saving. */
static const struct trial *worst_of(const struct trial *trials, size_t count)
{
    const struct trial *worst = trials;
    for (const struct trial *trial = trials; trial < trials + count; trial++)
        if (worst->verdict == VERDICT_UNSAVED ||
            (trial->verdict != VERDICT_UNSAVED && trial->verdict > worst->verdict))
            worst = trial;
    return worst;
}

static void print_remark(const char *text)
{
    fputs("  ", stdout);
    print_plain(text);
    putchar('\n');
}

static void print_trial(const struct reference *reference, const struct trial *trial)
{
    if (!isnan(trial->iteration))
        printf("%-11.0f%-10s%-12s%-12s%-18s%s\n", trial->iteration, trial->mode,
               format_size(trial->stored_bytes).text, format_size(trial->raw_bytes).text,
               trial_extra(trial).text, trial_difference(trial).text);
    if (trial->verdict != VERDICT_AGREES)
        print_remark(trial->reason.text);
    if (*trial->warning.text)
        print_remark(trial->warning.text);
    else if (trial->verdict == VERDICT_AGREES && trial->comparison.is_identical &&
             !trial_has_mode(trial, RESUME_EXACT) && !(reference->driven_iterations > 0))
        print_remark(
            "no loss showed, so this input may not put the registration's bounds to the test");
}

static void print_report(const struct reference *reference, const struct trial *trials,
                         size_t count)
{
    static const char *const conclusions[] = {
        [VERDICT_AGREES] = "Verified: each resumed run ended with the undisturbed run's answer.",
        [VERDICT_UNSAVED] = "Not verified: there was never a checkpoint to resume from.",
        [VERDICT_FAILED] = "Not verified: a resume failed.",
        [VERDICT_WRONG] = "WRONG: a resumed run looks converged, and is not. Do not use this "
                          "registration."};
    printf("The undisturbed run took %.0f iterations. Compared: %s.\n\n",
           reference_iterations(reference),
           reference_solution(reference)
               ? "the vectors that converge"
               : "every array that the loop changes, since none converges");
    printf("%-11s%-10s%-12s%-12s%-18s%s\n", "saved at", "resume", "stored", "raw",
           "extra iterations", "relative difference");
    for (size_t i = 0; i < count; i++)
        print_trial(reference, &trials[i]);
    printf("\n%s\n", conclusions[worst_of(trials, count)->verdict]);
}

static void print_as_json(const struct judge *judge, const struct trial *trials, size_t count)
{
    json_t *document = json_object();
    json_object_set_new(document, "verified",
                        json_boolean(worst_of(trials, count)->verdict == VERDICT_AGREES));
    put_integer(document, "runs", judge->stage->runs);
    put_number(document, "iterations", reference_iterations(judge->reference));
    json_t *points = put_array(document, "points");
    for (size_t i = 0; i < count; i++) {
        json_t *point = append_object(points);
        put_text(point, "resume", trials[i].mode);
        trial_put(&trials[i], point);
    }
    print_json(document);
    json_decref(document);
}

static bool verify(const struct judge *judge, struct trial *trials, size_t count,
                   struct error *error)
{
    for (size_t i = 0; i < count; i++) {
        double share = count == 1 ? 0.5 : 0.2 + 0.6 * (double)i / (double)(count - 1);
        if (!trial_run(judge, &share, 1, &trials[i], error))
            return false;
    }
    return true;
}

static bool check_registration(const char *path, struct error *error)
{
    static struct registration registration;
    if (!*path)
        return true;
    setenv("TLC_REGISTRATION", path, 1);
    return registration_read(&registration, path, error);
}

int command_verify(int argc, char **argv)
{
    static struct stage stage;
    static struct trial trials[MOST_POINTS];
    struct arguments arguments = arguments_parse(&USAGE, argc, argv);
    size_t count = (size_t)arguments_count(&arguments, POINTS, 1, DEFAULT_POINTS);
    if (count > MOST_POINTS)
        arguments_refuse_value(&arguments, POINTS, "the most is 100");
    struct reference reference = {0};
    struct judge judge = {&stage, &reference,
                          arguments_quantity(&arguments, TOLERANCE, parse_tolerance, 0)};
    struct error error;
    if (!settings_read(&stage.settings, environ, &error) ||
        !check_registration(stage.settings.registration, &error)) {
        log_error("%s", error.text);
        return STATUS_BAD_SETTING;
    }
    if (!stage_open(&stage, arguments.operands, 1 + 2 * count, arguments.values[KEEP], &error))
        return report_failure(&error);
    bool done = reference_run(&reference, &stage, &error) && verify(&judge, trials, count, &error);
    stage_close(&stage);
    if (done && arguments.values[JSON])
        print_as_json(&judge, trials, count);
    else if (done)
        print_report(&reference, trials, count);
    reference_free(&reference);
    if (!done)
        return report_failure(&error);
    return worst_of(trials, count)->verdict == VERDICT_AGREES ? 0 : STATUS_FAILED;
}
