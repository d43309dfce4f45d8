#include "preload/memory/heap.h"

#include "base/biased_lock.h"
#include "base/export.h"
#include "base/interpose.h"
#include "preload/memory/mappings.h"
#include "preload/memory/origins.h"
#include "preload/memory/placement.h"
#include "preload/program/entry.h"
#include "preload/program/modules.h"
#include "preload/program/processor.h"

#include <errno.h>
#include <malloc.h>
#include <pthread.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

enum { SMALLEST_ALIGNED = 256, SMALLEST_LITTERED = 16 << 10, SMALLEST_LAZILY_ZEROED = 128 << 10 };
enum { MARGIN = 16 << 10, MOST_MARGINS = 8192 };

static struct {
    void *(*malloc)(size_t);
    void *(*calloc)(size_t, size_t);
    void *(*realloc)(void *, size_t);
    void (*free)(void *);
} next;

static bool has_blocks;
static void (*watcher)(uintptr_t address);
static atomic_bool tracking, settled;
static uint64_t last_clean_serial = UINT64_MAX;
static atomic_int spare_margins;
static _Atomic uintptr_t agent;
static THREAD_LOCAL bool learning_agent;

/* dlsym may allocate while it looks for the allocator. */
static _Alignas(16) char first_memory[4096];
static size_t first_memory_used;

static void *allocate_first(size_t size)
{
    if (size >= sizeof first_memory - first_memory_used)
        return NULL;
    void *memory = first_memory + first_memory_used;
    first_memory_used += (size + 15) & ~(size_t)15;
    return memory;
}

static bool is_first_memory(const void *memory)
{
    return (uintptr_t)memory - (uintptr_t)first_memory < sizeof first_memory;
}

/* Runs at the first allocation, before there is a second thread. False while it is under way. */
static __attribute__((noinline)) bool start(void)
{
    static bool started;
    if (started)
        return false;
    started = true;
    next.calloc = NEXT(calloc);
    next.realloc = NEXT(realloc);
    next.free = NEXT(free);
    if (modules_linked_with_mpi())
        placement_move_heap();
    next.malloc = NEXT(malloc);
    if (modules_linked_with_mpi()) {
        /* A library that only filters malloc, to poison new memory say, is no allocator. */
        modules_mark_runtime((uintptr_t)next.free);
        biased_favour_this_thread();
        pthread_atfork(blocks_lock_all, blocks_unlock_all, blocks_unlock_all);
        tracking = has_blocks = true;
    }
    return true;
}

static inline bool is_started(void)
{
    return next.malloc || start();
}

/* NULL unless what the caller allocates is to be recorded. */
static inline const struct module *program_module_of(struct caller caller)
{
    if (learning_agent)
        agent = caller.return_address;
    const struct module *module = tracking ? modules_find(caller.return_address) : NULL;
    return module && (module->role == MODULE_PROGRAM || caller.return_address == agent) ? module
                                                                                        : NULL;
}

bool heap_caller_is_program(struct caller caller)
{
    return program_module_of(caller) != NULL;
}

void heap_learn_agent(void (*allocate)(void))
{
    learning_agent = true;
    allocate();
    learning_agent = false;
}

/* Most programs allocate through one function, so the depth of the stack tells callers apart. */
static inline uint32_t site_of(struct caller caller, const struct module *module)
{
    uintptr_t depth = entry_stack_top ? entry_stack_top - caller.stack_pointer : 0;
    return (uint32_t)(module_hash_address(module, caller.return_address) + depth * 0x9e3779b1U);
}

static inline void record(struct block *block)
{
    if (block->size >= LARGE_BLOCK && !block->birth)
        origins_note(block);
    blocks_add(block);
}

void heap_adopt(struct block block, struct caller caller)
{
    block.site = site_of(caller, modules_find(caller.return_address));
    record(&block);
}

/* A flag or the end of a text over a dead pointer would be relocated with it, so what may be a
 * structure never holds litter. */
