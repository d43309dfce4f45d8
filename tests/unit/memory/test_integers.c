#include "tests/unit/unit.h"

#include "base/export.h"
#include "preload/memory/placement.h"
#include "preload/memory/words.h"

#include <string.h>
#include <unistd.h>

#define PAIR(high, low) ((uint64_t)(high) << 32 | (low))

enum { HEAP = 0x557c, LIBRARIES = 0x7f91, STACK = 0x7ffd, MIDDLE = 4 };

static struct upper_halves in_use;

static int use_three(void **state)
{
    (void)state;
    upper_halves_add(&in_use, PAIR(HEAP, 0x1000), 1 << 20);
    upper_halves_add(&in_use, PAIR(LIBRARIES - 1, 0xfffff000), 1 << 20);
    upper_halves_add(&in_use, PAIR(STACK, 0x1000), 4096);
    return 0;
}

static void a_pointer_among_return_addresses_and_padded_counters_is_one(void **state)
{
    (void)state;
    const word frame[] = {
        PAIR(LIBRARIES, 0x61ed3e2), PAIR(STACK, 201),      PAIR(STACK, 0x2216108),
        PAIR(LIBRARIES, 20),        PAIR(HEAP, 0xcd91b20), PAIR(LIBRARIES, 9),
        PAIR(STACK, 0x2217990),     PAIR(STACK, 3),        PAIR(LIBRARIES, 0x7c05)};
    assert_false(word_is_integers(frame, COUNT_OF(frame), MIDDLE, true, &in_use));
    assert_false(word_is_integers(frame, COUNT_OF(frame), MIDDLE, false, &in_use));
}

static void a_pointer_to_a_block_between_a_structures_integers_is_one(void **state)
{
    (void)state;
    const word members[] = {
        PAIR(31, 17), PAIR(5, 3),         PAIR(1, 1), PAIR(64, 63), PAIR(HEAP, 0xcd91b20),
        PAIR(2, 7),   0x3ff0000000000000, PAIR(9, 9), PAIR(1, 5)};
    assert_false(word_is_integers(members, COUNT_OF(members), MIDDLE, true, &in_use));
}

static void indices_that_happen_to_spell_an_address_are_integers(void **state)
{
    (void)state;
    int32_t indices[18];
    word pairs[COUNT_OF(indices) / 2];
    for (int i = 0; i < (int)COUNT_OF(indices); i++)
        indices[i] = i % 2 ? HEAP + i / 2 - MIDDLE : 0x200000 + 3 * (i / 2 - MIDDLE);
    indices[1] = -1;
    indices[17] = 0;
    memcpy(pairs, indices, sizeof pairs);
    assert_true(word_is_integers(pairs, COUNT_OF(pairs), MIDDLE, true, &in_use));
    assert_true(word_is_integers(pairs, COUNT_OF(pairs), MIDDLE, false, &in_use));
}

static void the_heap_moves_to_where_no_address_is_a_pair_of_indices(void **state)
{
    (void)state;
    placement_move_heap();
    char *memory = sbrk(4096);
    memory[4095] = 1;
    assert_in_range((uint32_t)(uintptr_t)memory, LARGEST_INDEX - 4096, 2 * LARGEST_INDEX);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_pointer_among_return_addresses_and_padded_counters_is_one),
        cmocka_unit_test(a_pointer_to_a_block_between_a_structures_integers_is_one),
        cmocka_unit_test(indices_that_happen_to_spell_an_address_are_integers),
        cmocka_unit_test(the_heap_moves_to_where_no_address_is_a_pair_of_indices),
    };
    return cmocka_run_group_tests(tests, use_three, NULL);
}
