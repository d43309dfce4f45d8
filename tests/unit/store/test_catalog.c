#include "store/catalog.h"
#include "store/owner.h"
#include "tests/unit/store/sample.h"
#include "tests/unit/store/scratch.h"
#include "tests/unit/unit.h"

#include <unistd.h>

/* Rank 0's files of a checkpoint that `ranks` were to write. */
static void write_checkpoint(const char *directory, uint64_t sequence, int ranks, unsigned levels)
{
    struct problem_name name = problem_name_of("solver", 1, sample_stamp.problem);
    struct stamp stamp = sample_stamp;
    stamp.id.sequence = sequence;
    struct manifest manifest = {ranks, levels, 1e9, ""};
    snprintf(manifest.local_directory, sizeof manifest.local_directory, "%s", directory);
    struct part part = sample_part(50);
    struct bytes images[2];
    assert_true(manifest_encode(&manifest, &part.label, stamp.problem, stamp.id, &images[0], NULL));
    assert_true(format_encode(&stamp, &part, &images[1], NULL));
    for (int is_part = 0; is_part < 2; is_part++) {
        struct folder folder;
        bool on_node = is_part && levels == AT_LOCAL;
        struct file_name file = file_name_of(stamp.id, is_part ? FILE_PART : FILE_MANIFEST, 0);
        assert_true(
            folder_make(&folder, directory, on_node ? problem_name_on_node(name) : name, NULL));
        assert_true(folder_write(&folder, &file, &images[is_part], NULL, NULL, NULL));
        folder_close(&folder);
        bytes_free(&images[is_part]);
    }
}

static void states_sizes_and_parts_are_listed(void **state)
{
    write_checkpoint(*state, 1, 1, AT_SHARED);
    write_checkpoint(*state, 2, 2, AT_SHARED);
    write_checkpoint(*state, 3, 2, AT_LOCAL);
    write_checkpoint(*state, 4, 1, AT_LOCAL);
    struct catalog catalog;
    assert_true(catalog_read(&catalog, *state, NULL));
    assert_int_equal(catalog.problem_count, 1);
    const struct catalog_problem *problem = catalog.problems;
    assert_int_equal(problem->checkpoint_count, 4);
    const char *states[] = {"complete", "on nodes", "incomplete", "complete"};
    struct bytes image = sample_image(50);
    for (size_t i = 0; i < 4; i++) {
        const struct catalog_checkpoint *checkpoint = &problem->checkpoints[i];
        assert_string_equal(checkpoint_state_name(checkpoint->state), states[i]);
        assert_int_equal(checkpoint->label.iteration, 120);
        assert_int_equal(checkpoint->node_bytes, i < 2 ? image.size : 0);
        assert_int_equal(catalog_verify(problem, checkpoint, NULL), i == 0 || i == 3);
    }
    struct part part;
    struct error error;
    assert_true(catalog_read_part(problem, problem->checkpoints, 0, &part, NULL));
    assert_int_equal(part_find(&part, SECTION_VECTOR, "x")->data.size, 50);
    part_free(&part);
    assert_false(catalog_read_part(problem, problem->checkpoints, 1, &part, &error));
    assert_non_null(strstr(error.text, "no rank 1"));
    bytes_free(&image);
    catalog_free(&catalog);
}

static void a_problem_is_removed_unless_its_job_runs(void **state)
{
    write_checkpoint(*state, 1, 1, AT_SHARED);
    write_checkpoint(*state, 2, 1, AT_LOCAL);
    struct catalog before;
    struct catalog during;
    struct folder folder;
    struct ownership ownership;
    assert_true(catalog_read(&before, *state, NULL));
    assert_true(folder_open(&folder, *state, before.problems->name, NULL));
    assert_int_equal(owner_claim(&ownership, &folder, 0, 1, NULL), CLAIM_WON);
    assert_true(catalog_read(&during, *state, NULL));
    assert_true(during.problems->running);
    assert_false(catalog_remove(during.problems, NULL));
    assert_false(catalog_remove(before.problems, NULL));
    owner_release(&ownership);
    folder_close(&folder);

    assert_true(catalog_remove(before.problems, NULL));
    struct bytes left = {0};
    assert_true(directory_list(*state, &left, NULL) && left.size == 0);
    assert_false(folder_open(&folder, *state, problem_name_on_node(before.problems->name), NULL));
    catalog_free(&before);
    catalog_free(&during);
}

static void a_missing_directory_is_named(void **state)
{
    assert_int_equal(chdir(*state), 0);
    struct catalog catalog;
    struct error error;
    assert_false(catalog_read(&catalog, "nowhere", &error));
    assert_string_equal(error.text, "cannot list nowhere: No such file or directory");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        scratch_test(states_sizes_and_parts_are_listed),
        scratch_test(a_problem_is_removed_unless_its_job_runs),
        scratch_test(a_missing_directory_is_named),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