static inline bool must_be_clean(size_t size)
{
    return size < SMALLEST_LITTERED || !settled;
}

/* Fills in the address, which is `residue` modulo BLOCK_ALIGNMENT, and the shift. */
static bool allocate_shifted(struct block *block, uintptr_t residue, bool zeroed)
{
    size_t margin = spare_margins > 0 ? MARGIN : 0, size = margin + block->size + BLOCK_ALIGNMENT;
    bool lazily = zeroed && (!margin || block->size >= SMALLEST_LAZILY_ZEROED);
    uintptr_t start = (uintptr_t)(lazily ? next.calloc(1, size) : next.malloc(size));
    block->shift = (uint16_t)(margin + (residue - start) % BLOCK_ALIGNMENT);
    block->address = start + block->shift;
    if (start && margin)
        spare_margins--;
    if (start && zeroed && !lazily)
        memset((void *)block->address, 0, (block->size + 7) & ~(size_t)7);
    return start != 0;
}

static inline __attribute__((always_inline)) void *allocate_block(size_t size, bool zeroed,
                                                                  uint32_t site)
{
    struct block block = {.size = size, .site = site};
    bool uniform = !settled;
    bool lazily = (zeroed || uniform) && block.size >= SMALLEST_LAZILY_ZEROED;
    if (((uniform && block.size >= SMALLEST_ALIGNED) || spare_margins > 0) &&
        block.size < SIZE_MAX / 2) {
        if (!allocate_shifted(&block, 0, lazily))
            return NULL;
    } else {
        block.address = (uintptr_t)(lazily ? next.calloc(1, block.size) : next.malloc(block.size));
        if (!block.address)
            return NULL;
    }
    if ((zeroed || must_be_clean(size)) && !lazily)
        memset((void *)block.address, 0, (block.size + 7) & ~(size_t)7);
    record(&block);
    return (void *)block.address;
}

EXPORT void *malloc(size_t size)
{
    if (!is_started())
        return allocate_first(size);
    const struct module *module = program_module_of(CALLER);
    return module ? allocate_block(size, false, site_of(CALLER, module)) : next.malloc(size);
}

EXPORT void *calloc(size_t count, size_t each)
{
    size_t size;
    if (!is_started())
        return allocate_first(count * each);
    const struct module *module = program_module_of(CALLER);
    if (!module || __builtin_mul_overflow(count, each, &size))
        return next.calloc(count, each);
    return allocate_block(size, true, site_of(CALLER, module));
}

static __attribute__((noinline)) void free_block(const struct block *block)
{
    if (watcher && block->size >= LARGE_BLOCK)
        watcher(block->address);
    if (block->shift >= MARGIN)
        spare_margins++;
    next.free((char *)block->address - block->shift);
}

EXPORT void free(void *memory)
{
    struct block block;
    if (!memory || is_first_memory(memory) || !is_started())
        return;
    /* By a branch, so that the allocator need not wait for the look-up to learn the address. */
    if (has_blocks && blocks_remove((uintptr_t)memory, &block) &&
        (block.shift || block.size >= LARGE_BLOCK))
        free_block(&block);
    else
        next.free(memory);
}

/* Zeroes without touching fresh pages, whose first touch decides on which socket they lie. */
static void zero_gently(char *memory, size_t size)
{
    uintptr_t page = (uintptr_t)sysconf(_SC_PAGESIZE);
    size_t head = -(uintptr_t)memory % page;
    size_t body = size >= SMALLEST_LAZILY_ZEROED ? (size - head) / page * page : 0;
    if (body && madvise(memory + head, body, MADV_DONTNEED) == 0) {
        memset(memory, 0, head);
        memset(memory + head + body, 0, size - head - body);
    } else {
        memset(memory, 0, size);
    }
}

