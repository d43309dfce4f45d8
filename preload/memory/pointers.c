#include "preload/memory/pointers.h"

#include "base/table.h"
#include "preload/program/entry.h"

#include <sys/mman.h>
#include <unistd.h>

struct spot {
    uint32_t reference;
    int64_t offset;
};

struct found_pointer {
    struct spot spot;
    uint64_t value;
    struct territory *target;
    uint8_t flags;
    bool in_new_block;
};

/* Where the baseline held a value. */
struct places {
    struct spot spots[POINTER_MAX_PLACES];
    unsigned count;
    bool mapped;
};

struct translations {
    struct table by_value; /* to indices of places */
    struct bytes places;
};

uint32_t holder_refer(struct atlas *atlas, const struct holder *holder)
{
    return holder->object ? atlas_refer_to_object(atlas, holder->object)
                          : atlas_refer(atlas, holder->territory);
}

static bool is_at_edge(const struct territory *target, uint64_t value)
{
    return target && (target->kind == REFERENCE_STACK || value == target->region.address ||
                      value == target->region.address + target->region.size);
}

static void add(struct pointers *pointers, const struct holder *holder, size_t at,
                struct territory *target, uint8_t flags)
{
    struct found_pointer found = {.spot = {holder_refer(pointers->atlas, holder),
                                           holder->offset + (int64_t)(at * sizeof(word))},
                                  .value = holder->words[at],
                                  .target = target,
                                  .flags = flags | (target ? POINTER_HAS_TARGET : 0),
                                  .in_new_block = !holder->object && holder->territory->is_new};
    bytes_put(&pointers->found, &found, sizeof found);
}

static bool is_pointer(const struct atlas *atlas, const struct holder *holder, size_t at,
                       const struct territory *target)
{
    return !word_is_integers(holder->words, holder->count, at,
                             is_at_edge(target, holder->words[at]), &atlas->upper_halves);
}

void pointers_scan_changed(struct pointers *pointers, const struct holder *holder, size_t first,
                           size_t end)
{
    if (!holder->object && !holder->territory->is_block) {
        uint64_t canary = entry_stack_canary();
        for (size_t at = first; at < end; at++)
            if (holder->words[at] == canary)
                add(pointers, holder, at, NULL, POINTER_CANARY);
    }
    for (size_t stop = first; first < end; first = stop) {
        stop = end - first > CHUNK_WORDS ? first + CHUNK_WORDS : end;
        if (!words_hold_address(holder->words + first, stop - first))
            continue;
        for (size_t at = first; at < stop; at++) {
            if (!word_is_address(holder->words[at]))
                continue;
            struct territory *target = atlas_find(pointers->atlas, holder->words[at]);
            if (is_pointer(pointers->atlas, holder, at, target))
                add(pointers, holder, at, target, 0);
        }
    }
}

void pointers_scan_unchanged(struct pointers *pointers, const struct holder *holder, size_t first,
                             size_t end)
{
    struct atlas *atlas = pointers->atlas;
    for (size_t at = first; atlas->new_end && at < end; at++) {
        uint64_t value = holder->words[at];
        if (value < atlas->new_begin || value >= atlas->new_end || !word_is_address(value))
            continue;
        struct territory *target = atlas_find(atlas, value);
        if (target && target->is_new && is_pointer(pointers->atlas, holder, at, target))
            add(pointers, holder, at, target, POINTER_UNCHANGED);
    }
}

/* A pointer that the program has offset out of its own block may lie in any other. */
static bool needs_translation(const struct found_pointer *found)
{
    const struct territory *target = found->target;
    return !(found->flags & POINTER_CANARY) &&
           (!target ||
            (target->kind == REFERENCE_OBJECT && found->value != target->region.address));
}

static struct places *places_of(const struct translations *translations, uint64_t value)
{
    struct table_entry *entry = table_find(&translations->by_value, value);
    return entry ? &BYTES_ITEMS(translations->places, struct places)[entry->number] : NULL;
}

static bool is_mapped(uint64_t address)
{
    unsigned char resident;
    return mincore((void *)(address & -(uint64_t)sysconf(_SC_PAGESIZE)), 1, &resident) == 0;
}

