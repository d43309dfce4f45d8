#include "preload/memory/patch.h"

#include "base/table.h"
#include "preload/memory/heap.h"
#include "preload/memory/stream.h"
#include "preload/program/entry.h"

#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>

struct reference {
    enum reference_kind kind;
    struct region region; /* address 0: this launch has no such thing */
};

struct relocation {
    word *at;
    uint64_t value;
};

struct patch {
    const struct baseline *baseline;
    struct bytes script, pool;
    struct reader bulk, pointers, freed, edits;
    struct bytes references; /* of struct reference */
    struct bytes marks;      /* of struct span: from each mark to the end of what holds it */
    struct processor_state state;
    char *stack; /* the image, which ends at the top */
    size_t stack_size;
    bool applied;
};

static const char damaged[] = "its record of the program's memory is malformed";

static struct reader next_stream(struct reader *streams)
{
    size_t size = reader_u64(streams);
    const void *stream = reader_take(streams, size);
    return reader_of(stream, stream ? size : 0);
}

/* The bulk streams come first, then the pool of words, then the script. */
static bool split_record(struct patch *patch, struct reader record, struct error *error)
{
    struct reader pool = reader_of(NULL, 0), script = pool;
    patch->bulk = record;
    while (record.left) {
        pool = script;
        script = next_stream(&record);
    }
    return stream_expand(pool, &patch->pool, error) && stream_expand(script, &patch->script, error);
}

static bool index_regions(struct table *by_key, const void *first, size_t count, size_t stride)
{
    for (size_t i = 0; i < count; i++) {
        const struct region *region = (const void *)((const char *)first + i * stride);
        struct table_entry *entry = table_insert(by_key, region->key);
        if (!entry)
            return false;
        entry->pointer = (void *)region;
    }
    return true;
}

static bool recreate_block(struct reader *in, struct region *region)
{
    struct block block = {.size = reader_varint(in)};
    block.kind = reader_u8(in);
    block.alignment_log2 = reader_u8(in);
    block.address = reader_u8(in);
    block.site = reader_u32(in);
    block.birth = (uint32_t)reader_varint(in);
    block.origin = (uint32_t)reader_varint(in);
    if (in->failed || block.alignment_log2 > 32 || !heap_recreate(&block))
        return false;
    *region = (struct region){block.address, words_round_up(block.size), 0};
    return true;
}

static bool read_references(struct patch *patch, struct reader in, size_t count,
                            struct error *error)
{
    const struct baseline *baseline = patch->baseline;
    struct census census;
    struct table by_key = {0};
    bool whole =
        census_take(&census) &&
        index_regions(&by_key, baseline->objects, baseline->object_count, sizeof(struct object)) &&
        index_regions(&by_key, census.images.data, BYTES_COUNT(census.images, struct region),
                      sizeof(struct region));
    for (size_t i = 0; whole && i < count; i++) {
        struct reference reference = {.kind = reader_u8(&in)};
        if (reference.kind == REFERENCE_NEW_BLOCK) {
            whole = recreate_block(&in, &reference.region);
        } else {
            reference.region.key = reader_u64(&in);
            struct table_entry *known = table_find(&by_key, reference.region.key);
            if (reference.kind == REFERENCE_STACK)
                reference.region.address = entry_stack_top;
            else if (known && reference.kind <= REFERENCE_IMAGE)
                reference.region = *(const struct region *)known->pointer;
        }
        bytes_put(&patch->references, &reference, sizeof reference);
        whole = whole && !in.failed && !patch->references.failed;
    }
    table_free(&by_key);
    census_free(&census);
    return whole || failure(error, "%s", in.failed ? damaged : "there is no memory for its blocks");
}

static const struct reference *reference_at(const struct patch *patch, uint64_t index)
{
    static const struct reference missing = {.kind = REFERENCE_IMAGE};
    return index < BYTES_COUNT(patch->references, struct reference)
               ? &BYTES_ITEMS(patch->references, struct reference)[index]
               : &missing;
}

static word *within(const void *base, size_t size, uint64_t offset, uint64_t count)
{
    bool fits = base && offset % sizeof(word) == 0 && offset <= size &&
                count <= (size - offset) / sizeof(word);
    return fits ? (word *)((uintptr_t)base + offset) : NULL;
}

/* Reads a reference and an offset. NULL unless `count` words there are the program's to change. */
static word *read_destination(struct patch *patch, struct reader *in, uint64_t *count)
{
    const struct reference *reference = reference_at(patch, reader_varint(in));
    uint64_t offset = (uint64_t)unzigzag(reader_varint(in));
    uint64_t words = count ? (*count = reader_varint(in)) : 1;
    switch (reference->kind) {
    case REFERENCE_OBJECT:
    case REFERENCE_NEW_BLOCK:
        return within((void *)reference->region.address, reference->region.size, offset, words);
    case REFERENCE_STACK:
        return within(patch->stack, patch->stack_size, patch->stack_size + offset, words);
    case REFERENCE_REGISTERS:
        return within(&patch->state, sizeof patch->state, offset, words);
    default:
        return NULL;
    }
}

