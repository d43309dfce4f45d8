#include "preload/solvers/share.h"

#include "base/hash.h"
#include "preload/vectors/packing.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

static const char LAYOUT[] = "layout";

struct box box_of_range(uint64_t whole, uint64_t start, uint64_t count)
{
    return (struct box){{whole, 1, 1, 1}, {start}, {count, 1, 1, 1}};
}

uint64_t box_count(const struct box *box)
{
    return box->extent[0] * box->extent[1] * box->extent[2] * box->extent[3];
}

size_t share_size(const struct share *share)
{
    return box_count(&share->box) * value_size(share->type);
}

/* Where value number `index` of `inner` lies in `outer`, which holds it. */
static uint64_t index_within(const struct box *outer, const struct box *inner, uint64_t index)
{
    uint64_t result = 0, stride = 1;
    for (int axis = 0; axis < BOX_AXES; axis++) {
        result += (inner->start[axis] - outer->start[axis] + index % inner->extent[axis]) * stride;
        index /= inner->extent[axis];
        stride *= outer->extent[axis];
    }
    return result;
}

/* How many values of `inner` follow each other in `outer` too. */
static uint64_t run_within(const struct box *outer, const struct box *inner)
{
    uint64_t run = inner->extent[0];
    for (int axis = 1; axis < BOX_AXES && inner->extent[axis - 1] == outer->extent[axis - 1];
         axis++)
        run *= inner->extent[axis];
    return run;
}

static inline void visit_runs(const struct share *share, void *context,
                              void (*visit)(void *, double *values, size_t count, uint64_t place))
{
    struct box whole = {0};
    memcpy(whole.extent, share->box.whole, sizeof whole.extent);
    uint64_t run = run_within(&whole, &share->box);
    size_t width = value_size(share->type) / sizeof(double);
    for (uint64_t at = 0; at < box_count(&share->box); at += run)
        visit(context, share->values + at * width, run * width,
              index_within(&whole, &share->box, at) * width);
}

/* In [-1, 1). */
static double weight(uint64_t bits)
{
    return (int32_t)(uint32_t)bits * 0x1p-31;
}

static void add_run(void *context, double *values, size_t count, uint64_t place)
{
    double *sums = context, square = 0, low = 0, high = 0;
    for (size_t i = 0; i < count; i++) {
        uint64_t bits = hash_mix(0, place + i);
        square += values[i] * values[i];
        low += values[i] * weight(bits);
        high += values[i] * weight(bits >> 32);
    }
    sums[0] += square;
    sums[1] += low;
    sums[2] += high;
}

struct digest share_digest(const struct team *team, const struct share *share)
{
    double sums[3] = {0};
    visit_runs(share, sums, add_run);
    REAL(Allreduce)(MPI_IN_PLACE, sums, 3, MPI_DOUBLE, MPI_SUM, team->comm);
    team_share(team, sums, sizeof sums);
    return (struct digest){sqrt(sums[0]), {sums[1], sums[2]}};
}

double digest_distance(const struct digest *a, const struct digest *b)
{
    return fabs(a->norm - b->norm) + fabs(a->weighted[0] - b->weighted[0]) +
           fabs(a->weighted[1] - b->weighted[1]);
}

void digest_put(struct bytes *record, const struct digest *digest)
{
    bytes_put_f64(record, digest->norm);
    bytes_put_f64(record, digest->weighted[0]);
    bytes_put_f64(record, digest->weighted[1]);
}

struct digest digest_read(struct reader *record)
{
    struct digest digest = {.norm = reader_f64(record)};
    digest.weighted[0] = reader_f64(record);
    digest.weighted[1] = reader_f64(record);
    return digest;
}

static void fill_run(void *context, double *values, size_t count, uint64_t place)
{
    (void)context;
    for (size_t i = 0; i < count; i++)
        values[i] = weight(hash_mix(1, place + i));
}

void share_fill_with_noise(const struct share *share)
{
    visit_runs(share, NULL, fill_run);
}

static void box_put(struct bytes *record, const struct box *box)
{
    for (int axis = 0; axis < BOX_AXES; axis++) {
        bytes_put_varint(record, box->whole[axis]);
        bytes_put_varint(record, box->start[axis]);
        bytes_put_varint(record, box->extent[axis]);
    }
}

static struct box box_read(struct reader *record)
{
    struct box box;
    for (int axis = 0; axis < BOX_AXES; axis++) {
        box.whole[axis] = reader_varint(record);
        box.start[axis] = reader_varint(record);
        box.extent[axis] = reader_varint(record);
        record->failed |= box.start[axis] > box.whole[axis] ||
                          box.extent[axis] > box.whole[axis] - box.start[axis];
    }
    return box;
}