/* A tracked block stays tracked and keeps its birth, whoever resizes it. */
static void *resize_block(struct block old, size_t size, struct caller caller)
{
    char *start = size < SIZE_MAX / 2
                      ? next.realloc((char *)old.address - old.shift, size + old.shift)
                      : NULL;
    if (!start) {
        blocks_add(&old);
        errno = ENOMEM;
        return NULL;
    }
    if (must_be_clean(size) && size > old.size)
        zero_gently(start + old.shift + old.size, size - old.size);
    struct block block = old;
    block.address = (uintptr_t)start + old.shift;
    block.size = size;
    block.alignment_log2 = 0;
    heap_adopt(block, caller);
    return start + old.shift;
}

static void *reallocate(void *memory, size_t size, struct caller caller)
{
    struct block block;
    if (!is_started())
        return memory ? NULL : allocate_first(size);
    if (is_first_memory(memory)) {
        size_t rest = (size_t)(first_memory + sizeof first_memory - (char *)memory);
        void *moved = next.malloc(size);
        return moved ? memcpy(moved, memory, size < rest ? size : rest) : NULL;
    }
    if (memory && has_blocks && blocks_remove((uintptr_t)memory, &block)) {
        if (size)
            return resize_block(block, size, caller);
        return next.realloc((char *)memory - block.shift, 0);
    }
    const struct module *module = program_module_of(caller);
    if (!module)
        return next.realloc(memory, size);
    if (!memory)
        return allocate_block(size, false, site_of(caller, module));
    void *moved = next.realloc(memory, size);
    if (moved)
        heap_adopt((struct block){.address = (uintptr_t)moved, .size = size}, caller);
    return moved;
}

EXPORT void *realloc(void *memory, size_t size)
{
    return reallocate(memory, size, CALLER);
}

EXPORT void *reallocarray(void *memory, size_t count, size_t each)
{
    size_t size;
    if (!__builtin_mul_overflow(count, each, &size))
        return reallocate(memory, size, CALLER);
    errno = ENOMEM;
    return NULL;
}

static void *adopt_aligned(void *memory, size_t alignment, size_t size, struct caller caller)
{
    if (!memory || !heap_caller_is_program(caller))
        return memory;
    if (must_be_clean(size))
        zero_gently(memory, size);
    uint8_t alignment_log2 = (uint8_t)(alignment > 1 ? 64 - __builtin_clzl(alignment - 1) : 0);
    heap_adopt((struct block){(uintptr_t)memory, size, .alignment_log2 = alignment_log2}, caller);
    return memory;
}

/* NULL unless the block is to have a margin, and can. */
static void *allocate_with_margin(size_t alignment, size_t size, struct caller caller)
{
    const struct module *module = spare_margins > 0 ? program_module_of(caller) : NULL;
    struct block block = {.size = size, .site = module ? site_of(caller, module) : 0};
    if (!module || alignment < sizeof(void *) || BLOCK_ALIGNMENT % alignment != 0 ||
        size >= SIZE_MAX / 2 || !allocate_shifted(&block, 0, must_be_clean(size)))
        return NULL;
    record(&block);
    return (void *)block.address;
}

EXPORT int posix_memalign(void **memory, size_t alignment, size_t size)
{
    (void)is_started();
    void *roomy = allocate_with_margin(alignment, size, CALLER);
    if (roomy) {
        *memory = roomy;
        return 0;
    }
    int status = NEXT(posix_memalign)(memory, alignment, size);
    if (status == 0)
        adopt_aligned(*memory, alignment, size, CALLER);
    return status;
}

EXPORT void *aligned_alloc(size_t alignment, size_t size)
{
    (void)is_started();
    void *roomy = allocate_with_margin(alignment, size, CALLER);
    return roomy ? roomy
                 : adopt_aligned(NEXT(aligned_alloc)(alignment, size), alignment, size, CALLER);
}

