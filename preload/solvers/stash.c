#include "preload/solvers/stash.h"

#include "base/clock.h"
#include "preload/resume/labels.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

/* Sums in another order differ by far less. */
#define SAME_DATA 1e-10

/* Far above the generic loop's epochs. A launch writes to the one of these two that it did not
 * resume from, so the store keeps the checkpoint that a generic one may have as its origin. */
#define FIRST_EPOCH UINT32_C(0x40000000)

static const char VECTOR[] = "x", NOTES[] = "notes";

struct label {
    struct turn turn;
    struct identity identity;
};

static bool read_label(const struct stored *checkpoint, struct label *label)
{
    struct reader record = label_identity(checkpoint, LABEL_SOLVE);
    label->turn.number = reader_varint(&record);
    label->turn.first = digest_read(&record);
    label->identity.settings = reader_u64(&record);
    for (int i = 0; i < IDENTITY_DIGESTS; i++)
        label->identity.digests[i] = digest_read(&record);
    return !record.failed;
}

void stash_label(const struct team *team, const struct turn *turn, const struct identity *identity,
                 const struct stored *parent, const struct share *x, struct part *part)
{
    struct bytes *record = &part->label.identity;
    part->label.mode = identity->mode;
    part->label.epoch = parent ? parent->label.epoch ^ 1 : FIRST_EPOCH;
    bytes_put_u8(record, LABEL_SOLVE);
    bytes_put_varint(record, turn->number);
    digest_put(record, &turn->first);
    bytes_put_u64(record, identity->settings);
    for (int i = 0; i < IDENTITY_DIGESTS; i++)
        digest_put(record, &identity->digests[i]);
    share_add_layout(team, x, part);
}

void stash_add_notes(const struct notes *notes, struct part *part)
{
    struct bytes record = {0};
    bytes_put_varint(&record, notes->iteration);
    bytes_put_f64(&record, notes->first_residual);
    bytes_put_f64(&record, notes->time);
    bytes_put_f64(&record, notes->time_step);
    digest_put(&record, &notes->witness);
    bytes_put_f64(&record, notes->witness_slack);
    part_add(part, SECTION_STATE, NOTES, record.size, &record);
}

static bool read_notes(const struct part *part, struct notes *notes, struct error *error)
{
    const struct section *section = part_find(part, SECTION_STATE, NOTES);
    struct reader record =
        reader_of(section ? section->data.data : NULL, section ? section->data.size : 0);
    notes->iteration = reader_varint(&record);
    notes->first_residual = reader_f64(&record);
    notes->time = reader_f64(&record);
    notes->time_step = reader_f64(&record);
    notes->witness = digest_read(&record);
    notes->witness_slack = reader_f64(&record);
    return !record.failed || failure(error, "its record of the solve is malformed");
}

void stash_view(struct array *array, const struct share *x)
{
    memcpy(array->name, VECTOR, sizeof VECTOR);
    array->values = x->values;
    array->size = share_size(x);
    array->type = x->type;
    array->shape = shape_of_extents(x->box.extent);
}

/* Only the newest solve of a problem is resumed, since earlier ones must run as they did. A newer
 * generic checkpoint allows its origin alone. */
static bool is_open(const struct session *session, const struct stored *checkpoint, uint64_t number)
{
    for (const struct stored *newer = session->stored; newer < checkpoint; newer++) {
        struct label label;
        if (newer->problem != checkpoint->problem)
            continue;
        if (read_label(newer, &label))
            return label.turn.number == number;
        if (newer->ranks == session->team.size && label_origin(newer) != ORIGIN_BEFORE_SOLVES)
            return label_origin(newer) == ORIGIN_RESUMED + checkpoint->sequence;
    }
    return true;
}

static bool agree(const struct digest *a, const struct digest *b, double slack)
{
    return digest_distance(a, b) <= SAME_DATA * a->norm + slack;
}

uint64_t stash_last_number(const struct session *session, const struct digest *first)
{
    uint64_t last = 0;
    for (size_t i = 0; i < session->stored_count; i++) {
        struct label label;
        if (read_label(&session->stored[i], &label) && label.turn.number > last &&
            is_open(session, &session->stored[i], label.turn.number) &&
            (!first || label.turn.number == 1 || agree(first, &label.turn.first, 0)))
            last = label.turn.number;
    }
    return last;
}

static const char *compare(const struct label *old, const struct turn *turn,
                           const struct identity *identity, bool same_ranks)
{
    if (old->identity.settings != identity->settings)
        return "other options or input files";
    bool same = agree(&turn->first, &old->turn.first, 0);
    for (int i = 0; i < IDENTITY_DIGESTS; i++) {
        bool is_loose = i == IDENTITY_DIGESTS - 1 && !same_ranks;
        same &=
            agree(&identity->digests[i], &old->identity.digests[i], is_loose ? identity->slack : 0);
    }
    return same         ? NULL
           : same_ranks ? "other data"
                        : "other data, or other ranks number it otherwise";
}

static bool resume_from(struct session *session, const struct stored *checkpoint, struct share *x,
                        struct notes *notes)
{
    const struct team *team = &session->team;
    struct error error = {"out of memory"};
    struct part part = {0};
    struct notes found;
    double start = clock_seconds();
    x->values = malloc(share_size(x) + 1);
    bool read = team_all(team, x->values != NULL) &&
                share_load(session, checkpoint, VECTOR, x, &part, &error) &&
                team_agree(team, team->rank != 0 || read_notes(&part, &found, &error), &error);
    if (!read)
        log_warning("the checkpoint of iteration %" PRIu64 " cannot be used: %s",
                    checkpoint->label.iteration, error.text);
    bool resumes = read && session_begin_resume(session, checkpoint);
    if (resumes) {
        team_share(team, &found, sizeof found);
        *notes = found;
        session_report_resume(session, checkpoint, &part, clock_seconds() - start);
    }
    if (!resumes)
        free(x->values);
    part_free(&part);
    return resumes;
}

const struct stored *stash_resume(struct session *session, const struct turn *turn,
                                  const struct identity *identity, struct share *x,
                                  struct notes *notes)
{
    for (size_t i = 0; i < session->stored_count; i++) {
        const struct stored *checkpoint = &session->stored[i];
        struct label label;
        if (!read_label(checkpoint, &label) || label.turn.number != turn->number ||
            !is_open(session, checkpoint, turn->number))
            continue;
        const char *how = compare(&label, turn, identity, checkpoint->ranks == session->team.size);
        if (how)
            session_note_other_problem(session, checkpoint->path, how);
        else if (session_may_try(session, checkpoint) && resume_from(session, checkpoint, x, notes))
            return checkpoint;
    }
    return NULL;
}
