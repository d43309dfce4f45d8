#include "preload/memory/difference.h"

#include "preload/memory/pointers.h"
#include "preload/program/entry.h"

#include <endian.h>
#include <stdlib.h>
#include <string.h>

enum { SMALLEST_BULK = 8192 };

struct difference {
    const struct baseline *baseline;
    const struct difference_request *request;
    struct atlas atlas;
    struct pointers pointers;
    struct codec_series series;
    struct bytes edits, pool;
    struct bytes *record;
    uint64_t raw_size;
    bool failed;
    struct error *error;
};

/* A codec stream after its length. */
static void put_stream(struct difference *difference, const void *data, size_t size)
{
    struct bytes *record = difference->record;
    struct codec_request request = {.kind = difference->request->codec, .type = VALUE_BYTES};
    size_t start = record->size;
    bytes_put_u64(record, 0);
    if (difference->failed || record->failed ||
        !codec_series_encode(&difference->series, &request, data, size, record,
                             difference->error)) {
        difference->failed = true;
        return;
    }
    uint64_t length = htole64(record->size - start - sizeof length);
    memcpy(record->data + start, &length, sizeof length);
    difference->raw_size += size;
}

static void put_edit(struct difference *difference, enum edit_kind kind,
                     const struct holder *holder, size_t first, size_t count)
{
    bytes_put_u8(&difference->edits, (uint8_t)kind);
    bytes_put_varint(&difference->edits, holder_refer(&difference->atlas, holder));
    bytes_put_varint(&difference->edits, zigzag(holder->offset + (int64_t)(first * sizeof(word))));
    bytes_put_varint(&difference->edits, count);
    if (kind == EDIT_BULK)
        put_stream(difference, holder->words + first, count * sizeof(word));
    else
        bytes_put(&difference->pool, holder->words + first, count * sizeof(word));
}

/* Narrows [first, end) to the words that lie wholly in the first hole it meets. */
static bool find_hole(const struct difference *difference, const struct holder *holder,
                      size_t *first, size_t *end)
{
    uintptr_t base = (uintptr_t)holder->words;
    uintptr_t begin = base + *first * sizeof(word), stop = base + *end * sizeof(word);
    uintptr_t best_begin = stop, best_end = stop;
    for (size_t i = 0; i < difference->request->hole_count; i++) {
        struct span hole = difference->request->holes[i];
        uintptr_t hole_begin = words_round_up(hole.address);
        uintptr_t hole_end = (hole.address + hole.size) & ~(uintptr_t)7;
        hole_begin = hole_begin > begin ? hole_begin : begin;
        hole_end = hole_end < stop ? hole_end : stop;
        if (hole_begin < hole_end && hole_begin < best_begin) {
            best_begin = hole_begin;
            best_end = hole_end;
        }
    }
    *first = (best_begin - base) / sizeof(word);
    *end = (best_end - base) / sizeof(word);
    return best_begin < stop;
}

static void put_changed(struct difference *difference, const struct holder *holder, size_t first,
                        size_t end)
{
    while (first < end) {
        size_t hole_first = first, hole_end = end;
        find_hole(difference, holder, &hole_first, &hole_end);
        size_t count = hole_first - first;
        if (count) {
            pointers_scan_changed(&difference->pointers, holder, first, hole_first);
            put_edit(difference, count * sizeof(word) >= SMALLEST_BULK ? EDIT_BULK : EDIT_WORDS,
                     holder, first, count);
        }
        first = hole_end;
    }
}

/* `old` holds the baseline's words from `first` on. */
static void compare_words(struct difference *difference, const struct holder *holder, size_t first,
                          size_t end, const word *old)
{
    for (size_t at = first; at < end;) {
        size_t start = at;
        bool changed = holder->words[at] != old[at - first];
        while (at < end && (holder->words[at] != old[at - first]) == changed)
            at++;
        if (changed)
            put_changed(difference, holder, start, at);
        else
            pointers_scan_unchanged(&difference->pointers, holder, start, at);
    }
}

static bool lies_in_hole(const struct difference *difference, const struct holder *holder,
                         size_t first, size_t end)
{
    size_t hole_first = first, hole_end = end;
    return find_hole(difference, holder, &hole_first, &hole_end) && hole_first == first &&
           hole_end == end;
}

static void compare_object(struct difference *difference, const struct object *object)
{
    const struct baseline *baseline = difference->baseline;
    struct holder holder = {(const word *)object->region.address,
                            object->region.size / sizeof(word), .object = object};
    if (object->serial > baseline->last_clean_serial) {
        put_changed(difference, &holder, 0, holder.count);
        return;
    }
    size_t run = 0; /* where the changed chunks before this one begin */
    for (size_t index = 0; index < object_chunk_count(object); index++) {
        size_t first = index * CHUNK_WORDS, count;
        object_chunk(object, index, &count);
        const word *copy = baseline_copy(baseline, object, index);
        bool changed = lies_in_hole(difference, &holder, first, first + count) ||
                       baseline_chunk_changed(baseline, object, index);
        if (changed && !copy)
            continue;
        put_changed(difference, &holder, run, first);
        run = first + count;
        if (changed)
            compare_words(difference, &holder, first, run, copy);
        else if (copy)
            pointers_scan_unchanged(&difference->pointers, &holder, first, run);
    }
    put_changed(difference, &holder, run, holder.count);
}

