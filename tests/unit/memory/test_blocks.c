/* The table never touches a block, so these addresses are made up. */
#include "base/biased_lock.h"
#include "base/hash.h"
#include "preload/memory/blocks.h"
#include "tests/unit/unit.h"

#include <pthread.h>

enum { PLACES = 3000, THREADS = 3, THREAD_STEPS = 200000 };

static struct block expected[PLACES]; /* by address; 0 where there is none */

static void assert_same(const struct block *a, const struct block *b)
{
    assert_int_equal(a->address, b->address);
    assert_int_equal(a->size, b->size);
    assert_int_equal(a->serial, b->serial);
    assert_int_equal(a->site, b->site);
    assert_int_equal(a->birth, b->birth);
    assert_int_equal(a->origin, b->origin);
    assert_int_equal(a->kind, b->kind);
    assert_int_equal(a->shift, b->shift);
    assert_int_equal(a->alignment_log2, b->alignment_log2);
}

/* Most are small blocks from malloc; each other trait comes now and then. */
static struct block some_block(uintptr_t address, uint64_t seed)
{
    static const size_t sizes[] = {0, 1, 24, 100, 1000, LARGE_BLOCK - 1, LARGE_BLOCK, 1UL << 33};
    uint64_t random = hash_mix(seed, address);
    struct block block = {address, sizes[random % 8], .site = (uint32_t)(random >> 32)};
    block.shift = (uint8_t)((random >> 3) % 16 * 4);
    block.alignment_log2 = (uint8_t)((random >> 7) % 33);
    block.kind = (random >> 13) % 16 ? BLOCK_HEAP : BLOCK_MAPPING + (random >> 17) % 2;
    block.birth = (random >> 18) % 16 ? 0 : (uint32_t)seed;
    block.origin = (random >> 22) % 16 ? 0 : ~block.site;
    return block;
}

static void check_list(size_t smallest)
{
    struct bytes list = {0};
    size_t count = 0;
    blocks_list(smallest, &list);
    for (size_t i = 0; i < PLACES; i++) {
        if (!expected[i].address || expected[i].size < smallest)
            continue;
        assert_true(count < BYTES_COUNT(list, struct block));
        assert_same(&BYTES_ITEMS(list, struct block)[count++], &expected[i]);
    }
    assert_int_equal(BYTES_COUNT(list, struct block), count);
    bytes_free(&list);
}

static void churn(uintptr_t first, uintptr_t spacing)
{
    uint64_t last_serial = 0;
    struct block found;
    for (uint64_t step = 0; step < (uint64_t)12 * PLACES; step++) {
        uint64_t random = hash_mix(spacing, step);
        size_t index = step < PLACES ? step : (random >> 8) % PLACES;
        uintptr_t address = first + index * spacing;
        assert_false(blocks_find(address + 1, &found));
        bool removes = random % 3 != 0 && step >= PLACES;
        bool present = (removes ? blocks_remove : blocks_find)(address, &found);
        assert_int_equal(present, expected[index].address != 0);
        if (present)
            assert_same(&found, &expected[index]);
        expected[index] = removes ? (struct block){0} : some_block(address, step);
        if (!removes) {
            blocks_add(&expected[index]);
            assert_true(expected[index].serial > last_serial);
            last_serial = expected[index].serial;
        }
        for (size_t smallest = 0; step % PLACES == 0 && smallest <= LARGE_BLOCK; smallest += 2048)
            check_list(smallest);
    }
    for (size_t i = 0; i < PLACES; i++) {
        assert_int_equal(blocks_remove(first + i * spacing, &found), expected[i].address != 0);
        expected[i] = (struct block){0};
    }
    check_list(0);
    assert_false(blocks_lost_track());
}

static void it_agrees_with_an_array_however_close_the_blocks_lie(void **state)
{
    (void)state;
    const uintptr_t spacings[] = {8, 16, 48, 256, 4096, 4104, 1 << 18};
    /* Across a border at every level of the tree. */
    for (size_t i = 0; i < COUNT_OF(spacings); i++)
        churn(((uintptr_t)1 << 46) - PLACES / 2 * spacings[i], spacings[i]);
}

/* Returns NULL if every block came back. The threads' blocks share their pages. */
static void *add_and_remove(void *number)
{
    enum { HELD = 500 };
    struct block held[HELD] = {{0}}, found;
    for (uint64_t step = 0; step < THREAD_STEPS + HELD; step++) {
        struct block *block = &held[step % HELD];
        if (block->address && (!blocks_remove(block->address, &found) ||
                               found.serial != block->serial || found.site != block->site))
            return expected;
        *block =
            some_block(0x7f0000000000 + (step % 7001 * THREADS + (uintptr_t)number) * 16, step);
        if (step < THREAD_STEPS)
            blocks_add(block);
    }
    return NULL;
}

static void threads_lose_no_block(void **state)
{
    (void)state;
    pthread_t threads[THREADS];
    for (uintptr_t i = 1; i < THREADS; i++)
        assert_int_equal(pthread_create(&threads[i], NULL, add_and_remove, (void *)i), 0);
    void *failure = add_and_remove(NULL);
    assert_null(failure);
    for (size_t i = 1; i < THREADS; i++) {
        pthread_join(threads[i], &failure);
        assert_null(failure);
    }
    check_list(0);
}

static void an_address_that_it_cannot_hold_is_reported(void **state)
{
    (void)state;
    struct block block = {.address = (uintptr_t)1 << 56, .size = 8};
    assert_false(blocks_lost_track());
    blocks_add(&block);
    assert_true(blocks_lost_track());
    assert_false(blocks_find(block.address, &block));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(it_agrees_with_an_array_however_close_the_blocks_lie),
        cmocka_unit_test(threads_lose_no_block),
        cmocka_unit_test(an_address_that_it_cannot_hold_is_reported),
    };
    biased_favour_this_thread();
    return cmocka_run_group_tests(tests, NULL, NULL);
}
