#include "base/hash.h"
#include "base/sanitizer.h"
#include "preload/memory/baseline.h"
#include "tests/unit/unit.h"

#include <stdlib.h>

enum { BLOCKS = 600, SPACING = 64, SITES = 3 };

static void regions_are_merged_by_address(void **state)
{
    (void)state;
    for (size_t sorted = 0; sorted < 12; sorted++) {
        for (size_t count = sorted; count < sorted + 12; count++) {
            struct bytes list = {0};
            uint64_t seen = 0;
            for (size_t i = 0; i < count; i++) {
                uintptr_t address = i < sorted ? 3 * i + 2 : hash_mix(count, i) % 40;
                bytes_put(&list, &(struct object){{address, i, address}, i, 0},
                          sizeof(struct object));
            }
            regions_sort(&list, sizeof(struct object), sorted);
            const struct object *objects = BYTES_ITEMS(list, struct object);
            for (size_t i = 0; i < count; i++) {
                assert_true(i == 0 || objects[i - 1].region.address <= objects[i].region.address);
                assert_int_equal(objects[i].region.key, objects[i].region.address);
                seen |= UINT64_C(1) << objects[i].serial;
            }
            assert_int_equal(seen, (UINT64_C(1) << count) - 1);
            bytes_free(&list);
        }
    }
}

/* The keys of `count` blocks, in order of allocation, when the Nth lies at place N * `stride`. */
static void keys_of_launch(size_t count, size_t stride, uint64_t *keys)
{
    /* A baseline reads all of the program's data, and so the sanitizer's gaps in it. */
    if (HAS_ADDRESS_SANITIZER)
        skip();
    char *heap = calloc(BLOCKS, SPACING);
    struct block blocks[BLOCKS];
    for (size_t i = 0; i < count; i++) {
        blocks[i] = (struct block){(uintptr_t)heap + i * stride % BLOCKS * SPACING, 8 + i % 2 * 8,
                                   .site = i % SITES};
        blocks_add(&blocks[i]);
    }
    struct baseline *baseline = baseline_take(0, NULL);
    assert_non_null(baseline);
    size_t found = 0;
    for (size_t i = 0; i < baseline->object_count; i++) {
        const struct object *object = &baseline->objects[i];
        assert_true(i == 0 || object[-1].region.address < object->region.address);
        if (object->serial)
            keys[object->serial - blocks[0].serial] = object->region.key;
        found += object->serial != 0;
    }
    assert_int_equal(found, count);
    for (size_t i = 0; i < count; i++)
        blocks_remove(blocks[i].address, &blocks[i]);
    baseline_free(baseline);
    free(heap);
}

static void keys_follow_the_order_of_allocation_and_not_the_address(void **state)
{
    (void)state;
    uint64_t first[BLOCKS] = {0}, second[BLOCKS] = {0};
    keys_of_launch(BLOCKS, 1, first);
    keys_of_launch(BLOCKS, 227, second);
    assert_memory_equal(first, second, sizeof first);
    for (size_t i = 0; i < BLOCKS; i++)
        for (size_t other = 0; other < i; other++)
            assert_true(first[i] != first[other]);
}

static void one_block_less_changes_the_keys_of_its_family_alone(void **state)
{
    (void)state;
    uint64_t first[BLOCKS] = {0}, second[BLOCKS] = {0};
    keys_of_launch(BLOCKS, 7, first);
    keys_of_launch(BLOCKS - 1, 7, second);
    for (size_t i = 0; i < BLOCKS - 1; i++)
        assert_int_equal(first[i] != second[i], (BLOCKS - 1 - i) % ((size_t)2 * SITES) == 0);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(regions_are_merged_by_address),
        cmocka_unit_test(keys_follow_the_order_of_allocation_and_not_the_address),
        cmocka_unit_test(one_block_less_changes_the_keys_of_its_family_alone),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
