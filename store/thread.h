/* libtlc's own threads. */
#pragma once

#include <pthread.h>
#include <semaphore.h>
#include <stdbool.h>

/* With every signal blocked, so that the program's handlers never run on it. */
bool quiet_thread_start(pthread_t *thread, void *(*run)(void *), void *argument);

/* A quiet thread that calls `tick` once a second. A stopped process misses its ticks. */
struct ticker {
    void (*tick)(void *argument);
    void *argument;
    bool running;
    pthread_t thread;
    sem_t stop;
};

/* If no thread can be had, it never ticks. */
void ticker_start(struct ticker *ticker, void (*tick)(void *argument), void *argument);
/* Harmless on a zeroed ticker. */
void ticker_stop(struct ticker *ticker);