/* What this launch has at a place of the baseline, or 0. */
static uint64_t read_place(const struct patch *patch, struct reader *in)
{
    const struct baseline *baseline = patch->baseline;
    const struct reference *reference = reference_at(patch, reader_varint(in));
    uint64_t offset = (uint64_t)unzigzag(reader_varint(in));
    size_t stack_size = baseline->stack_words * sizeof(word);
    const word *place = NULL;
    if (reference->kind == REFERENCE_OBJECT)
        place = within((void *)reference->region.address, reference->region.size, offset, 1);
    else if (reference->kind == REFERENCE_STACK)
        place = within(baseline->stack_copy, stack_size, stack_size + offset, 1);
    else if (reference->kind == REFERENCE_REGISTERS)
        place = within(&baseline->stack.innermost, sizeof patch->state, offset, 1);
    return place && word_is_address(*place) ? *place : 0;
}

static void read_marks(struct patch *patch, struct reader in)
{
    for (size_t count = reader_count(&in); count > 0; count--) {
        struct span mark = {0};
        uint64_t number = reader_varint(&in);
        const struct reference *reference = reference_at(patch, number - 1);
        uint64_t offset = number ? (uint64_t)unzigzag(reader_varint(&in)) : 0;
        struct region region = reference->region;
        if (reference->kind == REFERENCE_STACK) {
            region = (struct region){entry_stack_top - patch->stack_size, patch->stack_size, 0};
            offset += patch->stack_size;
        }
        if (region.address && offset <= region.size)
            mark = (struct span){region.address + offset, region.size - offset};
        bytes_put(&patch->marks, &mark, sizeof mark);
    }
}

/* Starts from this launch's frames, whose unchanged words stay. */
static bool stage_stack(struct patch *patch, struct error *error)
{
    const struct baseline *baseline = patch->baseline;
    struct rlimit limit;
    if (getrlimit(RLIMIT_STACK, &limit) == 0 && patch->stack_size >= limit.rlim_cur)
        return failure(error, "its stack is larger than `ulimit -s` allows in this launch");
    patch->stack = patch->stack_size % sizeof(word) ? NULL : calloc(1, patch->stack_size + 1);
    if (!patch->stack)
        return failure(error, "there is no memory for its stack");
    size_t own = baseline->stack_words * sizeof(word);
    size_t shared = own < patch->stack_size ? own : patch->stack_size;
    memcpy(patch->stack + patch->stack_size - shared, (char *)baseline->stack_copy + own - shared,
           shared);
    patch->state = baseline->stack.innermost;
    return true;
}

static bool check_edits(struct patch *patch, struct error *error)
{
    struct reader in = patch->edits;
    uint64_t count;
    while (reader_u8(&in) != EDIT_END)
        if (!read_destination(patch, &in, &count))
            return failure(error, "the loop changes a block that this launch has not allocated in "
                                  "the same way");
    return !in.failed || failure(error, "%s", damaged);
}

static bool read_script(struct patch *patch, struct error *error)
{
    struct reader in = reader_of(patch->script.data, patch->script.size);
    patch->stack_size = reader_varint(&in);
    size_t reference_count = reader_count(&in);
    struct reader references = reader_blob(&in);
    struct reader marks = reader_blob(&in);
    patch->pointers = reader_blob(&in);
    patch->freed = reader_blob(&in);
    patch->edits = reader_blob(&in);
    if (in.failed)
        return failure(error, "%s", damaged);
    if (!stage_stack(patch, error) || !read_references(patch, references, reference_count, error))
        return false;
    read_marks(patch, marks);
    return check_edits(patch, error);
}

struct patch *patch_prepare(const struct baseline *baseline, struct reader record,
                            struct error *error)
{
    struct patch *patch = calloc(1, sizeof *patch);
    if (!patch) {
        error_set(error, "there is no memory to read it");
        return NULL;
    }
    patch->baseline = baseline;
    if (split_record(patch, record, error) && read_script(patch, error))
        return patch;
    patch_free(patch);
    return NULL;
}

uintptr_t patch_mark(const struct patch *patch, size_t index, size_t size)
{
    if (index >= BYTES_COUNT(patch->marks, struct span))
        return 0;
    struct span mark = BYTES_ITEMS(patch->marks, struct span)[index];
    return size <= mark.size ? mark.address : 0;
}

void *patch_writable(const struct patch *patch, uintptr_t address)
{
    uintptr_t offset = address - (entry_stack_top - patch->stack_size);
    return offset < patch->stack_size ? patch->stack + offset : (void *)address;
}

