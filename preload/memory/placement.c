#include "preload/memory/placement.h"

#include "preload/memory/words.h"

#include <sys/mman.h>
#include <sys/resource.h>
#include <unistd.h>

/* What is skipped is given back, so it costs no memory; only a limit on data would count it. */
static bool skip(uintptr_t top, size_t size)
{
    struct rlimit limit;
    return getrlimit(RLIMIT_DATA, &limit) == 0 && limit.rlim_cur == RLIM_INFINITY &&
           brk((void *)(top + size)) == 0 && munmap((void *)top, size) == 0;
}

void placement_move_heap(void)
{
    uintptr_t page = (uintptr_t)sysconf(_SC_PAGESIZE);
    uintptr_t top = ((uintptr_t)sbrk(0) + page - 1) & ~(page - 1);
    /* Without PIE the break lies among the small numbers. A page in its way makes malloc take its
     * memory from mmap. */
    if (top < PROCESSOR_LOWEST_ADDRESS) {
        (void)mmap((void *)top, page, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS | MAP_FIXED_NOREPLACE,
                   -1, 0);
        return;
    }
    /* From there the heap can grow by 3.5 GiB before the lower half of an address is small. */
    while ((uint32_t)top / LARGEST_INDEX != 1 && skip(top, LARGEST_INDEX))
        top += LARGEST_INDEX;
}