static bool want(struct translations *translations, const struct found_pointer *found)
{
    if (places_of(translations, found->value))
        return true;
    struct places places = {.mapped = found->target || is_mapped(found->value)};
    struct table_entry *entry = table_insert(&translations->by_value, found->value);
    if (!entry)
        return false;
    entry->number = BYTES_COUNT(translations->places, struct places);
    bytes_put(&translations->places, &places, sizeof places);
    return !translations->places.failed;
}

static void search(struct translations *translations, struct atlas *atlas, struct holder holder)
{
    for (size_t at = 0; at < holder.count; at++) {
        uint64_t value = holder.words[at];
        struct places *places = word_is_address(value) ? places_of(translations, value) : NULL;
        if (places && places->count < POINTER_MAX_PLACES)
            places->spots[places->count++] = (struct spot){
                holder_refer(atlas, &holder), holder.offset + (int64_t)(at * sizeof(word))};
    }
}

/* The stack comes last: what looks like a place there may be litter. */
static void search_baseline(struct translations *translations, struct atlas *atlas)
{
    const struct baseline *baseline = atlas->baseline;
    for (size_t i = 0; i < baseline->object_count; i++) {
        const struct object *object = &baseline->objects[i];
        for (size_t index = 0; index < object_chunk_count(object); index++) {
            struct holder holder = {baseline_copy(baseline, object, index),
                                    .offset = (int64_t)(index * CHUNK_SIZE), .object = object};
            object_chunk(object, index, &holder.count);
            if (holder.words)
                search(translations, atlas, holder);
        }
    }
    search(translations, atlas,
           (struct holder){baseline->stack.innermost.registers, PROCESSOR_REGISTERS,
                           .territory = &atlas->registers});
    search(translations, atlas,
           (struct holder){baseline->stack_copy, baseline->stack_words,
                           -(int64_t)(baseline->stack_words * sizeof(word)),
                           .territory = &atlas->stack});
}

static void put_spot(struct bytes *out, struct spot spot)
{
    bytes_put_varint(out, spot.reference);
    bytes_put_varint(out, zigzag(spot.offset));
}

static void put_pointer(struct bytes *out, struct atlas *atlas, const struct found_pointer *found,
                        const struct places *places)
{
    unsigned count = places ? places->count : 0;
    bytes_put_u8(out, (uint8_t)(found->flags | count << POINTER_PLACES_SHIFT));
    put_spot(out, found->spot);
    if (found->flags & POINTER_UNCHANGED)
        bytes_put_u64(out, found->value);
    if (found->target) {
        const struct territory *target = found->target;
        uintptr_t base = target == &atlas->stack ? entry_stack_top : target->region.address;
        put_spot(out,
                 (struct spot){atlas_refer(atlas, found->target), (int64_t)(found->value - base)});
    }
    for (unsigned i = 0; i < count; i++)
        put_spot(out, places->spots[i]);
}

bool pointers_write(struct pointers *pointers, struct bytes *out)
{
    const struct found_pointer *all = BYTES_ITEMS(pointers->found, struct found_pointer);
    size_t count = BYTES_COUNT(pointers->found, struct found_pointer);
    struct translations translations = {0};
    bool written = !pointers->found.failed;
    for (size_t i = 0; written && i < count; i++)
        written = !needs_translation(&all[i]) || want(&translations, &all[i]);
    if (written && translations.by_value.count)
        search_baseline(&translations, pointers->atlas);
    for (size_t i = 0; written && i < count; i++) {
        const struct places *places =
            needs_translation(&all[i]) ? places_of(&translations, all[i].value) : NULL;
        /* With nothing to go by, a live pointer stays as the relaunch has it; any other word is
         * data, or points to nothing. */
        bool is_data =
            places && !all[i].target && !places->count && (!places->mapped || all[i].in_new_block);
        if (!is_data)
            put_pointer(out, pointers->atlas, &all[i], places);
    }
    table_free(&translations.by_value);
    bytes_free(&translations.places);
    bytes_free(&pointers->found);
    return written;
}
