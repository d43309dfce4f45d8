#include "preload/program/breakpoint.h"
#include "preload/program/signals.h"
#include "tests/unit/unit.h"

#include <errno.h>
#include <pthread.h>
#include <stdatomic.h>
#include <sys/wait.h>
#include <unistd.h>

static atomic_int heard, handled, hits, bodies, bodies_at_hit;
static atomic_bool keep_signal;

static bool listener(int number, siginfo_t *info, void *context)
{
    (void)context;
    heard += info->si_signo == number;
    return keep_signal;
}

static void handler(int number)
{
    (void)number;
    handled++;
}

static void informed_handler(int number, siginfo_t *info, void *context)
{
    sigset_t mask;
    pthread_sigmask(SIG_BLOCK, NULL, &mask);
    handled += info->si_signo == number && context && sigismember(&mask, SIGUSR2) &&
               sigismember(&mask, number);
}

static int reset(void **state)
{
    (void)state;
    breakpoints_clear();
    signals_release();
    signal(SIGUSR1, SIG_DFL);
    signal(SIGTRAP, SIG_DFL);
    heard = handled = hits = bodies = 0;
    keep_signal = true;
    return 0;
}

/* The exit status of a child that runs `body`, or minus the signal that ended it. */
static int in_child(int (*body)(void))
{
    pid_t child = fork();
    if (child == 0)
        _exit(body());
    int status;
    assert_int_equal(waitpid(child, &status, 0), child);
    return WIFSIGNALED(status) ? -WTERMSIG(status) : WEXITSTATUS(status);
}

static void the_program_sees_only_its_own_dispositions(void **state)
{
    (void)state;
    signal(SIGUSR1, SIG_IGN);
    signals_claim(SIGUSR1, listener);
    assert_false(signals_program_handles(SIGUSR1));
    assert_ptr_equal(signal(SIGUSR1, handler), SIG_IGN);
    assert_true(signals_program_handles(SIGUSR1));
    raise(SIGUSR1);
    assert_true(heard == 1 && handled == 0);
    signals_deliver(SIGUSR1);
    assert_true(heard == 1 && handled == 1);
    keep_signal = false;
    raise(SIGUSR1);
    assert_true(heard == 2 && handled == 2);
    signals_release();
    raise(SIGUSR1);
    assert_true(heard == 2 && handled == 3);
}

static void a_handlers_flags_and_mask_hold(void **state)
{
    (void)state;
    signals_claim(SIGUSR1, listener);
    struct sigaction action = {.sa_sigaction = informed_handler, .sa_flags = SA_SIGINFO};
    sigaddset(&action.sa_mask, SIGUSR2);
    sigaction(SIGUSR1, &action, NULL);
    signals_deliver(SIGUSR1);
    assert_int_equal(handled, 1);
    sysv_signal(SIGUSR1, handler);
    signals_deliver(SIGUSR1);
    assert_int_equal(handled, 2);
    assert_false(signals_program_handles(SIGUSR1));
}

static int raise_unclaimed(void)
{
    return raise(SIGUSR1);
}

static int claim_then_deliver(void)
{
    signals_claim(SIGUSR1, listener);
    raise(SIGUSR1);
    if (heard == 1)
        signals_deliver(SIGUSR1);
    return 0;
}

static void default_actions_and_children(void **state)
{
    (void)state;
    assert_int_equal(in_child(claim_then_deliver), -SIGUSR1);
    signals_claim(SIGUSR1, listener);
    assert_int_equal(in_child(raise_unclaimed), -SIGUSR1);
}

static double halve(double value)
{
    bodies++;
    return value / 2;
}

static double (*volatile target)(double) = halve;

static void count_hit(void)
{
    bodies_at_hit = bodies;
    errno = EDOM;
    hits++;
}

static void set_breakpoint(void)
{
    const uintptr_t twice[] = {(uintptr_t)halve, (uintptr_t)halve};
    assert_true(breakpoints_set(twice, 2, count_hit, NULL));
}

static void a_breakpoint_fires_once_for_each_arming(void **state)
{
    (void)state;
    set_breakpoint();
    errno = 0;
    assert_true(target(3) == 1.5 && target(5) == 2.5);
    assert_true(hits == 1 && bodies_at_hit == 0 && errno == 0);
    breakpoints_arm();
    breakpoints_arm();
    target(1);
    assert_true(hits == 2 && bodies_at_hit == 2);
    breakpoints_arm();
    breakpoints_clear();
    breakpoints_arm();
    target(1);
    assert_int_equal(hits, 2);
    assert_false(breakpoints_set(&(uintptr_t){(uintptr_t)&hits}, 1, count_hit, NULL));
}

static void the_program_may_handle_or_block_sigtrap(void **state)
{
    (void)state;
    set_breakpoint();
    signal(SIGTRAP, handler);
    sigset_t all, mask;
    sigfillset(&all);
    sigprocmask(SIG_SETMASK, &all, &mask);
    target(1);
    sigprocmask(SIG_SETMASK, &mask, NULL);
    assert_true(hits == 1 && handled == 0);
    raise(SIGTRAP);
    assert_true(hits == 1 && handled == 1);
}

static int call_target(void)
{
    return target(4) == 2 ? hits : 9;
}

static void a_child_has_no_breakpoints(void **state)
{
    (void)state;
    set_breakpoint();
    assert_int_equal(in_child(call_target), 0);
    assert_int_equal(call_target(), 1);
}

enum { THREADS = 4, ROUNDS = 300 };
static pthread_barrier_t barrier;

static void *call_in_rounds(void *is_first)
{
    for (int round = 0; round < ROUNDS; round++) {
        if (is_first)
            breakpoints_arm();
        pthread_barrier_wait(&barrier);
        target(1);
        pthread_barrier_wait(&barrier);
    }
    return NULL;
}

static void one_of_many_threads_runs_the_callback(void **state)
{
    (void)state;
    set_breakpoint();
    pthread_t threads[THREADS];
    pthread_barrier_init(&barrier, NULL, THREADS);
    for (size_t i = 0; i < THREADS; i++)
        pthread_create(&threads[i], NULL, call_in_rounds, i ? NULL : threads);
    for (size_t i = 0; i < THREADS; i++)
        pthread_join(threads[i], NULL);
    assert_int_equal(hits, ROUNDS);
    assert_int_equal(bodies, ROUNDS * THREADS);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_setup(the_program_sees_only_its_own_dispositions, reset),
        cmocka_unit_test_setup(a_handlers_flags_and_mask_hold, reset),
        cmocka_unit_test_setup(default_actions_and_children, reset),
        cmocka_unit_test_setup(a_breakpoint_fires_once_for_each_arming, reset),
        cmocka_unit_test_setup(the_program_may_handle_or_block_sigtrap, reset),
        cmocka_unit_test_setup(a_child_has_no_breakpoints, reset),
        cmocka_unit_test_setup(one_of_many_threads_runs_the_callback, reset),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
