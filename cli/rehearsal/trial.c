#include "cli/rehearsal/trial.h"

#include <math.h>
#include <signal.h>
#include <stdarg.h>
#include <string.h>

static const char *const VERDICT_NAMES[] = {"agrees", "unsaved", "failed", "wrong"};

/* One job, over its launches. */
struct course {
    const struct judge *judge;
    struct trial *trial;
    char checkpoints[32], survey[32];
    size_t kills;
    double saved; /* the iteration of the latest checkpoint */
};

bool parse_tolerance(const char *text, double *tolerance, struct error *error)
{
    return parse_number(text, tolerance, error) &&
           ((*tolerance > 0 && *tolerance < 1) || failure(error, "it must be between 0 and 1"));
}

static bool __attribute__((format(printf, 3, 4)))
refute(struct trial *trial, enum verdict verdict, const char *format, ...)
{
    va_list values;
    va_start(values, format);
    vsnprintf(trial->reason.text, sizeof trial->reason.text, format, values);
    va_end(values);
    trial->verdict = verdict;
    return false;
}

static bool has_behaved(const struct course *course, const struct job_outcome *outcome)
{
    struct trial *trial = course->trial;
    struct error message = stage_last_message(course->judge->stage, "");
    const json_t *set_aside = history_last(&outcome->history, "set_aside");
    bool was_killed = outcome->signal == SIGKILL && !outcome->timed_out;
    if (set_aside)
        return refute(trial, VERDICT_FAILED, "libtlc set the checkpoint aside: %s",
                      text_at(set_aside, "reason"));
    if (outcome->timed_out)
        return refute(trial, VERDICT_FAILED, "a run was still going after %s",
                      format_duration(course->judge->stage->job.time_limit).text);
    if (outcome->status == STATUS_BAD_SETTING && *message.text)
        return refute(trial, VERDICT_FAILED, "%s", message.text);
    if (outcome->status != 0 && !was_killed)
        return refute(trial, VERDICT_FAILED, "a run ended with status %d", outcome->status);
    trial->has_ignored_checkpoint = course->kills && !history_last(&outcome->history, "resume");
    if (trial->has_ignored_checkpoint)
        return refute(trial, VERDICT_FAILED, "the relaunch did not resume%s%s",
                      *message.text ? ": " : "", message.text);
    return true;
}

static void add_to_mean(double *mean, double value, size_t count)
{
    *mean = count == 1 ? value : *mean + (value - *mean) / (double)count;
}

static bool has_saved(struct course *course, const struct job_outcome *outcome, uint64_t kill_at)
{
    struct trial *trial = course->trial;
    const json_t *saved = history_last(&outcome->history, "checkpoint");
    struct error message = stage_last_message(course->judge->stage, "");
    if (outcome->status == 0)
        return refute(trial, VERDICT_UNSAVED, "the run ended before it could be killed");
    if (!saved)
        return refute(trial, VERDICT_UNSAVED, "nothing was saved by iteration %.0f%s%s",
                      (double)kill_at, *message.text && !course->kills ? ": " : "",
                      course->kills ? "" : message.text);
    course->kills++;
    trial->warning = stage_last_message(course->judge->stage, "warning: ");
    course->saved = number_at(saved, "iteration");
    snprintf(trial->mode, sizeof trial->mode, "%s", text_at(saved, "mode"));
    add_to_mean(&trial->iteration, course->saved, course->kills);
    add_to_mean(&trial->stored_bytes, number_at(saved, "stored_bytes"), course->kills);
    add_to_mean(&trial->raw_bytes, number_at(saved, "raw_bytes"), course->kills);
    add_to_mean(&trial->iteration_seconds, number_at(saved, "iteration_s"), course->kills);
    return true;
}

/* A restart in a later solve repeats the earlier ones, which the iterations' numbers hide. */
static double extra_iterations(const struct course *course, const struct history *history)
{
    const struct reference *reference = course->judge->reference;
    /* An adapter may have handed over to `exact`, which counts in its own way. */
    if (reference->driven_iterations > 0 && trial_has_mode(course->trial, RESUME_EXACT))
        return NAN;
    if (reference->driven_iterations > 0)
        return survey_total(course->judge->stage, course->survey, "driven_iterations") -
               reference->driven_iterations;
    double onward = number_at(history_last(history, "finish"), "iteration") - course->saved;
    double done = fmax(onward, survey_total(course->judge->stage, course->survey, "passes"));
    return done - (reference->passes - reference_passes_until(reference, course->saved));
}

bool trial_has_mode(const struct trial *trial, enum resume_mode mode)
{
    return strcmp(trial->mode, resume_mode_name(mode)) == 0;
}

