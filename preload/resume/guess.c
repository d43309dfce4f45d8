#include "preload/resume/guess.h"

#include "base/bulk.h"
#include "base/hash.h"
#include "preload/resume/fingerprint.h"
#include "preload/vectors/packing.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

/* An iterate tends to a limit, so its steps become small beside it. A residual or a direction tends
 * to zero, and its steps stay of its own size. */
#define ITERATE_STEP 0.1

struct stored_vector {
    char name[64];
    bool by_change;
    uint32_t birth;
    size_t size;
    double peak_step; /* in any launch */
};

static struct bytes restored; /* of struct stored_vector */

static const char another_solve[] =
    "the program solves again without passing guess_at, so the vectors are not just one solve's "
    "guess; name a place at the start of each solve, or use resume = exact";

static bool is_listed(const struct bytes *keys, uint64_t key)
{
    for (size_t i = 0; i < BYTES_COUNT(*keys, uint64_t); i++)
        if (BYTES_ITEMS(*keys, uint64_t)[i] == key)
            return true;
    return false;
}

uint64_t guess_hash_data(const struct baseline *baseline, const struct bytes *left_out)
{
    uint64_t sum = 0;
    for (size_t i = 0; i < baseline->object_count; i++) {
        const struct object *object = &baseline->objects[i];
        if (object->region.size < CHUNK_SIZE ||
            (object->serial && is_listed(left_out, object->region.key)))
            continue;
        for (size_t index = 0; index < object_chunk_count(object); index++) {
            uint64_t hash = fingerprint_hash_chunk(baseline, object, index);
            sum += hash ? hash_mix(hash, index) : 0;
        }
    }
    return sum;
}

void guess_list_changed(const struct baseline *baseline, struct bytes *keys)
{
    for (size_t i = 0; i < baseline->object_count; i++) {
        const struct object *object = &baseline->objects[i];
        if (object->serial && object->region.size >= CHUNK_SIZE && object_is_alive(object) &&
            baseline_range_changed(baseline, object->region.address, object->region.size))
            bytes_put(keys, &object->region.key, sizeof object->region.key);
    }
}

static const struct stored_vector *find_restored(const char *name)
{
    for (size_t i = 0; i < BYTES_COUNT(restored, struct stored_vector); i++)
        if (strcmp(BYTES_ITEMS(restored, struct stored_vector)[i].name, name) == 0)
            return &BYTES_ITEMS(restored, struct stored_vector)[i];
    return NULL;
}

bool guess_keep_iterates(const struct team *team, struct bytes *selection, struct error *error)
{
    struct selected *all = BYTES_ITEMS(*selection, struct selected);
    size_t kept = 0;
    bool suitable = true;
    error_set(error, "the loop does not change the registered vectors");
    for (size_t i = 0; i < BYTES_COUNT(*selection, struct selected); i++) {
        struct movement movement = all[i].movement;
        bool is_iterate = !(movement.step > ITERATE_STEP * movement.rms);
        if (all[i].scratch || (all[i].by_change && !is_iterate))
            continue;
        if (movement.rebounded)
            suitable = failure(error, "%s", another_solve);
        else if (!is_iterate)
            suitable = failure(error, "%s does not settle as a solution does", all[i].name);
        all[kept++] = all[i];
    }
    selection->size = kept * sizeof *all;
    return team_agree(team, suitable && kept > 0, error);
}

bool guess_save(const struct bytes *selection, struct part *part, struct error *error)
{
    struct bytes record = {0};
    bool saved = true;
    for (size_t i = 0; saved && i < BYTES_COUNT(*selection, struct selected); i++) {
        const struct selected *selected = &BYTES_ITEMS(*selection, struct selected)[i];
        const struct stored_vector *earlier = find_restored(selected->name);
        bytes_put_string(&record, selected->name);
        bytes_put_varint(&record, selected->by_change ? selected->birth + UINT64_C(1) : 0);
        bytes_put_varint(&record, selected->span.size);
        bytes_put_f64(&record,
                      fmax(selected->movement.peak_step, earlier ? earlier->peak_step : 0));
        saved = packing_add_section(selected, (const void *)selected->span.address, part, error);
    }
    part_add(part, SECTION_STATE, "guess", record.size, &record);
    return saved && (!part->failed || failure(error, "there is no memory for a checkpoint"));
}

