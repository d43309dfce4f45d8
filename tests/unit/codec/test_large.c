/* An array of more than 2 GiB. It takes little memory: all but its ends is one piece of shared
 * memory, mapped again and again. */
#include <sys/mman.h>
#include <unistd.h>

#include "tests/unit/codec/round_trip.h"

enum { PIECE = 128 * 128 * 128 * 8, PIECES = 130 };

#define SIZE ((size_t)PIECES * PIECE)

static uint8_t *piece_of(uint8_t *array, size_t piece)
{
    return array + piece * PIECE;
}

/* The first piece, and the two from 2 GiB on, have memory of their own. */
static bool is_private(size_t piece)
{
    return piece == 0 || piece >= 128;
}

static uint8_t *map_array(void)
{
    int shared = memfd_create("piece", MFD_CLOEXEC), access = PROT_READ | PROT_WRITE;
    assert_int_equal(ftruncate(shared, PIECE), 0);
    uint8_t *array = mmap(NULL, SIZE, access, MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
    assert_ptr_not_equal(array, MAP_FAILED);
    for (size_t piece = 0; piece < PIECES; piece++)
        if (!is_private(piece))
            assert_ptr_not_equal(mmap(piece_of(array, piece), PIECE, access,
                                      MAP_SHARED | MAP_FIXED | MAP_POPULATE, shared, 0),
                                 MAP_FAILED);
    close(shared);
    return array;
}

static void more_than_2_gib(void **state)
{
    (void)state;
#ifdef __SANITIZE_ADDRESS__
    skip(); /* it would take longer than all the other tests together */
#endif
    uint8_t *array = map_array();
    struct codec_request request = lossy(VALUE_F64, LIMIT_ABSOLUTE, 1e-6);
    request.shape = (struct shape){{128, 128, 128 * (size_t)PIECES}};
    double *smooth = smooth_grid((struct shape){{128, 128, 128}}, 0);
    for (size_t piece = 0; piece < PIECES; piece++) {
        if (is_private(piece)) {
            smooth[12345] = (double)piece;
            memcpy(piece_of(array, piece), smooth, PIECE);
        }
    }
    struct bytes out = {0};
    assert_true(codec_encode(&request, array, SIZE / sizeof(double), &out, NULL));
    for (size_t piece = 0; piece < PIECES; piece++)
        if (is_private(piece) || piece == 1)
            memset(piece_of(array, piece), 0xff, PIECE);
    assert_true(codec_decode(out.data, out.size, array, SIZE, NULL));
    for (size_t piece = 0; piece < PIECES; piece++) {
        smooth[12345] = (double)piece;
        if (is_private(piece))
            assert_int_equal(
                first_violation(&request, (uint8_t *)smooth, piece_of(array, piece), PIECE), PIECE);
    }
    memset(smooth, 0, PIECE);
    assert_int_equal(first_violation(&request, (uint8_t *)smooth, piece_of(array, 1), PIECE),
                     PIECE);
    bytes_free(&out);
    free(smooth);
    munmap(array, SIZE);
}

int main(void)
{
    const struct CMUnitTest tests[] = {cmocka_unit_test(more_than_2_gib)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