/* Rank 0 lists every rank's box; the others their own. */
void share_add_layout(const struct team *team, const struct share *share, struct part *part)
{
    struct bytes own = {0}, all = {0};
    box_put(&own, &share->box);
    part->failed |= !team_gather(team, &own, &all);
    struct bytes *layout = team->rank == 0 ? &all : &own;
    part_add(part, SECTION_STATE, LAYOUT, layout->size, layout);
    bytes_free(&own);
    bytes_free(&all);
}

static struct reader layout_of(const struct part *part)
{
    const struct section *section = part_find(part, SECTION_STATE, LAYOUT);
    return section ? reader_of(section->data.data, section->data.size) : reader_of(NULL, 0);
}

static struct box overlap_of(const struct box *a, const struct box *b)
{
    struct box overlap = *a;
    for (int axis = 0; axis < BOX_AXES; axis++) {
        uint64_t a_end = a->start[axis] + a->extent[axis], b_end = b->start[axis] + b->extent[axis];
        uint64_t start = a->start[axis] > b->start[axis] ? a->start[axis] : b->start[axis];
        uint64_t end = a_end < b_end ? a_end : b_end;
        overlap.start[axis] = start;
        overlap.extent[axis] = end > start ? end - start : 0;
    }
    return overlap;
}

static bool copy_overlap(const struct part *part, const char *name, const struct box *stored,
                         const struct share *share, struct error *error)
{
    struct box overlap = overlap_of(stored, &share->box);
    size_t width = value_size(share->type), size = box_count(stored) * width;
    char *values = malloc(size);
    bool read = values ? packing_read_section(part, name, values, size, error)
                       : failure(error, "out of memory");
    uint64_t from = run_within(stored, &overlap), to = run_within(&share->box, &overlap);
    uint64_t run = from < to ? from : to;
    for (uint64_t at = 0; read && at < box_count(&overlap); at += run)
        memcpy((char *)share->values + index_within(&share->box, &overlap, at) * width,
               values + index_within(stored, &overlap, at) * width, run * width);
    free(values);
    return read;
}

static bool gather_overlaps(struct store *store, const struct stored *checkpoint, const char *name,
                            struct reader layout, const struct share *share, struct part *part,
                            struct error *error)
{
    uint64_t filled = 0;
    bool is_first = part->section_count > 0;
    for (int rank = 0; rank < checkpoint->ranks; rank++) {
        struct box stored = box_read(&layout), overlap = overlap_of(&stored, &share->box);
        if (layout.failed || memcmp(stored.whole, share->box.whole, sizeof stored.whole) != 0)
            return failure(error, "its vector has another shape");
        if (!box_count(&overlap))
            continue;
        struct part other = {0};
        bool is_at_hand = rank == 0 && is_first;
        bool read = (is_at_hand || store_read_part(store, checkpoint, rank, &other, error)) &&
                    copy_overlap(is_at_hand ? part : &other, name, &stored, share, error);
        for (struct section *each = other.sections; each < other.sections + other.section_count;
             each++)
            part_add(part, each->kind, each->name, each->raw_size, &each->data);
        part_free(&other);
        if (!read)
            return false;
        filled += box_count(&overlap);
    }
    return filled == box_count(&share->box) || failure(error, "its parts do not cover the vector");
}

static bool load_recut(struct session *session, const struct stored *checkpoint, const char *name,
                       const struct share *share, struct part *part, struct error *error)
{
    const struct team *team = &session->team;
    struct bytes layout = {0};
    part_free(part);
    if (!team_agree(team,
                    team->rank != 0 || store_read_part(session->store, checkpoint, 0, part, error),
                    error))
        return false;
    struct reader first = layout_of(part);
    bytes_put(&layout, first.at, first.left);
    team_share_bytes(team, &layout);
    bool read = gather_overlaps(session->store, checkpoint, name,
                                reader_of(layout.data, layout.size), share, part, error);
    bytes_free(&layout);
    return team_agree(team, read, error);
}

bool share_load(struct session *session, const struct stored *checkpoint, const char *name,
                const struct share *share, struct part *part, struct error *error)
{
    const struct team *team = &session->team;
    if (checkpoint->ranks != team->size)
        return load_recut(session, checkpoint, name, share, part, error);
    if (!store_load(session->store, checkpoint, part, error))
        return false;
    struct reader layout = layout_of(part);
    struct box stored = box_read(&layout);
    if (!team_all(team, memcmp(&stored, &share->box, sizeof stored) == 0))
        return load_recut(session, checkpoint, name, share, part, error);
    return team_agree(
        team, packing_read_section(part, name, share->values, share_size(share), error), error);
}
