#include "base/biased_lock.h"

#include <errno.h>
#include <linux/membarrier.h>
#include <sys/syscall.h>
#include <unistd.h>

/* So that the system calls cost about a nanosecond a turn at worst. */
enum { STREAK_TO_BIAS = 4096 };

THREAD_LOCAL bool biased_is_favourite;

static bool membarrier(int command)
{
    int saved_errno = errno;
    bool done = syscall(SYS_membarrier, command, 0, 0) == 0;
    errno = saved_errno;
    return done;
}

void biased_favour_this_thread(void)
{
    biased_is_favourite = membarrier(MEMBARRIER_CMD_REGISTER_PRIVATE_EXPEDITED);
}

static void end_bias(struct biased_lock *lock)
{
    lock->biased = false;
    /* A filter may forbid the call by now. No store stays in a processor's buffer for so long. */
    if (!membarrier(MEMBARRIER_CMD_PRIVATE_EXPEDITED))
        usleep(20000);
    while (lock->favourite_inside)
        sched_yield();
}

void biased_lock_fully(struct biased_lock *lock)
{
    spin_lock(&lock->shared);
    lock->streak = biased_is_favourite ? lock->streak + 1 : 0;
    if (lock->streak == STREAK_TO_BIAS)
        lock->biased = true;
    else if (!biased_is_favourite && lock->biased)
        end_bias(lock);
}