static void compare_heap(struct difference *difference, struct bytes *freed)
{
    const struct baseline *baseline = difference->baseline;
    for (size_t i = 0; i < baseline->object_count; i++) {
        const struct object *object = &baseline->objects[i];
        if (object_is_alive(object))
            compare_object(difference, object);
        else
            bytes_put_varint(freed, atlas_refer_to_object(&difference->atlas, object));
    }
    for (size_t i = 0; i < BYTES_COUNT(difference->atlas.new_blocks, void *); i++) {
        struct territory *block = BYTES_ITEMS(difference->atlas.new_blocks, struct territory *)[i];
        struct holder holder = {(const word *)block->region.address,
                                words_round_up(block->region.size) / sizeof(word),
                                .territory = block};
        put_changed(difference, &holder, 0, holder.count);
    }
}

/* From the top, the frames of the same functions as at the baseline end here. */
static uintptr_t end_of_common_frames(const struct callstack *old, const struct callstack *now,
                                      bool *all)
{
    uintptr_t end = entry_stack_top;
    *all = false;
    for (size_t a = old->depth, b = now->depth; a-- > 0 && b-- > 0;) {
        if (old->stack_pointers[a] != now->stack_pointers[b])
            break;
        end = now->stack_pointers[b];
        if (old->return_addresses[a] != now->return_addresses[b])
            break;
        *all = a == 0 && b == 0;
    }
    return end;
}

static void compare_frames(struct difference *difference, const struct holder *holder,
                           size_t common, const word *old)
{
    put_changed(difference, holder, 0, common);
    compare_words(difference, holder, common, holder->count, old);
    for (size_t at = common; at < holder->count;) {
        size_t start = at;
        while (at < holder->count && holder->words[at] == old[at - common] &&
               holder->words[at] < SMALL_WORD)
            at++;
        if (at > start)
            put_edit(difference, EDIT_SMALL, holder, start, at - start);
        else
            at++;
    }
}

static void compare_stack(struct difference *difference, const struct callstack *stack)
{
    const struct baseline *baseline = difference->baseline;
    struct atlas *atlas = &difference->atlas;
    bool same_site;
    uintptr_t end = end_of_common_frames(&baseline->stack, stack, &same_site);
    size_t common_words = (entry_stack_top - end) / sizeof(word);
    struct holder frames = {(const word *)atlas->stack.region.address,
                            atlas->stack.region.size / sizeof(word),
                            -(int64_t)atlas->stack.region.size, .territory = &atlas->stack};
    compare_frames(difference, &frames, frames.count - common_words,
                   baseline->stack_copy + baseline->stack_words - common_words);
    struct holder registers = {(const word *)&stack->innermost,
                               sizeof stack->innermost / sizeof(word),
                               .territory = &atlas->registers};
    compare_frames(difference, &registers, same_site ? 0 : registers.count,
                   (const word *)&baseline->stack.innermost);
}

static void put_marks(struct difference *difference, struct bytes *out)
{
    bytes_put_varint(out, difference->request->mark_count);
    for (size_t i = 0; i < difference->request->mark_count; i++) {
        struct span mark = difference->request->marks[i];
        struct territory *target = mark.size ? atlas_find(&difference->atlas, mark.address) : NULL;
        bytes_put_varint(out, target ? atlas_refer(&difference->atlas, target) + 1 : 0);
        if (!target)
            continue;
        uintptr_t base = target->kind == REFERENCE_STACK ? entry_stack_top : target->region.address;
        bytes_put_varint(out, zigzag((int64_t)(mark.address - base)));
    }
}

static void put_script(struct difference *difference, const struct bytes *freed)
{
    struct bytes pointers = {0}, marks = {0}, script = {0};
    put_marks(difference, &marks);
    bool whole = pointers_write(&difference->pointers, &pointers);
    bytes_put_u8(&difference->edits, EDIT_END);
    bytes_put_varint(&script, difference->atlas.stack.region.size);
    bytes_put_varint(&script, difference->atlas.reference_count);
    const struct bytes *lists[] = {&difference->atlas.references, &marks, &pointers, freed,
                                   &difference->edits};
    for (size_t i = 0; i < COUNT_OF(lists); i++) {
        whole = whole && !lists[i]->failed;
        bytes_put_blob(&script, lists[i]->data, lists[i]->size);
    }
    difference->failed |= !whole || script.failed || difference->pool.failed;
    put_stream(difference, difference->pool.data, difference->pool.size);
    put_stream(difference, script.data, script.size);
    bytes_free(&pointers);
    bytes_free(&marks);
    bytes_free(&script);
}

bool difference_save(const struct baseline *baseline, const struct difference_request *request,
                     struct bytes *record, uint64_t *raw_size, struct error *error)
{
    struct callstack stack;
    if (!callstack_walk(request->stack_pointer, &stack))
        return failure(error, "the program's call stack cannot be followed");
    error_set(error, "there is no memory for a checkpoint");
    struct difference difference = {baseline, request, .record = record, .error = error};
    struct bytes freed = {0};
    difference.pointers.atlas = &difference.atlas;
    difference.failed = !atlas_draw(&difference.atlas, baseline, request->stack_pointer,
                                    request->handles, request->handle_count);
    if (!difference.failed) {
        compare_heap(&difference, &freed);
        compare_stack(&difference, &stack);
        put_script(&difference, &freed);
    }
    *raw_size += difference.raw_size;
    codec_series_end(&difference.series);
    atlas_free(&difference.atlas);
    bytes_free(&difference.edits);
    bytes_free(&difference.pool);
    bytes_free(&freed);
    return !difference.failed && !record->failed;
}
