#include "base/bulk.h"

#include "base/sanitizer.h"

#include <stdint.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <unistd.h>

#ifndef MADV_COLLAPSE
#define MADV_COLLAPSE 25 /* since Linux 6.1 */
#endif

enum {
    SMALLEST_BULK = 1 << 20,
    HUGE_PAGE = 2 << 20,
    /* glibc maps anything above 32 MiB. Freeing a smaller mapping would also make it serve the
     * program's arrays of that size from the heap. Pages that are not touched cost nothing. */
    SMALLEST_MAPPED = 34 << 20,
    MALLOC_HEADER = 64,
};

/* Linux aligns a mapping for huge pages if its size is a multiple of theirs. */
static size_t mapped_size(size_t size)
{
    if (size < SMALLEST_BULK || size > SIZE_MAX / 2 || HAS_ADDRESS_SANITIZER)
        return 0;
    size_t whole = (size + MALLOC_HEADER + HUGE_PAGE - 1) / HUGE_PAGE * HUGE_PAGE;
    return (whole > SMALLEST_MAPPED ? whole : SMALLEST_MAPPED) - MALLOC_HEADER;
}

/* For the header's page too, since realloc cannot move a mapping that advice has split. */
static void *with_huge_pages(void *memory, size_t size)
{
    size_t head = (uintptr_t)memory % (uintptr_t)sysconf(_SC_PAGESIZE);
    madvise((char *)memory - head, head + size, MADV_HUGEPAGE);
    /* malloc has touched that page, which keeps the first huge page from being one. */
    madvise((char *)memory - head, HUGE_PAGE, MADV_COLLAPSE);
    return memory;
}

void *bulk_resize(void *memory, size_t *size)
{
    size_t mapped = mapped_size(*size);
    void *moved = mapped ? realloc(memory, mapped) : NULL;
    if (!moved)
        return realloc(memory, *size);
    *size = mapped;
    return with_huge_pages(moved, mapped);
}

void *bulk_zeroed(size_t count, size_t each)
{
    size_t size, mapped = __builtin_mul_overflow(count, each, &size) ? 0 : mapped_size(size);
    void *memory = mapped ? calloc(1, mapped) : NULL;
    return memory ? with_huge_pages(memory, mapped) : calloc(count, each);
}
