#include "codec/team.h"

#include <pthread.h>
#include <signal.h>

struct team {
    const struct jobs *jobs;
    const struct kernels *kernels;
    struct bytes *out;
    pthread_mutex_t lock;
    pthread_cond_t turn;
    size_t started, finished;
    bool failed;
};

/* A result waits for its turn, so no thread holds more than one. */
static void work(struct team *team, struct coder *coder)
{
    struct bytes result = {0};
    pthread_mutex_lock(&team->lock);
    while (team->started < team->jobs->count && !team->failed) {
        size_t index = team->started++;
        pthread_mutex_unlock(&team->lock);
        result.size = 0;
        bool done = team->jobs->run(team->jobs->context, index, coder, &result);
        pthread_mutex_lock(&team->lock);
        while (team->finished != index)
            pthread_cond_wait(&team->turn, &team->lock);
        bytes_put(team->out, result.data, result.size);
        team->failed |= !done || team->out->failed;
        team->finished++;
        pthread_cond_broadcast(&team->turn);
    }
    pthread_mutex_unlock(&team->lock);
    bytes_free(&result);
}

static void *help(void *argument)
{
    struct team *team = argument;
    struct coder coder = {.kernels = team->kernels};
    work(team, &coder);
    coder_free(&coder);
    return NULL;
}

bool team_run(const struct jobs *jobs, int threads, struct coder *coder, struct bytes *out)
{
    size_t wanted =
        smaller(smaller(threads > 1 ? (size_t)threads : 1, TEAM_MAX_THREADS), jobs->count);
    if (wanted <= 1) {
        for (size_t index = 0; index < jobs->count; index++)
            if (!jobs->run(jobs->context, index, coder, out))
                return false;
        return true;
    }
    struct team team = {.jobs = jobs,
                        .kernels = coder->kernels,
                        .out = out,
                        .lock = PTHREAD_MUTEX_INITIALIZER,
                        .turn = PTHREAD_COND_INITIALIZER};
    pthread_t helpers[TEAM_MAX_THREADS];
    size_t count = 0;
    sigset_t all, before;
    sigfillset(&all);
    pthread_sigmask(SIG_SETMASK, &all, &before);
    while (count + 1 < wanted && pthread_create(&helpers[count], NULL, help, &team) == 0)
        count++;
    pthread_sigmask(SIG_SETMASK, &before, NULL);
    work(&team, coder);
    while (count > 0)
        pthread_join(helpers[--count], NULL);
    return !team.failed;
}
