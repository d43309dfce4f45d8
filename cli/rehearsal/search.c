#include "cli/rehearsal/search.h"

#include "base/export.h"

#include <float.h>
#include <math.h>
#include <stdlib.h>

enum { RUNS_TO_TRY = 2, RUNS_TO_CONFIRM = 3, MOST_PLACES = 7, MOST_SCRATCH_TRIES = 4 };

/* Shares of the loop. A relative error hurts most late, and a resumed run must resume again. */
static const double MIDDLE = 0.5, EARLY_AND_LATE[] = {0.3, 0.8};
/* Of the passes, in solves before the last one. */
static const double MOST_REPEATED = 0.25;
/* A loss or a scratch vector must bring the size down to this share. */
static const double WORTHWHILE = 0.95;

static bool can_afford(const struct search *search, size_t runs)
{
    return search->judge.stage->runs + runs <= SEARCH_MOST_RUNS;
}

/* The best may fail its confirmation, and then the second best needs one. */
static bool can_try_more(const struct search *search)
{
    return can_afford(search, RUNS_TO_TRY + 2 * RUNS_TO_CONFIRM);
}

static bool agrees(const struct candidate *candidate)
{
    return candidate->trial.verdict == VERDICT_AGREES;
}

static bool may_choose(const struct search *search, enum resume_mode mode)
{
    return !search->has_mode || search->mode == mode;
}

static bool is_eligible(const struct search *search, const struct candidate *candidate)
{
    return agrees(candidate) && !candidate->blemish && may_choose(search, candidate->mode);
}

/* On a small input the measured time of a checkpoint is mostly latency, which does not grow. */
static struct scheme scheme_of(const struct search *search, const struct candidate *candidate)
{
    double seconds = candidate->trial.stored_bytes / search->bandwidth;
    return (struct scheme){seconds, seconds,
                           fmax(candidate->trial.extra_iterations, 0) * search->iteration_seconds};
}

double search_max_extra_iterations(const struct search *search, const struct candidate *candidate)
{
    if (!agrees(search->candidates) || !agrees(candidate) || candidate == search->candidates)
        return NAN;
    return model_max_extra_iterations(scheme_of(search, search->candidates),
                                      scheme_of(search, candidate), search->mtti,
                                      search->iteration_seconds);
}

static bool put_on_trial(const struct search *search, const struct candidate *candidate,
                         const double *shares, size_t count, struct trial *trial,
                         struct error *error)
{
    struct path path =
        stage_path(search->judge.stage, "candidate-%td.ini", candidate - search->candidates + 1);
    struct output_file file;
    if (!output_open(&file, path.text, error))
        return false;
    candidate_write(candidate, search->judge.reference, file.stream);
    setenv("TLC_REGISTRATION", path.text, 1);
    return output_commit(&file, error) && trial_run(&search->judge, shares, count, trial, error);
}

/* NULL if the rehearsal cannot go on. */
static struct candidate *try_out(struct search *search, const struct candidate *draft,
                                 struct error *error)
{
    struct candidate *candidate = &search->candidates[search->count++];
    struct trial *trial = &candidate->trial;
    *candidate = *draft;
    if (!put_on_trial(search, candidate, &MIDDLE, 1, trial, error))
        return NULL;
    /* Other load on the machine only ever adds time. */
    if (trial->iteration_seconds > 0)
        search->iteration_seconds = fmin(search->iteration_seconds, trial->iteration_seconds);
    return candidate;
}

/* Only steps that die down say anything of the tolerance, and a bound below rounding saves nothing.
 */
static bool gains_by_absolute_bound(const struct array *array)
{
    double rounding = array->rms * (array->type == VALUE_F32 ? FLT_EPSILON : DBL_EPSILON);
    return array->dies_down && candidate_absolute_bound(array) > fmax(rounding, DBL_MIN);
}

static void treat(struct candidate *draft, const struct reference *reference,
                  enum treatment of_solutions, enum treatment of_others)
{
    for (struct entry *entry = draft->entries; entry < draft->entries + draft->entry_count;
         entry++) {
        entry->treatment =
            reference_is_solution(reference, entry->array) ? of_solutions : of_others;
        if (entry->treatment == TREAT_ABSOLUTE && !gains_by_absolute_bound(entry->array))
            entry->treatment = TREAT_EXACTLY;
    }
}

