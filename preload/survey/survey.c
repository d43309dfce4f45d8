#include "preload/survey/survey.h"

#include "base/arithmetic.h"
#include "mpiwrap/boundary.h"
#include "mpiwrap/results.h"
#include "preload/job.h"
#include "preload/memory/heap.h"
#include "preload/survey/arrays.h"
#include "preload/survey/guesses.h"
#include "preload/survey/naming.h"
#include "store/events.h"

#include <errno.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

struct stretch {
    uint64_t first, last; /* iterations */
    uint64_t passes;      /* of all stretches, up to its last */
    uint64_t sums_before, sums;
    uintptr_t place; /* of the boundary */
};

bool survey_is_on;

static struct {
    pid_t process; /* a forked child takes no part */
    char folder[sizeof job.settings.survey + 16];
    struct bytes stretches;
    uint64_t passes, driven_iterations;
} survey;

static bool make_folder(const char *path, struct error *error)
{
    return mkdir(path, 0700) == 0 || errno == EEXIST ||
           failure(error, "TLC_SURVEY: cannot make %s: %s", path, strerror(errno));
}

/* From a good guess, a solver may be done before any boundary is known. */
static void observe_call(const char *name)
{
    if (!survey.passes)
        arrays_search(false);
    if (job.world.rank == 0)
        guesses_note_call(name, arrays_births());
}

bool survey_start(struct error *error)
{
    if (!job.settings.survey[0])
        return true;
    snprintf(survey.folder, sizeof survey.folder, "%s/%d", job.settings.survey, job.world.rank);
    if (!make_folder(job.settings.survey, error) || !make_folder(survey.folder, error))
        return false;
    survey.process = getpid();
    survey_is_on = true;
    heap_watch_frees(survey_releasing);
    arrays_start(survey.folder);
    if (job.untracked.text[0])
        return true;
    observe_call("MPI_Init");
    call_observe(observe_call);
    return true;
}

static struct stretch *latest_stretch(void)
{
    size_t count = BYTES_COUNT(survey.stretches, struct stretch);
    return count ? &BYTES_ITEMS(survey.stretches, struct stretch)[count - 1] : NULL;
}

/* Numbering starts again when a loop of the set-up gives way, and jumps at a resume. */
static bool begins_stretch(uint64_t iteration)
{
    bool begins = !latest_stretch() || latest_stretch()->last + 1 != iteration;
    if (begins)
        bytes_put(&survey.stretches,
                  &(struct stretch){.first = iteration, .sums_before = results_sums},
                  sizeof(struct stretch));
    return begins;
}

static void sample(bool may_have_moved)
{
    arrays_search(may_have_moved);
    arrays_sample();
}

void survey_passed(void)
{
    survey.passes++;
    WITH_OWN_ARITHMETIC(sample(begins_stretch(boundary_iteration())));
    struct stretch *stretch = latest_stretch();
    if (stretch) {
        stretch->last = boundary_iteration();
        stretch->passes = survey.passes;
        stretch->sums = results_sums - stretch->sums_before;
        stretch->place = boundary_site()->place;
    }
}

void survey_driven_to(uint64_t iteration)
{
    survey.driven_iterations = iteration;
    /* Under tlc.h there is no boundary. */
    if (!survey.passes)
        WITH_OWN_ARITHMETIC(sample(false));
}

void survey_releasing(uintptr_t address)
{
    if (!call_on_main_thread || !survey_is_on || getpid() != survey.process)
        return;
    int programs_errno = errno;
    WITH_OWN_ARITHMETIC(arrays_release(address));
    errno = programs_errno;
}

static void report_stretch(const struct stretch *stretch, struct symbols *symbols)
{
    struct event event = event_begin("loop");
    event_integer(&event, "first", stretch->first);
    event_integer(&event, "last", stretch->last);
    event_integer(&event, "passes", stretch->passes);
    event_integer(&event, "sums", stretch->sums);
    event_text(&event, "boundary", naming_of_call(symbols, stretch->place).where);
    event_append(&event, survey.folder);
}

void survey_finish(void)
{
    struct symbols *symbols = survey_is_on ? symbols_open(NULL) : NULL;
    if (!symbols)
        return;
    survey_is_on = false;
    call_observe(NULL);
    for (size_t i = 0; i < BYTES_COUNT(survey.stretches, struct stretch); i++)
        report_stretch(&BYTES_ITEMS(survey.stretches, struct stretch)[i], symbols);
    arrays_report(job.world.rank == 0 ? symbols : NULL);
    guesses_report(symbols, survey.folder);
    symbols_close(symbols);
    struct event event = event_begin("survey");
    event_integer(&event, "ranks", (uint64_t)job.world.size);
    event_integer(&event, "passes", survey.passes);
    event_integer(&event, "driven_iterations", survey.driven_iterations);
    event_append(&event, survey.folder);
}
