#include "tests/unit/store/sample.h"
#include "tests/unit/unit.h"

#include <string.h>

static void parts_come_back(void **state)
{
    (void)state;
    /* Empty, copied out of the image, and left in it. */
    const size_t sizes[] = {0, 20, 9 << 20};
    for (size_t i = 0; i < 3; i++) {
        struct bytes image = sample_image(sizes[i]);
        struct part written = sample_part(sizes[i]);
        struct part read;
        assert_true(format_verify(&image, &sample_stamp, NULL));
        assert_true(format_decode(&image, &read, NULL));
        assert_int_equal(read.label.iteration, 120);
        assert_int_equal(read.label.epoch, 2);
        assert_int_equal(read.label.mode, RESUME_RESTART);
        assert_string_equal(read.label.identity.data, "\4who");
        assert_int_equal(read.section_count, written.section_count);
        for (size_t j = 0; j < written.section_count; j++) {
            const struct section *wanted = &written.sections[j];
            const struct section *found = part_find(&read, wanted->kind, wanted->name);
            assert_int_equal(found->raw_size, wanted->raw_size);
            assert_int_equal(found->data.size, wanted->data.size);
            assert_memory_equal(found->data.data, wanted->data.data, wanted->data.size);
        }
        assert_null(part_find(&read, SECTION_STATE, "x"));
        part_free(&written);
        part_free(&read);
    }
}

static void every_flipped_bit_is_found(void **state)
{
    (void)state;
    struct bytes image = sample_image(100);
    for (size_t bit = 0; bit < 8 * image.size; bit++) {
        image.data[bit / 8] ^= 1 << bit % 8;
        assert_false(format_verify(&image, &sample_stamp, NULL));
        image.data[bit / 8] ^= 1 << bit % 8;
    }
    bytes_free(&image);
}

static void every_cut_is_found(void **state)
{
    (void)state;
    struct bytes image = sample_image(100);
    while (image.size-- > 0) {
        struct error error;
        assert_false(format_verify(&image, &sample_stamp, &error));
        assert_non_null(strstr(error.text, "cut short"));
    }
    bytes_free(&image);
}

static void each_field_of_the_stamp_counts(void **state)
{
    (void)state;
    struct bytes image = sample_image(1);
    const struct stamp others[] = {{8, {3, 0xabc}, FILE_PART, 0},
                                   {7, {4, 0xabc}, FILE_PART, 0},
                                   {7, {3, 0xabd}, FILE_PART, 0},
                                   {7, {3, 0xabc}, FILE_PARITY, 0},
                                   {7, {3, 0xabc}, FILE_PART, 1}};
    for (size_t i = 0; i < 5; i++)
        assert_false(format_verify(&image, &others[i], NULL));
    bytes_free(&image);
}

static void a_later_version_is_named(void **state)
{
    (void)state;
    struct bytes image = sample_image(1);
    struct error error;
    image.data[8] = 9;
    assert_false(format_verify(&image, &sample_stamp, &error));
    assert_non_null(strstr(error.text, "version 9"));
    bytes_free(&image);
}

static void a_part_that_ran_out_of_memory_is_not_encoded(void **state)
{
    (void)state;
    struct part part = sample_part(1);
    struct bytes image;
    part_add(&part, SECTION_VECTOR, "y", 8, &(struct bytes){.failed = true});
    assert_false(format_encode(&sample_stamp, &part, &image, NULL));
}

static void names_parse_only_as_they_are_written(void **state)
{
    (void)state;
    struct file_name parsed;
    for (enum file_kind kind = FILE_MANIFEST; kind <= FILE_OWNER; kind++) {
        struct file_name name = file_name_of((struct checkpoint_id){1234567, 5}, kind, UINT32_MAX);
        assert_true(file_name_parse(name.text, &parsed));
        assert_true(parsed.kind == kind && parsed.number == name.number && !parsed.temporary);
    }
    assert_true(file_name_parse("000001-00000000000000ff.part.12.tmp", &parsed));
    assert_true(parsed.temporary && parsed.number == 12 && parsed.id.launch == 0xff);
    assert_true(file_name_parse("000001-00000000000000ff.all.tmp.locktest.0", &parsed));
    const char *foreign[] = {"",
                             ".",
                             "owner",
                             "owner.01",
                             "1-ff.all",
                             "000001-00000000000000ff.part.1.bak",
                             "000001-00000000000000ff.part.-1",
                             "000001-00000000000000ff.allx",
                             "000001-00000000000000ff.all.tmp~"};
    for (size_t i = 0; i < sizeof foreign / sizeof *foreign; i++)
        assert_false(file_name_parse(foreign[i], &parsed));
}

static void a_programs_name_cannot_leave_the_directory(void **state)
{
    (void)state;
    struct problem_name parsed;
    struct problem_name name = problem_name_of("/bin/..\n$x-1.0", 1, 2);
    assert_string_equal(name.text, "_.__x-1.0-0000000000000001-0000000000000002");
    assert_true(problem_name_parse(name.text, &parsed));
    assert_true(parsed.launch_key == 1 && parsed.problem == 2);
    assert_false(problem_name_parse(problem_name_on_node(name).text, &parsed));
    char long_name[300] = "";
    memset(long_name, 'a', sizeof long_name - 1);
    assert_true(problem_name_parse(problem_name_of(long_name, 1, 2).text, &parsed));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(parts_come_back),
        cmocka_unit_test(every_flipped_bit_is_found),
        cmocka_unit_test(every_cut_is_found),
        cmocka_unit_test(each_field_of_the_stamp_counts),
        cmocka_unit_test(a_later_version_is_named),
        cmocka_unit_test(a_part_that_ran_out_of_memory_is_not_encoded),
        cmocka_unit_test(names_parse_only_as_they_are_written),
        cmocka_unit_test(a_programs_name_cannot_leave_the_directory),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