const char *search_why_no_restart(const struct search *search)
{
    const struct reference *reference = search->judge.reference;
    if (!search->candidates->entry_count)
        return "there is no solution to give it";
    if (reference_solution(reference)->earlier_share > MOST_REPEATED && !search->has_mode)
        return "the program solves several times, and a relaunch would repeat the earlier solves";
    return reference_guess(reference, 0) ? NULL : "no MPI call before the loop forms a residual";
}

static bool try_restart(struct search *search, struct candidate draft, struct error *error)
{
    const struct reference *reference = search->judge.reference;
    draft.mode = RESUME_RESTART;
    treat(&draft, reference, TREAT_AUTO, TREAT_EXACTLY);
    /* Another loop has `continue` to fall back on, which is nearly as small. */
    size_t places = reference->is_recurrence ? MOST_PLACES : 2;
    for (size_t place = 0; place < places && can_try_more(search) &&
                           (draft.guess = reference_guess(reference, place));) {
        const struct candidate *tried = try_out(search, &draft, error);
        if (!tried || agrees(tried))
            return tried != NULL;
        /* The others may be the solver's own copies, which do not exist yet at the guess. */
        if (tried->trial.has_ignored_checkpoint && candidate_count(&draft, TREAT_AUTO) > 1) {
            treat(&draft, reference, TREAT_EXACTLY, TREAT_EXACTLY);
            draft.entries[0].treatment = TREAT_AUTO;
        } else {
            place++;
        }
    }
    return true;
}

static bool is_smaller(const struct candidate *candidate, double than, double share)
{
    return agrees(candidate) && !(candidate->trial.stored_bytes > share * than);
}

static bool is_worthwhile(struct candidate *tried, double stored_before)
{
    if (agrees(tried) && !is_smaller(tried, stored_before, WORTHWHILE))
        tried->blemish = "it saves next to nothing";
    return agrees(tried) && !tried->blemish;
}

/* No scratch vector would make up for the difference. */
static bool is_far_behind(const struct search *search, const struct candidate *candidate)
{
    for (const struct candidate *other = search->candidates;
         other < search->candidates + search->count; other++)
        if (is_eligible(search, other) && !other->trial.took_all_iterations &&
            is_smaller(other, candidate->trial.stored_bytes, 0.25))
            return true;
    return false;
}

/* One at a time, from the last: solvers tend to allocate their temporaries after their state. */
static bool try_scratch(struct search *search, struct candidate draft, double stored,
                        struct error *error)
{
    for (size_t i = 1; i < draft.entry_count && i <= MOST_SCRATCH_TRIES && can_try_more(search);
         i++) {
        struct entry *entry = &draft.entries[draft.entry_count - i];
        enum treatment before = entry->treatment;
        entry->treatment = TREAT_SCRATCH;
        struct candidate *tried = try_out(search, &draft, error);
        if (!tried)
            return false;
        if (is_worthwhile(tried, stored))
            stored = tried->trial.stored_bytes;
        else
            entry->treatment = before;
    }
    return true;
}

static bool try_continue(struct search *search, struct candidate draft, struct error *error)
{
    static const struct step {
        enum treatment of_solutions, of_others;
    } steps[] = {
        {TREAT_AUTO, TREAT_SCRATCH}, {TREAT_AUTO, TREAT_EXACTLY}, {TREAT_ABSOLUTE, TREAT_ABSOLUTE}};
    const struct reference *reference = search->judge.reference;
    const struct candidate *exact = search->candidates, *base = exact;
    draft.mode = RESUME_CONTINUE;
    for (const struct step *step = steps; base == exact && step < steps + COUNT_OF(steps); step++) {
        treat(&draft, reference, step->of_solutions, step->of_others);
        if (!can_try_more(search) || !candidate_is_lossy(&draft) ||
            (step->of_solutions == TREAT_AUTO && reference->is_recurrence) ||
            (step->of_others == TREAT_SCRATCH && !candidate_count(&draft, TREAT_SCRATCH)))
            continue;
        struct candidate *tried = try_out(search, &draft, error);
        if (!tried)
            return false;
        if (is_worthwhile(tried, exact->trial.stored_bytes))
            base = tried;
    }
    if (!agrees(base) || candidate_count(base, TREAT_SCRATCH) || is_far_behind(search, base))
        return true;
    draft = *base;
    draft.mode = RESUME_CONTINUE;
    return try_scratch(search, draft, base->trial.stored_bytes, error);
}

/* Where failures come too often for any solve to end, the smallest checkpoint comes nearest. */
static bool is_better(const struct candidate *a, const struct candidate *b)
{
    return a->overhead < b->overhead ||
           (a->overhead == b->overhead && a->trial.stored_bytes < b->trial.stored_bytes);
}

