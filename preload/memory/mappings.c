#include "preload/memory/mappings.h"

#include "base/export.h"
#include "base/interpose.h"
#include "preload/memory/heap.h"

#include <pthread.h>
#include <stdarg.h>
#include <stdatomic.h>
#include <sys/mman.h>
#include <unistd.h>

struct mapping {
    uintptr_t begin, end;
    bool shared, writable;
};

static struct {
    pthread_mutex_t lock;
    struct bytes list; /* of struct mapping */
    atomic_size_t count, shared_count;
} mappings = {.lock = PTHREAD_MUTEX_INITIALIZER};

/* Another allocator unmaps from within the malloc that this file calls. */
static THREAD_LOCAL bool editing;

static void add(struct mapping mapping, struct caller caller)
{
    if (mapping.begin >= mapping.end)
        return;
    bytes_put(&mappings.list, &mapping, sizeof mapping);
    mappings.shared_count += mapping.writable && mapping.shared;
    if (mapping.writable && !mapping.shared)
        heap_adopt(
            (struct block){mapping.begin, mapping.end - mapping.begin, .kind = BLOCK_MAPPING},
            caller);
}

/* Takes out one mapping that overlaps the range, and puts back its parts that lie outside. */
static bool cut(uintptr_t begin, uintptr_t end, struct mapping *inside, struct caller caller)
{
    struct mapping *list = BYTES_ITEMS(mappings.list, struct mapping);
    size_t count = BYTES_COUNT(mappings.list, struct mapping);
    for (size_t i = 0; i < count; i++) {
        struct mapping old = list[i];
        struct block block;
        if (old.end <= begin || old.begin >= end)
            continue;
        list[i] = list[count - 1];
        mappings.list.size -= sizeof old;
        mappings.shared_count -= old.writable && old.shared;
        blocks_remove(old.begin, &block);
        add((struct mapping){old.begin, begin, old.shared, old.writable}, caller);
        add((struct mapping){end, old.end, old.shared, old.writable}, caller);
        *inside = old;
        inside->begin = old.begin > begin ? old.begin : begin;
        inside->end = old.end < end ? old.end : end;
        return true;
    }
    return false;
}

static uintptr_t end_of(const void *address, size_t size)
{
    uintptr_t page = (uintptr_t)sysconf(_SC_PAGESIZE);
    return ((uintptr_t)address + size + page - 1) & ~(page - 1);
}

static bool begin_edit(bool wanted)
{
    if (editing || !(wanted || mappings.count))
        return false;
    editing = true;
    pthread_mutex_lock(&mappings.lock);
    return true;
}

static void end_edit(void)
{
    mappings.count = BYTES_COUNT(mappings.list, struct mapping);
    pthread_mutex_unlock(&mappings.lock);
    editing = false;
}

/* Whether any of the range was known; `last` is then a piece of it. */
static bool forget(const void *address, size_t size, struct mapping *last, struct caller caller)
{
    bool known = false;
    while (cut((uintptr_t)address, end_of(address, size), last, caller))
        known = true;
    return known;
}

static void *map(void *hint, size_t size, int protection, int flags, int file, off_t offset,
                 struct caller caller)
{
    void *address = NEXT(mmap)(hint, size, protection, flags, file, offset);
    struct mapping old;
    if (address == MAP_FAILED || !heap_caller_is_program(caller) || !begin_edit(true))
        return address;
    forget(address, size, &old, caller);
    add((struct mapping){(uintptr_t)address, end_of(address, size), flags & MAP_SHARED,
                         protection & PROT_WRITE},
        caller);
    end_edit();
    return address;
}

EXPORT void *mmap(void *hint, size_t size, int protection, int flags, int file, off_t offset)
{
    return map(hint, size, protection, flags, file, offset, CALLER);
}

EXPORT void *mmap64(void *hint, size_t size, int protection, int flags, int file, off64_t offset)
{
    return map(hint, size, protection, flags, file, offset, CALLER);
}

EXPORT int munmap(void *address, size_t size)
{
    struct mapping old;
    if (end_of(address, 0) == (uintptr_t)address && begin_edit(false)) {
        forget(address, size, &old, CALLER);
        end_edit();
    }
    return NEXT(munmap)(address, size);
}

EXPORT void *mremap(void *address, size_t size, size_t new_size, int flags, ...)
{
    va_list arguments;
    va_start(arguments, flags);
    void *target = flags & MREMAP_FIXED ? va_arg(arguments, void *) : NULL;
    va_end(arguments);
    void *moved = NEXT(mremap)(address, size, new_size, flags, target);
    struct mapping old;
    if (moved == MAP_FAILED || !begin_edit(false))
        return moved;
    if (forget(address, size, &old, CALLER))
        add((struct mapping){(uintptr_t)moved, end_of(moved, new_size), old.shared, old.writable},
            CALLER);
    end_edit();
    return moved;
}

EXPORT int mprotect(void *address, size_t size, int protection)
{
    int status = NEXT(mprotect)(address, size, protection);
    if (status != 0 || !begin_edit(false))
        return status;
    struct bytes pieces = {0};
    struct mapping piece;
    while (cut((uintptr_t)address, end_of(address, size), &piece, CALLER)) {
        piece.writable = protection & PROT_WRITE;
        bytes_put(&pieces, &piece, sizeof piece);
    }
    for (size_t i = 0; i < BYTES_COUNT(pieces, struct mapping); i++)
        add(BYTES_ITEMS(pieces, struct mapping)[i], CALLER);
    bytes_free(&pieces);
    end_edit();
    return status;
}

void mappings_recreated(const struct block *block)
{
    struct mapping mapping = {block->address, block->address + block->size, false, true};
    if (!begin_edit(true))
        return;
    bytes_put(&mappings.list, &mapping, sizeof mapping);
    end_edit();
}

bool mappings_are_shared(void)
{
    return mappings.shared_count > 0;
}
