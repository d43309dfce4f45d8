#include "base/biased_lock.h"
#include "tests/unit/unit.h"

#include <pthread.h>
#include <unistd.h>

enum { INTRUDERS = 2, INTRUSIONS = 300 };

static struct biased_lock lock;
static volatile unsigned long turns;
static atomic_int intruders_left = INTRUDERS, intruded;

static void take_turn(void)
{
    biased_lock(&lock);
    unsigned long before = turns;
    for (volatile int pause = 0; pause < 20; pause++)
        continue;
    turns = before + 1;
    biased_unlock(&lock);
}

static void *intrude(void *unused)
{
    for (int i = 0; i < INTRUSIONS; i++) {
        usleep(500);
        take_turn();
    }
    intruders_left--;
    return unused;
}

static void no_turn_is_lost_while_the_bias_comes_and_goes(void **state)
{
    (void)state;
    pthread_t threads[INTRUDERS];
    unsigned long own = 0;
    for (int i = 0; i < INTRUDERS; i++)
        assert_int_equal(pthread_create(&threads[i], NULL, intrude, NULL), 0);
    for (; intruders_left > 0; own++)
        take_turn();
    for (int i = 0; i < INTRUDERS; i++)
        pthread_join(threads[i], NULL);
    assert_int_equal(turns, own + (unsigned long)INTRUDERS * INTRUSIONS);
}

static void *enter_once(void *unused)
{
    take_turn();
    intruded = true;
    return unused;
}

static void another_thread_waits_for_the_favourite_and_ends_the_bias(void **state)
{
    (void)state;
    if (!biased_is_favourite)
        skip();
    for (int i = 0; i < 10000; i++)
        take_turn();
    biased_lock(&lock);
    assert_int_equal(lock.shared, 0);
    pthread_t thread;
    assert_int_equal(pthread_create(&thread, NULL, enter_once, NULL), 0);
    while (lock.biased)
        sched_yield();
    usleep(20000);
    assert_false(intruded);
    biased_unlock(&lock);
    pthread_join(thread, NULL);
    assert_true(intruded);
    assert_false(lock.biased);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(no_turn_is_lost_while_the_bias_comes_and_goes),
        cmocka_unit_test(another_thread_waits_for_the_favourite_and_ends_the_bias),
    };
    biased_favour_this_thread();
    return cmocka_run_group_tests(tests, NULL, NULL);
}
