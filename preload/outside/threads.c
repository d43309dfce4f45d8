#include "preload/outside/threads.h"

#include "base/export.h"
#include "base/interpose.h"
#include "base/spinlock.h"
#include "base/table.h"
#include "preload/memory/heap.h"

#include <errno.h>
#include <pthread.h>
#include <stdlib.h>
#include <threads.h>

struct launch {
    void *(*run)(void *);
    int (*run_c11)(void *);
    void *argument;
};

static atomic_int running;
static bool ran_at_baseline;
static spinlock lock;
static struct table joinable; /* started since the baseline; by pthread_t */
static atomic_size_t joinable_count;

static void set_joinable(pthread_t thread, bool is_joinable)
{
    if (!is_joinable && !joinable_count)
        return;
    spin_lock(&lock);
    struct table_entry *entry =
        is_joinable ? table_insert(&joinable, thread) : table_find(&joinable, thread);
    if (entry && !is_joinable)
        table_remove(&joinable, entry);
    joinable_count = joinable.count;
    spin_unlock(&lock);
}

static void note_end(void *unused)
{
    (void)unused;
    running--;
}

static void *run_counted(void *context)
{
    struct launch launch = *(struct launch *)context;
    void *result;
    free(context);
    pthread_cleanup_push(note_end, NULL);
    result = launch.run ? launch.run(launch.argument)
                        : (void *)(intptr_t)launch.run_c11(launch.argument);
    pthread_cleanup_pop(true);
    return result;
}

static int start(pthread_t *thread, const pthread_attr_t *attributes, struct launch launch)
{
    struct launch *copy = malloc(sizeof *copy);
    int state = PTHREAD_CREATE_JOINABLE;
    if (!copy)
        return EAGAIN;
    *copy = launch;
    if (attributes)
        pthread_attr_getdetachstate(attributes, &state);
    running++;
    int status = NEXT(pthread_create)(thread, attributes, run_counted, copy);
    if (status != 0) {
        running--;
        free(copy);
    } else if (state == PTHREAD_CREATE_JOINABLE) {
        set_joinable(*thread, true);
    }
    return status;
}

EXPORT int pthread_create(pthread_t *thread, const pthread_attr_t *attributes, void *(*run)(void *),
                          void *argument)
{
    if (!heap_caller_is_program(CALLER))
        return NEXT(pthread_create)(thread, attributes, run, argument);
    return start(thread, attributes, (struct launch){run, NULL, argument});
}

EXPORT int thrd_create(thrd_t *thread, thrd_start_t run, void *argument)
{
    if (!heap_caller_is_program(CALLER))
        return NEXT(thrd_create)(thread, run, argument);
    int status = start(thread, NULL, (struct launch){NULL, run, argument});
    return status == 0 ? thrd_success : status == ENOMEM ? thrd_nomem : thrd_error;
}

/* Before the call, after which a new thread may take the same pthread_t. */
#define DEFINE_RELEASE(name, parameters, ...)                                                      \
    EXPORT int name parameters                                                                     \
    {                                                                                              \
        set_joinable(thread, false);                                                               \
        return NEXT(name)(__VA_ARGS__);                                                            \
    }

DEFINE_RELEASE(pthread_join, (pthread_t thread, void **result), thread, result)
DEFINE_RELEASE(pthread_detach, (pthread_t thread), thread)
DEFINE_RELEASE(thrd_join, (thrd_t thread, int *result), thread, result)
DEFINE_RELEASE(thrd_detach, (thrd_t thread), thread)

enum obstacle threads_obstacle(void)
{
    if (running > 0)
        return OBSTACLE_THREADS;
    return ran_at_baseline || joinable_count > 0 ? OBSTACLE_NEW_THREAD : OBSTACLE_NONE;
}

void threads_take_baseline(void)
{
    ran_at_baseline = running > 0;
    spin_lock(&lock);
    table_free(&joinable);
    joinable_count = 0;
    spin_unlock(&lock);
}