static void read_stored(const struct part *part, struct bytes *list)
{
    const struct section *section = part_find(part, SECTION_STATE, "guess");
    struct reader record =
        section ? reader_of(section->data.data, section->data.size) : reader_of(NULL, 0);
    while (record.left) {
        struct stored_vector stored = {0};
        strncpy(stored.name, reader_string(&record), sizeof stored.name - 1);
        uint64_t birth = reader_varint(&record);
        stored.by_change = birth != 0;
        stored.birth = (uint32_t)(birth - 1);
        stored.size = reader_varint(&record);
        stored.peak_step = reader_f64(&record);
        bytes_put(list, &stored, sizeof stored);
    }
}

static struct vector *find_vector(const struct stored_vector *stored, struct vector *list,
                                  size_t count)
{
    for (size_t i = 0; i < count; i++)
        if (stored->by_change ? vector_is_by_change(&list[i]) && list[i].birth == stored->birth
                              : strcmp(list[i].name, stored->name) == 0)
            return &list[i];
    return NULL;
}

bool guess_fits(const struct team *team, const struct part *part, struct error *error)
{
    struct bytes stored = {0};
    size_t count;
    struct vector *list = vectors_locate(&count);
    read_stored(part, &stored);
    bool fits = stored.size || failure(error, "it holds no vector");
    for (size_t i = 0; fits && i < BYTES_COUNT(stored, struct stored_vector); i++) {
        const struct stored_vector *wanted = &BYTES_ITEMS(stored, struct stored_vector)[i];
        const struct vector *vector = find_vector(wanted, list, count);
        if (!vector || vector->extent.span.size != wanted->size)
            fits = failure(error, "at guess_at the program has no vector %s of its size",
                           wanted->name);
    }
    bytes_free(&stored);
    return team_agree(team, fits, error);
}

/* A value within the bound of the program's own guess may be one that the loop never writes, such
 * as a boundary condition, and must then stay exactly as it is. */
static void merge_guess(void *values, const void *decoded, size_t size,
                        const struct codec_header *header)
{
    size_t width = component_size(header->type);
    for (size_t i = 0; i < size / width; i++) {
        double own = component_at(values, header->type, i);
        double allowed = header->bound * (header->limit == LIMIT_POINTWISE ? fabs(own) : 1);
        if (header->kind != CODEC_LOSSY ||
            !(fabs(component_at(decoded, header->type, i) - own) <= allowed))
            memcpy((char *)values + i * width, (const char *)decoded + i * width, width);
    }
}

static bool restore_vector(const struct part *part, const char *name, struct span span,
                           struct error *error)
{
    const struct section *section = part_find(part, SECTION_VECTOR, name);
    struct codec_header header;
    void *decoded = bulk_zeroed(span.size + 1, 1);
    error_set(error, "there is no memory to read it");
    bool read = decoded && packing_read_section(part, name, decoded, span.size, error) && section &&
                codec_describe(section->data.data, section->data.size, &header, error);
    if (read)
        merge_guess((void *)span.address, decoded, span.size, &header);
    free(decoded);
    return read;
}

bool guess_restore(const struct team *team, const struct part *part, struct error *error)
{
    size_t count;
    struct vector *list = vectors_locate(&count);
    bool whole = true;
    restored.size = 0;
    read_stored(part, &restored);
    for (size_t i = 0; whole && i < BYTES_COUNT(restored, struct stored_vector); i++) {
        const struct stored_vector *stored = &BYTES_ITEMS(restored, struct stored_vector)[i];
        const struct vector *vector = find_vector(stored, list, count);
        whole = vector && restore_vector(part, stored->name, vector->extent.span, error);
    }
    return team_agree(team, whole, error);
}

bool guess_has_behaved(const struct team *team, bool to_the_end, struct error *error)
{
    size_t count, stored_count = BYTES_COUNT(restored, struct stored_vector);
    struct vector *list = vectors_as_last_seen(&count);
    struct team sharers = team_for_count(team, stored_count);
    bool behaved = true;
    for (size_t i = 0; i < stored_count; i++) {
        const struct stored_vector *stored = &BYTES_ITEMS(restored, struct stored_vector)[i];
        const struct vector *vector = find_vector(stored, list, count);
        struct movement movement =
            motion_agree(&sharers, vector ? &vector->motion : &(struct motion){0},
                         vector ? vector->registered->type : VALUE_F64);
        if (movement.rebounded)
            behaved = failure(error, "%s", another_solve);
        else if (to_the_end && (movement.step > CONVERGED_STEP * movement.rms ||
                                movement.step > CONVERGED_FROM_PEAK * stored->peak_step))
            behaved = failure(error,
                              "%s was still moving when the loop ended, so it is no solution "
                              "that a guess leads to; use resume = exact for a time stepper or "
                              "a fixed number of iterations",
                              stored->name);
    }
    if (to_the_end)
        restored.size = 0;
    return team_agree(team, behaved, error);
}
