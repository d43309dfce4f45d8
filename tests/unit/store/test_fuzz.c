/* A short, seeded run of the fuzzer's targets on mutations of sound files. Given a folder, it
 * writes those files there instead, as a corpus for libFuzzer. */
#include "base/hash.h"
#include "store/image.h"
#include "store/options.h"
#include "store/stripe.h"
#include "tests/fuzz/store_reader.h"
#include "tests/unit/store/sample.h"
#include "tests/unit/unit.h"

#include <stdio.h>
#include <string.h>

enum { ROUNDS = 4000 };

static struct bytes sound_file(enum fuzz_target target)
{
    struct bytes file = {0};
    if (target == FUZZ_MANIFEST) {
        bytes_put_u32(&file, 2);
        bytes_put_u8(&file, AT_LOCAL | AT_SHARED);
        bytes_put_f64(&file, 1e9);
        bytes_put_string(&file, "local");
    } else if (target == FUZZ_PARITY) {
        struct part part = {0};
        lane_put(&(struct lane){3, {0, -1, 2}, {4, 0, 3}}, &part.label.identity);
        bytes_put_u64(&file, 1);
        part_add(&part, SECTION_STATE, "parity", file.size, &file);
        format_encode(&sample_stamp, &part, &file, NULL);
    } else {
        struct bytes image = sample_image(target == FUZZ_PART ? 300 : 20);
        if (target == FUZZ_ONE_FILE)
            file = index_encode((uint64_t[]){INDEX_HEADER_SIZE + INDEX_ENTRY_SIZE, image.size}, 1);
        bytes_put(&file, image.data, image.size);
        bytes_free(&image);
    }
    return file;
}

static struct bytes sound_input(enum fuzz_target target)
{
    struct bytes file = sound_file(target);
    struct bytes input = {0};
    bytes_put_u8(&input, (uint8_t)target);
    bytes_put(&input, file.data, file.size);
    bytes_free(&file);
    return input;
}

static void mutate(struct bytes *input, uint64_t random)
{
    size_t at = 1 + (random >> 32) % (input->size - 1);
    size_t run = input->size - at < 8 ? input->size - at : 8;
    switch (random % 8) {
    case 0:
        input->size = at + 1;
        break;
    case 1:
    case 2:
        memset(input->data + at, random % 8 == 1 ? 0 : 0xff, run);
        break;
    case 3:
        input->data[at]++;
        break;
    default:
        input->data[at] = (uint8_t)(random >> 8);
    }
}

static void mutations_are_read_or_refused(void **state)
{
    (void)state;
    for (enum fuzz_target target = 0; target < FUZZ_TARGET_COUNT; target++) {
        for (uint64_t round = 0; round < ROUNDS; round++) {
            struct bytes input = sound_input(target);
            for (uint64_t i = 0; i < round % 4; i++)
                mutate(&input, hash_mix(round, i));
            LLVMFuzzerTestOneInput(input.data, input.size);
            bytes_free(&input);
        }
        /* A quarter were left sound. */
        assert_in_range(fuzz_accepted[target], ROUNDS / 4, ROUNDS * 3 / 4);
    }
}

static int write_corpus(const char *folder)
{
    for (enum fuzz_target target = 0; target < FUZZ_TARGET_COUNT; target++) {
        char path[PATH_SIZE];
        snprintf(path, sizeof path, "%s/sound-%d", folder, target);
        FILE *file = fopen(path, "we");
        if (!file) {
            perror(path);
            return 1;
        }
        struct bytes input = sound_input(target);
        fwrite(input.data, 1, input.size, file);
        fclose(file);
        bytes_free(&input);
    }
    return 0;
}

int main(int count, char **arguments)
{
    const struct CMUnitTest tests[] = {cmocka_unit_test(mutations_are_read_or_refused)};
    return count > 1 ? write_corpus(arguments[1]) : cmocka_run_group_tests(tests, NULL, NULL);
}