static struct candidate *best_of(struct search *search)
{
    struct candidate *best = NULL;
    for (struct candidate *next = search->candidates; next < search->candidates + search->count;
         next++) {
        next->overhead = agrees(next) ? model_overhead(scheme_of(search, next), search->mtti) : NAN;
        if (is_eligible(search, next) && (!best || is_better(next, best)))
            best = next;
    }
    return best;
}

/* On a small input, the loss alone may cost as many iterations as the guess saves. */
static bool check_for_fixed_count(const struct search *search, struct candidate *candidate,
                                  struct error *error)
{
    struct trial trial;
    if (!candidate->trial.took_all_iterations || !can_afford(search, RUNS_TO_TRY))
        return true;
    setenv("TLC_BOUND", "lossless", 1);
    bool ran = put_on_trial(search, candidate, &EARLY_AND_LATE[1], 1, &trial, error);
    unsetenv("TLC_BOUND");
    candidate->trial.took_all_iterations = ran && trial.took_all_iterations;
    return ran;
}

static bool confirm(const struct search *search, struct candidate *candidate, struct error *error)
{
    struct trial trial;
    if (!put_on_trial(search, candidate, EARLY_AND_LATE, 2, &trial, error))
        return false;
    if (trial.verdict == VERDICT_UNSAVED && can_afford(search, RUNS_TO_TRY) &&
        !put_on_trial(search, candidate, &EARLY_AND_LATE[1], 1, &trial, error))
        return false;
    candidate->is_confirmed = trial.verdict == VERDICT_AGREES;
    if (!candidate->is_confirmed) {
        candidate->trial = trial;
        return true;
    }
    candidate->trial.took_all_iterations &= trial.took_all_iterations;
    if (!check_for_fixed_count(search, candidate, error))
        return false;
    if (candidate->trial.took_all_iterations && !search->has_mode)
        candidate->blemish = FIXED_ITERATIONS;
    return true;
}

/* `exact` needs no confirmation: its witness proves each resume, on any input. */
static bool choose(struct search *search, struct error *error)
{
    struct candidate *best;
    while ((best = best_of(search)) && !best->is_confirmed && best->mode != RESUME_EXACT) {
        if (!can_afford(search, RUNS_TO_CONFIRM))
            best->blemish = "no runs were left to confirm it";
        else if (!confirm(search, best, error))
            return false;
    }
    search->chosen = best;
    return true;
}

bool search_run(struct search *search, struct reference *reference, struct error *error)
{
    static struct candidate draft;
    if (reference->driven_iterations > 0 && !search->has_mode) {
        if (!trial_run(&search->judge, &MIDDLE, 1, &search->unregistered, error))
            return false;
        search->needs_no_registration = search->unregistered.verdict == VERDICT_AGREES;
        if (search->needs_no_registration)
            return true;
    }
    /* A registration turns the adapters off. */
    reference->driven_iterations = 0;
    if (!reference->loop)
        return failure(error, "libtlc saw no loop that a registration could serve");
    candidate_start(&draft, &search->judge);
    search->iteration_seconds = NAN;
    return try_out(search, &draft, error) &&
           (search_why_no_restart(search) || !may_choose(search, RESUME_RESTART) ||
            try_restart(search, draft, error)) &&
           (!may_choose(search, RESUME_CONTINUE) || try_continue(search, draft, error)) &&
           choose(search, error);
}

const char *search_why_not_lossy(const struct search *search)
{
    if (!reference_solution(search->judge.reference))
        return "no array converges to a solution over many iterations, so an error would stay in "
               "the answer; that is so in an explicit time stepper, and in very short solves";
    if (!search->candidates->entry_count)
        return "the solution is static data of a stripped program, which a registration cannot "
               "name";
    if (search->has_mode && search->mode == RESUME_EXACT)
        return "--resume asks for it";
    const char *why = "no lossy way both saved space and ended with the undisturbed run's answer";
    for (size_t i = 1; i < search->count; i++) {
        const struct candidate *candidate = &search->candidates[i];
        if (is_eligible(search, candidate) && candidate_is_lossy(candidate))
            return "no lossy way is cheaper at this failure rate and bandwidth";
        if (candidate->is_confirmed && candidate->trial.took_all_iterations)
            why = FIXED_ITERATIONS ", and no error is below the tolerance of such a loop. "
                                   "--resume restart writes the lossy registration all the same";
    }
    return why;
}