static void judge_answer(const struct course *course, const struct job_outcome *outcome)
{
    const struct judge *judge = course->judge;
    struct trial *trial = course->trial;
    struct comparison *comparison = &trial->comparison;
    if (outcome->status != 0) {
        refute(trial, VERDICT_FAILED, "the resumed run was killed");
        return;
    }
    double extra = extra_iterations(course, &outcome->history);
    trial->extra_iterations = extra / (double)course->kills;
    trial->took_all_iterations = fabs(extra - course->saved) <= 1;
    /* A recurrence never takes noise out of x, and one step of it is worth about its tolerance. */
    bool keeps_noise = judge->reference->is_recurrence && trial_has_mode(trial, RESUME_CONTINUE);
    struct allowance allowance = {judge->tolerance, keeps_noise ? 1 + 2 * fabs(extra) : INFINITY,
                                  trial_has_mode(trial, RESUME_RESTART)};
    if (!comparison_make(judge->reference, judge->stage, course->survey, allowance, comparison,
                         &trial->reason)) {
        trial->verdict = VERDICT_FAILED;
        comparison->array = NULL;
    } else if (comparison->difference > comparison->allowed) {
        refute(trial, VERDICT_WRONG,
               "the resumed run ended with status 0 and another answer: the array from %s %s %s",
               *comparison->array->where ? comparison->array->where : "another rank",
               comparison->is_of_roughness ? "keeps noise that the true residual would show,"
                                           : "differs by",
               trial_difference(trial).text);
    }
}

static bool play(struct course *course, const double *shares, size_t count, struct error *error)
{
    const struct judge *judge = course->judge;
    struct job_outcome outcome;
    for (size_t i = 0; i < count; i++) {
        /* The checkpoint may have to wait for a clean pass, or for the end of a cycle. */
        uint64_t at = reference_iteration(judge->reference, shares[i]);
        uint64_t slack = (uint64_t)((double)at * fmin(0.5, (1 - shares[i]) / (4 * shares[i])));
        struct script script = {course->checkpoints, .save_at = at, .kill_at = at + 1 + slack};
        if (!stage_launch(judge->stage, script, &outcome, error))
            return false;
        bool goes_on = has_behaved(course, &outcome) && has_saved(course, &outcome, script.kill_at);
        history_free(&outcome.history);
        if (!goes_on)
            return true;
    }
    if (!comparison_prepare(judge->reference, judge->stage, course->survey, error) ||
        !stage_launch(judge->stage, (struct script){course->checkpoints, .survey = course->survey},
                      &outcome, error))
        return false;
    if (has_behaved(course, &outcome))
        judge_answer(course, &outcome);
    history_free(&outcome.history);
    return true;
}

bool trial_run(const struct judge *judge, const double *shares, size_t count, struct trial *trial,
               struct error *error)
{
    struct course course = {judge, .trial = trial};
    *trial = (struct trial){.iteration = NAN,
                            .stored_bytes = NAN,
                            .raw_bytes = NAN,
                            .iteration_seconds = NAN,
                            .extra_iterations = NAN};
    snprintf(course.checkpoints, sizeof course.checkpoints, "checkpoints-%zu",
             judge->stage->runs + 1);
    snprintf(course.survey, sizeof course.survey, "survey-%zu", judge->stage->runs + 1);
    bool played = play(&course, shares, count, error);
    stage_discard(judge->stage, course.checkpoints);
    stage_discard(judge->stage, course.survey);
    return played;
}

struct formatted trial_difference(const struct trial *trial)
{
    const struct comparison *comparison = &trial->comparison;
    struct formatted out = {"identical"};
    if (!comparison->array)
        return (struct formatted){"-"};
    if (!comparison->is_identical)
        snprintf(out.text, sizeof out.text, "%.2g (%.2g allowed)", comparison->difference,
                 comparison->allowed);
    return out;
}

struct formatted trial_extra(const struct trial *trial)
{
    struct formatted out = {"-"};
    if (!isnan(trial->extra_iterations))
        snprintf(out.text, sizeof out.text, "%ld", lround(trial->extra_iterations));
    return out;
}

void trial_put(const struct trial *trial, json_t *object)
{
    const struct comparison *comparison = &trial->comparison;
    put_text(object, "verdict", VERDICT_NAMES[trial->verdict]);
    if (trial->verdict != VERDICT_AGREES)
        put_text(object, "reason", trial->reason.text);
    if (*trial->warning.text)
        put_text(object, "warning", trial->warning.text);
    put_number(object, "iteration", trial->iteration);
    put_number(object, "stored_bytes", trial->stored_bytes);
    put_number(object, "raw_bytes", trial->raw_bytes);
    put_number(object, "extra_iterations", trial->extra_iterations);
    put_number(object, "difference", comparison->array ? comparison->difference : NAN);
    put_number(object, "allowed", comparison->array ? comparison->allowed : NAN);
}
