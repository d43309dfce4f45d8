#include "preload/memory/slabs.h"

#include <stdbool.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <unistd.h>

enum { FIRST_MAPPING = 256 << 10, HUGE_PAGE = 2 << 20 };

static unsigned class_of(size_t size)
{
    size_t smallest = (size_t)1 << SLAB_SMALLEST_BITS;
    return 64 - (unsigned)__builtin_clzl((size - 1) | (smallest - 1)) - SLAB_SMALLEST_BITS;
}

/* By system call: MPI hooks libc's functions with code that allocates, and a lock is held. Only a
 * large table gets huge pages, which spare it a miss in the TLB at each look-up. */
static bool map_more(struct slabs *slabs)
{
    size_t size = slabs->mapped < HUGE_PAGE / 2 ? FIRST_MAPPING : HUGE_PAGE;
    void *mapping = (void *)syscall(SYS_mmap, NULL, size, PROT_READ | PROT_WRITE,
                                    MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    if (mapping == MAP_FAILED)
        return false;
    if (size == HUGE_PAGE)
        syscall(SYS_madvise, mapping, size, MADV_HUGEPAGE);
    slabs->rest = mapping;
    slabs->rest_size = size;
    slabs->mapped += size;
    return true;
}

void *slabs_take(struct slabs *slabs, size_t size)
{
    void **spare = &slabs->spare[class_of(size)], *piece = *spare;
    if (piece) {
        *spare = *(void **)piece;
        return memset(piece, 0, size);
    }
    size = (size_t)1 << (class_of(size) + SLAB_SMALLEST_BITS);
    if (slabs->rest_size < size && !map_more(slabs))
        return NULL;
    piece = slabs->rest;
    slabs->rest += size;
    slabs->rest_size -= size;
    return piece;
}

void slabs_give(struct slabs *slabs, void *piece, size_t size)
{
    void **spare = &slabs->spare[class_of(size)];
    *(void **)piece = *spare;
    *spare = piece;
}