EXPORT void *memalign(size_t alignment, size_t size)
{
    (void)is_started();
    void *roomy = allocate_with_margin(alignment, size, CALLER);
    return roomy ? roomy : adopt_aligned(NEXT(memalign)(alignment, size), alignment, size, CALLER);
}

EXPORT void *valloc(size_t size)
{
    (void)is_started();
    return adopt_aligned(NEXT(valloc)(size), (size_t)sysconf(_SC_PAGESIZE), size, CALLER);
}

/* No slack is admitted, because what a program kept there would not be stored. */
EXPORT size_t malloc_usable_size(void *memory)
{
    struct block block;
    if (memory && has_blocks && blocks_find((uintptr_t)memory, &block))
        return block.size;
    return NEXT(malloc_usable_size)(memory);
}

/* Hands a block to whichever free the program would reach, and sees if it leaves the table. */
static bool free_is_ours(void)
{
    if (!has_blocks)
        return false;
    void *(*first_malloc)(size_t) = (void *(*)(size_t))dlsym(RTLD_DEFAULT, "malloc");
    void (*first_free)(void *) = (void (*)(void *))dlsym(RTLD_DEFAULT, "free");
    struct block probe = {.address = (uintptr_t)first_malloc(1)};
    if (!probe.address)
        return false;
    blocks_add(&probe);
    first_free((void *)probe.address);
    return !blocks_remove(probe.address, &probe);
}

bool heap_is_tracked(struct error *error)
{
    if (!modules_linked_with_mpi())
        return failure(error, "the program loads MPI while it runs, so its memory was not tracked");
    if (!free_is_ours()) {
        const struct module *first = modules_find((uintptr_t)dlsym(RTLD_DEFAULT, "malloc"));
        return failure(error, "the allocator in %s hides libtlc's; libtlc.so must come first",
                       first && first->name[0] ? first->name : "the program");
    }
    const struct module *allocator = modules_find((uintptr_t)next.free);
    if (modules_find((uintptr_t)dlsym(RTLD_DEFAULT, "_Znwm")) == allocator &&
        (modules_program_needs("libstdc++") || modules_program_needs("libc++")))
        return failure(error, "%s serves C++ allocations behind libtlc's back", allocator->name);
    return true;
}

void heap_settle(void)
{
    if (!settled)
        last_clean_serial = blocks_latest_serial();
    settled = true;
}

uint64_t heap_last_clean_serial(void)
{
    return last_clean_serial;
}

void heap_keep_margins(void)
{
    static bool keeps;
    spare_margins += keeps ? 0 : MOST_MARGINS;
    keeps = true;
}

void heap_watch_frees(void (*freeing)(uintptr_t address))
{
    watcher = freeing;
}

void heap_stop(void)
{
    tracking = false;
}

bool heap_recreate(struct block *block)
{
    size_t alignment = (size_t)1 << block->alignment_log2;
    void *memory = NULL;
    block->shift = 0;
    if (block->kind == BLOCK_MAPPING) {
        memory = mmap(NULL, block->size, PROT_READ | PROT_WRITE,
                      MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
        block->address = memory == MAP_FAILED ? 0 : (uintptr_t)memory;
        if (block->address)
            mappings_recreated(block);
    } else if (alignment > BLOCK_ALIGNMENT) {
        block->kind = BLOCK_HEAP;
        block->address = posix_memalign(&memory, alignment, block->size) ? 0 : (uintptr_t)memory;
    } else {
        block->kind = BLOCK_HEAP;
        if (block->size > SIZE_MAX / 2 || !allocate_shifted(block, block->address, true))
            return false;
    }
    if (block->address)
        blocks_add(block);
    return block->address != 0;
}

void heap_release(uintptr_t address)
{
    struct block block;
    if (!blocks_find(address, &block))
        return;
    if (block.kind == BLOCK_HEAP)
        free((void *)address);
    else if (block.kind == BLOCK_MAPPING)
        munmap((void *)address, block.size);
    else
        blocks_remove(address, &block);
}
