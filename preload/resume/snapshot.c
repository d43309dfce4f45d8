#include "preload/resume/snapshot.h"

#include "mpiwrap/boundary.h"
#include "mpiwrap/remake.h"
#include "preload/job.h"
#include "preload/memory/stream.h"
#include "preload/outside/outside.h"
#include "preload/vectors/debts.h"

#include <math.h>

enum { WITNESS_RESULTS = 48 };

/* The marks of a difference are the vectors', then the debts', then the request buffers'. */
struct marks {
    const struct patch *patch;
    size_t first;
};

static void list_handles(struct bytes *handles)
{
    struct bytes objects = {0};
    objects_list(&objects);
    for (size_t i = 0; i < BYTES_COUNT(objects, struct mpi_object); i++) {
        const struct mpi_object *object = &BYTES_ITEMS(objects, struct mpi_object)[i];
        struct handle handle = {object->birth, object->handle, object_is_new(object)};
        if (word_is_address(handle.value))
            bytes_put(handles, &handle, sizeof handle);
    }
    handles->failed |= objects.failed;
    bytes_free(&objects);
}

static bool hold_vectors(struct snapshot *snapshot, const struct bytes *selection,
                         struct bytes *marks)
{
    for (size_t i = 0; i < BYTES_COUNT(*selection, struct selected); i++) {
        const struct selected *selected = &BYTES_ITEMS(*selection, struct selected)[i];
        struct held_vector held;
        if (!packing_hold(&held, selected))
            return false;
        bytes_put(&snapshot->held, &held, sizeof held);
        bytes_put(marks, &selected->span, sizeof selected->span);
        if (snapshot->held.failed) {
            packing_release(&held);
            return false;
        }
    }
    return !selection->failed;
}

static bool save_objects(const struct team *team, struct bytes *state, struct bytes *marks,
                         struct error *error)
{
    struct bytes buffers = {0};
    bytes_put_varint(state, BYTES_COUNT(*marks, struct span));
    bool saved = remake_save(team->comm, state, &buffers, error);
    for (size_t i = 0; i < BYTES_COUNT(buffers, uintptr_t); i++)
        bytes_put(marks, &(struct span){BYTES_ITEMS(buffers, uintptr_t)[i], 1},
                  sizeof(struct span));
    marks->failed |= buffers.failed;
    bytes_free(&buffers);
    return saved;
}

static bool save_memory(struct snapshot *snapshot, const struct call *call,
                        const struct baseline *baseline, const struct bytes *marks,
                        struct error *error)
{
    struct bytes handles = {0}, holes = {0}, record = {0};
    uint64_t raw_size = 0;
    struct send_buffer buffer = objects_send_buffer();
    list_handles(&handles);
    bytes_put(&holes, &(struct span){buffer.address, buffer.size}, sizeof(struct span));
    if (!marks->failed)
        bytes_put(&holes, marks->data,
                  BYTES_COUNT(snapshot->held, struct held_vector) * sizeof(struct span));
    struct difference_request request = {.stack_pointer = call->stack_pointer,
                                         .codec = job_lossless_codec(),
                                         .holes = BYTES_ITEMS(holes, struct span),
                                         .hole_count = BYTES_COUNT(holes, struct span),
                                         .marks = BYTES_ITEMS(*marks, struct span),
                                         .mark_count = BYTES_COUNT(*marks, struct span),
                                         .handles = BYTES_ITEMS(handles, struct handle),
                                         .handle_count = BYTES_COUNT(handles, struct handle)};
    bool saved = !handles.failed && !holes.failed && !marks->failed &&
                 difference_save(baseline, &request, &record, &raw_size, error);
    part_add(&snapshot->part, SECTION_STATE, "memory", raw_size, &record);
    bytes_free(&handles);
    bytes_free(&holes);
    return saved;
}

bool snapshot_take(struct snapshot *snapshot, const struct team *team, const struct call *call,
                   const struct selection_rules *rules, struct error *error)
{
    struct bytes outside = {0}, selection = {0}, marks = {0};
    struct bytes *state = &snapshot->state;
    bool taken = outside_save(team->comm, &outside, error);
    if (taken) {
        selection_make(team, rules, &selection);
        bytes_put_blob(state, outside.data, outside.size);
        bytes_put_u8(state, rules->absolute_only);
        bytes_put_f64(state, selection_residual_ratio(team, rules->residual_ratio));
        boundary_save(state);
        error_set(error, "there is no memory for a checkpoint");
        taken = hold_vectors(snapshot, &selection, &marks);
        bytes_put_varint(state, BYTES_COUNT(marks, struct span));
        debts_save(state, &marks);
        taken = taken && save_objects(team, state, &marks, error) &&
                save_memory(snapshot, call, rules->baseline, &marks, error);
    }
    snapshot->mark = witness_mark();
    bytes_free(&outside);
    bytes_free(&selection);
    bytes_free(&marks);
    return team_agree(team, taken, error);
}

