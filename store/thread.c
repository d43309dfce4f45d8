#include "store/thread.h"

#include <errno.h>
#include <signal.h>
#include <time.h>

bool quiet_thread_start(pthread_t *thread, void *(*run)(void *), void *argument)
{
    sigset_t all;
    sigset_t before;
    sigfillset(&all);
    pthread_sigmask(SIG_SETMASK, &all, &before);
    bool started = pthread_create(thread, NULL, run, argument) == 0;
    pthread_sigmask(SIG_SETMASK, &before, NULL);
    return started;
}

static void *keep_ticking(void *argument)
{
    struct ticker *ticker = argument;
    for (;;) {
        struct timespec next;
        clock_gettime(CLOCK_REALTIME, &next);
        next.tv_sec++;
        if (sem_timedwait(&ticker->stop, &next) == 0)
            return NULL;
        if (errno == ETIMEDOUT)
            ticker->tick(ticker->argument);
    }
}

void ticker_start(struct ticker *ticker, void (*tick)(void *argument), void *argument)
{
    *ticker = (struct ticker){.tick = tick, .argument = argument};
    ticker->running = sem_init(&ticker->stop, 0, 0) == 0 &&
                      quiet_thread_start(&ticker->thread, keep_ticking, ticker);
}

void ticker_stop(struct ticker *ticker)
{
    if (!ticker->running)
        return;
    sem_post(&ticker->stop);
    pthread_join(ticker->thread, NULL);
    sem_destroy(&ticker->stop);
    ticker->running = false;
}
