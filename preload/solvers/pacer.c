#include "preload/solvers/pacer.h"
#include "preload/survey/survey.h"

#include "preload/interrupts.h"

/* A loop may turn slow at any time, and its pace is unknown at first. */
enum { LONGEST_GAP = 256, ITERATIONS_PER_GAP = 8 };

static uint64_t least(uint64_t a, uint64_t b)
{
    return a < b ? a : b;
}

void pacer_start(struct pacer *pacer, struct schedule *schedule, uint64_t iteration)
{
    *pacer = (struct pacer){.schedule = schedule, .first_iteration = iteration};
    interrupts_defer_termination(true);
}

enum pace pacer_pass(struct pacer *pacer, uint64_t iteration)
{
    if (survey_is_on)
        survey_driven_to(iteration);
    enum { NEGATIVE_GAP = SCHEDULE_VOTES, NANOSECONDS, FIELDS };
    struct schedule *schedule = pacer->schedule;
    schedule->told_iteration = iteration;
    if (iteration < pacer->next_vote)
        return PACE_ON;
    int64_t votes[FIELDS];
    votes[NEGATIVE_GAP] = -(int64_t)least(schedule_vote(schedule, iteration, votes), LONGEST_GAP);
    votes[NANOSECONDS] = (int64_t)(schedule->iteration_seconds * 1e9);
    REAL(Allreduce)
    (MPI_IN_PLACE, votes, FIELDS, MPI_INT64_T, MPI_MAX, schedule->session->team.comm);
    pacer->iteration_seconds = (double)votes[NANOSECONDS] / 1e9;
    schedule_agree(schedule, iteration, votes);
    schedule_rehearse(schedule, iteration);

    uint64_t to_event = schedule->due ? 1 : schedule_gap(schedule, iteration);
    uint64_t gap = least((uint64_t)-votes[NEGATIVE_GAP],
                         1 + (iteration - pacer->first_iteration) / ITERATIONS_PER_GAP);
    bool is_due = schedule_is_due(schedule);
    pacer->next_vote = iteration + (is_due || to_event == 1 ? 1 : least(gap, to_event - 1));
    return is_due ? PACE_DUE : to_event == 1 && !schedule->due ? PACE_SOON : PACE_ON;
}

bool pacer_submit(struct pacer *pacer, struct part *part, bool packed, struct error *error,
                  double blocked)
{
    packed = team_agree(&pacer->schedule->session->team, packed, error);
    if (packed)
        schedule_submit(pacer->schedule, part, blocked);
    else
        schedule_skip(pacer->schedule, part->label.iteration, error->text);
    part_free(part);
    return packed;
}
