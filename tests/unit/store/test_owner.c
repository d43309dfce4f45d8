#include "base/clock.h"
#include "store/owner.h"
#include "tests/unit/store/scratch.h"
#include "tests/unit/unit.h"

#include <signal.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

static struct folder make_folder(void **state)
{
    struct folder folder;
    assert_true(folder_make(&folder, *state, problem_name_of("solver", 1, 2), NULL));
    return folder;
}

static void of_two_claims_one_wins_and_a_successor_fences_it(void **state)
{
    struct folder folder = make_folder(state);
    struct ownership first;
    struct ownership second;
    uint32_t generation;
    assert_false(owner_is_running(&folder, 0, &generation));
    assert_int_equal(owner_claim(&first, &folder, generation, 1, NULL), CLAIM_WON);
    assert_int_equal(owner_claim(&second, &folder, generation, 1, NULL), CLAIM_LOST);
    assert_true(owner_is_running(&folder, 0, &generation) && owner_still_holds(&first));
    assert_int_equal(owner_claim(&second, &folder, generation, 1, NULL), CLAIM_WON);
    assert_false(owner_still_holds(&first));
    owner_release(&first);
    assert_int_equal(owner_claim(&first, &folder, 0, 1, NULL), CLAIM_LOST);
    assert_true(owner_still_holds(&second));
    owner_release(&second);
    assert_false(owner_is_running(&folder, 0, &generation));
    folder_close(&folder);
}

static void an_owner_that_lingers_is_waited_for(void **state)
{
    struct folder folder = make_folder(state);
    pid_t child = fork();
    if (child == 0) {
        struct ownership ownership;
        owner_claim(&ownership, &folder, 0, 2, NULL);
        raise(SIGSTOP);
        sleep_seconds(0.2);
        raise(SIGKILL);
    }
    uint32_t generation;
    waitpid(child, NULL, WUNTRACED);
    assert_true(owner_is_running(&folder, 0, &generation));
    kill(child, SIGCONT);
    assert_false(owner_is_running(&folder, clock_seconds() + 60, &generation));
    assert_int_equal(generation, 1);
    waitpid(child, NULL, 0);
    folder_close(&folder);
}

static void an_owner_on_another_host_is_judged_by_its_beat(void **state)
{
    struct folder folder = make_folder(state);
    struct ownership ownership;
    uint32_t generation;
    assert_int_equal(owner_claim(&ownership, &folder, 0, 1, NULL), CLAIM_WON);
    assert_true(file_write(ownership.file, "far away", 8, 0, NULL));
    assert_true(owner_is_running(&folder, 0, &generation));
    owner_release(&ownership);

    /* One that has just died is watched; one long dead is not. */
    assert_int_equal(mknodat(folder.descriptor, "owner.5", S_IFREG | 0600, 0), 0);
    double start = clock_seconds();
    assert_false(owner_is_running(&folder, 0, &generation));
    assert_true(clock_seconds() - start > 3 && generation == 5);
    assert_int_equal(
        utimensat(folder.descriptor, "owner.5", (struct timespec[2]){{1, 0}, {1, 0}}, 0), 0);
    start = clock_seconds();
    assert_false(owner_is_running(&folder, 0, &generation));
    assert_true(clock_seconds() - start < 3);
    folder_close(&folder);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        scratch_test(of_two_claims_one_wins_and_a_successor_fences_it),
        scratch_test(an_owner_that_lingers_is_waited_for),
        scratch_test(an_owner_on_another_host_is_judged_by_its_beat),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
