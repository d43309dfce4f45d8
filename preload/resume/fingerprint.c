#include "preload/resume/fingerprint.h"

#include "base/hash.h"
#include "mpiwrap/objects.h"
#include "preload/outside/outside.h"

enum {
    SMALLEST_SIZED_BLOCK = 16384, /* names of hosts and paths are shorter */
    FIRST_RESULTS = 64,
    TIMER_BUCKETS = 6,
    LITTER_BUCKETS = 2,
};

uint64_t fingerprint_hash_chunk(const struct baseline *baseline, const struct object *object,
                                size_t index)
{
    struct send_buffer buffer = objects_send_buffer();
    uintptr_t address = object->region.address + index * CHUNK_SIZE;
    bool in_buffer =
        address < buffer.address + buffer.size && buffer.address < address + CHUNK_SIZE;
    return in_buffer ? 0 : baseline_hash_numbers(baseline, object, index);
}

void fingerprint_take(struct fingerprint *fingerprint, const struct baseline *baseline,
                      struct witness_mark since)
{
    *fingerprint = (struct fingerprint){.inputs = outside_hash_inputs()};
    for (size_t i = 0; i < baseline->object_count; i++) {
        const struct object *object = &baseline->objects[i];
        if (object->serial && object->region.size >= SMALLEST_SIZED_BLOCK)
            fingerprint->sizes += hash_mix(0, object->region.size);
        for (size_t index = 0; index < object_chunk_count(object); index++) {
            uint64_t hash = fingerprint_hash_chunk(baseline, object, index);
            uint64_t place = hash_mix(object->region.size, index);
            if (hash)
                fingerprint->numbers[place % FINGERPRINT_BUCKETS] +=
                    (uint32_t)hash_mix(place, hash);
        }
    }
    witness_take(&fingerprint->results, since, FIRST_RESULTS);
}

void fingerprint_put(struct bytes *record, const struct fingerprint *fingerprint)
{
    bytes_put_u64(record, fingerprint->inputs);
    bytes_put_u64(record, fingerprint->sizes);
    for (size_t i = 0; i < FINGERPRINT_BUCKETS; i++)
        bytes_put_u32(record, fingerprint->numbers[i]);
    witness_put(record, &fingerprint->results);
}

void fingerprint_read(struct reader *record, struct fingerprint *fingerprint)
{
    fingerprint->inputs = reader_u64(record);
    fingerprint->sizes = reader_u64(record);
    for (size_t i = 0; i < FINGERPRINT_BUCKETS; i++)
        fingerprint->numbers[i] = reader_u32(record);
    witness_read(record, &fingerprint->results);
}

const char *fingerprint_compare(const struct team *team, const struct fingerprint *old,
                                const struct fingerprint *now, bool is_sequel, struct noise *noise)
{
    enum {
        INPUTS,
        SIZES,
        BUCKETS,
        HAS_NUMBERS,
        TELLING,
        DISAGREE,
        NOT_CLOCKS,
        NOT_IDENTICAL,
        FIELDS
    };
    int worst[FIELDS] = {[INPUTS] = old->inputs != now->inputs,
                         [SIZES] = old->sizes != now->sizes,
                         [TELLING] = witness_is_telling(&old->results),
                         [DISAGREE] = !witness_agrees(&old->results, &now->results, 0, NULL),
                         [NOT_CLOCKS] = !witness_ends_alike(&old->results, &now->results),
                         [NOT_IDENTICAL] = witness_sums_vary() ||
                                           !witness_is_identical(&old->results, &now->results)};
    for (size_t i = 0; i < FINGERPRINT_BUCKETS; i++) {
        worst[BUCKETS] += old->numbers[i] != now->numbers[i];
        worst[HAS_NUMBERS] |= old->numbers[i] != 0;
    }
    REAL(Allreduce)(MPI_IN_PLACE, worst, FIELDS, MPI_INT, MPI_MAX, team->comm);
    witness_find_noise(&old->results, &now->results, noise);
    if (worst[INPUTS])
        return "other input files";
    if (worst[SIZES])
        return "arrays of other sizes";
    /* With every array the same to the bit, a result that differs is a clock's. */
    if (worst[HAS_NUMBERS] && !worst[BUCKETS])
        return NULL;
    /* So is one that the set-up reduced, if all went on alike. After a resume, arrays hold litter.
     */
    if (!worst[NOT_CLOCKS] &&
        (is_sequel || (worst[HAS_NUMBERS] && worst[BUCKETS] <= LITTER_BUCKETS)))
        return NULL;
    if (worst[DISAGREE])
        return "its first iterations gave other results";
    /* Arrays can be compared only where the arithmetic has repeated itself to the bit. */
    bool other_data = worst[TELLING] ? !worst[NOT_IDENTICAL] && worst[BUCKETS] > TIMER_BUCKETS
                                     : worst[BUCKETS] > 0;
    return other_data ? "other data" : NULL;
}