/* The target's address wins, unless the places agree on another that could be the same pointer. */
static uint64_t translate(const struct patch *patch, struct reader *in, unsigned flags,
                          uint64_t kept)
{
    uint64_t by_target = 0, places[POINTER_MAX_PLACES] = {0};
    if (flags & POINTER_HAS_TARGET) {
        uintptr_t base = reference_at(patch, reader_varint(in))->region.address;
        uint64_t offset = (uint64_t)unzigzag(reader_varint(in));
        by_target = base ? base + offset : 0;
    }
    for (unsigned i = 0; i < flags >> POINTER_PLACES_SHIFT && i < POINTER_MAX_PLACES; i++)
        places[i] = read_place(patch, in);
    if (by_target && (by_target == places[0] || by_target == places[1] || by_target == places[2]))
        return by_target;
    uint64_t by_place = places[1] && (places[1] == places[2] || !places[0]) ? places[1] : places[0];
    by_place = by_place ? by_place : places[2];
    if (by_target)
        return by_place && (by_place - by_target) % 16 == 0 ? by_place : by_target;
    return by_place ? by_place : kept;
}

/* Before any edit, while the places still hold what they held at the baseline. */
static bool resolve_pointers(struct patch *patch, struct bytes *relocations)
{
    struct reader *in = &patch->pointers;
    while (in->left) {
        unsigned flags = reader_u8(in);
        struct relocation relocation = {.at = read_destination(patch, in, NULL)};
        if (!relocation.at)
            return false;
        /* A word that is the same in two launches is no pointer. */
        bool is_data = flags & POINTER_UNCHANGED && reader_u64(in) == *relocation.at;
        relocation.value = flags & POINTER_CANARY ? entry_stack_canary()
                                                  : translate(patch, in, flags, *relocation.at);
        if (!is_data)
            bytes_put(relocations, &relocation, sizeof relocation);
    }
    return !in->failed && !relocations->failed;
}

static bool apply_edits(struct patch *patch, struct codec_series *series, struct error *error)
{
    struct reader pool = reader_of(patch->pool.data, patch->pool.size);
    for (unsigned kind; (kind = reader_u8(&patch->edits)) != EDIT_END;) {
        uint64_t count;
        word *words = read_destination(patch, &patch->edits, &count);
        if (kind == EDIT_BULK) {
            struct reader stream = next_stream(&patch->bulk);
            if (!codec_series_decode(series, stream.at, stream.left, words, count * sizeof(word),
                                     error))
                return false;
            continue;
        }
        const word *stored = reader_take(&pool, count * sizeof(word));
        if (!stored || !words)
            return failure(error, "%s", damaged);
        for (size_t i = 0; i < count; i++)
            if (kind == EDIT_WORDS || stored[i] == 0 || words[i] >= SMALL_WORD)
                words[i] = stored[i];
    }
    return true;
}

static bool bind_handles(struct patch *patch, const struct handle *handles, size_t count)
{
    struct table by_key = {0};
    bool whole = true;
    for (size_t i = 0; whole && i < count; i++) {
        struct table_entry *entry = table_insert(&by_key, handles[i].key);
        whole = entry != NULL;
        if (entry)
            entry->number = handles[i].value;
    }
    for (size_t i = 0; i < BYTES_COUNT(patch->references, struct reference); i++) {
        struct reference *reference = &BYTES_ITEMS(patch->references, struct reference)[i];
        struct table_entry *entry =
            reference->kind == REFERENCE_HANDLE ? table_find(&by_key, reference->region.key) : NULL;
        if (entry)
            reference->region.address = entry->number;
    }
    table_free(&by_key);
    return whole;
}

bool patch_apply(struct patch *patch, const struct handle *handles, size_t handle_count,
                 struct error *error)
{
    struct bytes relocations = {0};
    patch->applied = true;
    error_set(error, "its pointers cannot be relocated in this launch");
    bool whole =
        bind_handles(patch, handles, handle_count) && resolve_pointers(patch, &relocations);
    while (whole && patch->freed.left) {
        struct reference *freed =
            (struct reference *)reference_at(patch, reader_varint(&patch->freed));
        if (freed->kind != REFERENCE_OBJECT)
            continue;
        heap_release(freed->region.address);
        freed->region = (struct region){0};
    }
    struct codec_series series = {0};
    whole = whole && apply_edits(patch, &series, error);
    codec_series_end(&series);
    for (size_t i = 0; whole && i < BYTES_COUNT(relocations, struct relocation); i++) {
        struct relocation relocation = BYTES_ITEMS(relocations, struct relocation)[i];
        *relocation.at = relocation.value;
    }
    bytes_free(&relocations);
    return whole;
}

void patch_jump(const struct patch *patch)
{
    processor_jump(&patch->state, entry_stack_top - patch->stack_size, patch->stack,
                   patch->stack_size);
}

void patch_free(struct patch *patch)
{
    if (!patch)
        return;
    for (size_t i = 0; !patch->applied && i < BYTES_COUNT(patch->references, struct reference); i++)
        if (reference_at(patch, i)->kind == REFERENCE_NEW_BLOCK)
            heap_release(reference_at(patch, i)->region.address);
    bytes_free(&patch->script);
    bytes_free(&patch->pool);
    bytes_free(&patch->references);
    bytes_free(&patch->marks);
    free(patch->stack);
    free(patch);
}
