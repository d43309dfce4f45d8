#include "base/bulk.h"
#include "base/sanitizer.h"
#include "tests/unit/unit.h"

#include <malloc.h>
#include <stdlib.h>

enum { MIB = 1 << 20 };

static void contents_survive_growth_to_any_size(void **state)
{
    (void)state;
    size_t *memory = NULL, filled = 0;
    for (size_t asked = 64; asked < (size_t)100 * MIB; asked *= 3) {
        size_t given = asked;
        memory = bulk_resize(memory, &given);
        assert_non_null(memory);
        assert_in_range(given, asked, malloc_usable_size(memory));
        for (; filled < asked / sizeof *memory; filled += 1 + filled / 64)
            memory[filled] = filled;
    }
    for (size_t i = 0; i < filled; i += 1 + i / 64)
        assert_int_equal(memory[i], i);
    free(memory);
}

static void zeroed_memory_is_zero_and_overflow_is_refused(void **state)
{
    (void)state;
    for (size_t count = 1; count < MIB; count *= 9) {
        uint64_t *memory = bulk_zeroed(count, sizeof *memory), seen = 0;
        assert_non_null(memory);
        for (size_t i = 0; i < count; i++) {
            seen |= memory[i];
            memory[i] = 1;
        }
        assert_int_equal(seen, 0);
        free(memory);
    }
    if (!HAS_ADDRESS_SANITIZER)
        assert_null(bulk_zeroed(((size_t)1 << 61) + MIB, 8));
}

/* Plain malloc would serve the second from the heap, and keep it there. */
static void large_memory_leaves_the_heap_as_it_was(void **state)
{
    (void)state;
    if (HAS_ADDRESS_SANITIZER)
        skip();
    size_t heap = mallinfo2().arena;
    for (int round = 0; round < 3; round++) {
        size_t size = (size_t)4 * MIB;
        void *memory = bulk_resize(NULL, &size);
        assert_int_equal(mallinfo2().arena, heap);
        free(memory);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(large_memory_leaves_the_heap_as_it_was),
        cmocka_unit_test(contents_survive_growth_to_any_size),
        cmocka_unit_test(zeroed_memory_is_zero_and_overflow_is_refused),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