bool snapshot_complete(struct snapshot *snapshot, struct error *error)
{
    struct witness witness;
    struct bytes record = {0};
    bool whole = true;
    for (size_t i = 0; i < BYTES_COUNT(snapshot->held, struct held_vector); i++) {
        struct held_vector *held = &BYTES_ITEMS(snapshot->held, struct held_vector)[i];
        whole = whole && packing_pack(held, &snapshot->part, &snapshot->state, error);
        packing_release(held);
    }
    witness_take(&witness, snapshot->mark, WITNESS_RESULTS);
    witness_put(&snapshot->state, &witness);
    whole = whole && stream_put(&record, job_lossless_codec(), &snapshot->state, error);
    part_add(&snapshot->part, SECTION_STATE, "loop", snapshot->state.size, &record);
    return whole &&
           (!snapshot->part.failed || failure(error, "there is no memory for a checkpoint"));
}

void snapshot_free(struct snapshot *snapshot)
{
    for (size_t i = 0; i < BYTES_COUNT(snapshot->held, struct held_vector); i++)
        packing_release(&BYTES_ITEMS(snapshot->held, struct held_vector)[i]);
    part_free(&snapshot->part);
    bytes_free(&snapshot->held);
    bytes_free(&snapshot->state);
    *snapshot = (struct snapshot){0};
}

static struct reader section_reader(const struct part *part, const char *name)
{
    const struct section *section = part_find(part, SECTION_STATE, name);
    return section ? reader_of(section->data.data, section->data.size) : reader_of(NULL, 0);
}

struct patch *snapshot_prepare(const struct team *team, const struct baseline *baseline,
                               const struct part *part, struct error *error)
{
    struct patch *patch = patch_prepare(baseline, section_reader(part, "memory"), error);
    if (team_agree(team, patch != NULL, error))
        return patch;
    patch_free(patch);
    return NULL;
}

static uintptr_t find_mark(void *context, size_t index, size_t size)
{
    const struct marks *marks = context;
    return patch_mark(marks->patch, marks->first + index, size);
}

static uintptr_t find_buffer(void *context, size_t index)
{
    return find_mark(context, index, 0);
}

static bool restore_memory(const struct team *team, struct patch *patch, struct reader *state,
                           struct error *error)
{
    struct marks buffers = {patch, reader_varint(state)};
    struct bytes handles = {0};
    bool restored = remake_restore(team->comm, state, find_buffer, &buffers, error);
    list_handles(&handles);
    restored = restored && patch_apply(patch, BYTES_ITEMS(handles, struct handle),
                                       BYTES_COUNT(handles, struct handle), error);
    bytes_free(&handles);
    return restored;
}

static bool restore_vector(const struct patch *patch, size_t index, const struct part *part,
                           struct reader *state, struct expectation *expectation,
                           struct error *error)
{
    struct packed_vector packed = packing_read(state);
    struct span span = {patch_mark(patch, index, packed.size), packed.size};
    if (state->failed || (span.size && !span.address))
        return failure(error, "this launch has no room for its vector %s", packed.name);
    if (span.size && !packing_unpack(&packed, part, patch_writable(patch, span.address), error))
        return false;
    if (packed.error_rms > 0)
        expectation->loss =
            fmax(expectation->loss, packed.step > 0 ? packed.error_rms / packed.step : INFINITY);
    struct restored_vector restored = {extent_of(span), packed.type, packed.scratch};
    if (packed.error_rms > 0)
        debts_add(restored.extent, packed.type, packed.error_rms, packed.settled_step);
    bytes_put(&expectation->vectors, &restored, sizeof restored);
    return !expectation->vectors.failed || failure(error, "there is no memory to read it");
}

static bool restore_rest(const struct team *team, struct patch *patch, const struct part *part,
                         struct reader *state, struct expectation *expectation, struct error *error)
{
    expectation->is_recurrence = reader_u8(state);
    expectation->residual_ratio = reader_f64(state);
    expectation->loss = 0;
    expectation->vectors.size = 0;
    boundary_restore(state);
    size_t vector_count = reader_count(state);
    debts_restore(state, find_mark, &(struct marks){patch, vector_count});
    bool restored = restore_memory(team, patch, state, error);
    for (size_t i = 0; restored && i < vector_count; i++)
        restored = restore_vector(patch, i, part, state, expectation, error);
    witness_read(state, &expectation->witness);
    return restored && (!state->failed || failure(error, "its record of the loop is malformed"));
}

bool snapshot_restore(const struct team *team, struct patch *patch, const struct part *part,
                      uint64_t until, struct expectation *expectation, struct error *error)
{
    struct bytes record = {0};
    struct reader section = section_reader(part, "loop");
    bool restored = team_agree(team, stream_expand(reader_blob(&section), &record, error), error);
    struct reader state = reader_of(record.data, record.size);
    struct reader outside = reader_blob(&state);
    restored = restored && outside_restore(team->comm, &outside, until, error) &&
               team_agree(team, restore_rest(team, patch, part, &state, expectation, error), error);
    REAL(Allreduce)(MPI_IN_PLACE, &expectation->loss, 1, MPI_DOUBLE, MPI_MAX, team->comm);
    bytes_free(&record);
    return restored;
}
