/* A spinlock that one favoured thread takes with no atomic instruction while it has it to itself.
 * Any other thread first ends that with a system call; the bias returns after a quiet spell.
 * Zero is unlocked. */
#pragma once

#include "base/export.h"
#include "base/spinlock.h"

#include <stdbool.h>

struct biased_lock {
    atomic_bool biased, favourite_inside;
    spinlock shared;
    unsigned streak; /* of the favourite's turns at `shared` */
};

extern THREAD_LOCAL bool biased_is_favourite;

/* Once in a process, best before it has a second thread. Does nothing if the kernel cannot. */
void biased_favour_this_thread(void);

/* As biased_lock, but so that no thread waits within the lock: a child of fork can unlock it. */
void biased_lock_fully(struct biased_lock *lock);

static inline void biased_lock(struct biased_lock *lock)
{
    if (biased_is_favourite) {
        atomic_store_explicit(&lock->favourite_inside, true, memory_order_relaxed);
        /* The other side's membarrier makes this a full fence whenever it matters. */
        atomic_signal_fence(memory_order_seq_cst);
        if (atomic_load_explicit(&lock->biased, memory_order_acquire))
            return;
        atomic_store_explicit(&lock->favourite_inside, false, memory_order_release);
    }
    biased_lock_fully(lock);
}

static inline void biased_unlock(struct biased_lock *lock)
{
    if (biased_is_favourite && atomic_load_explicit(&lock->favourite_inside, memory_order_relaxed))
        atomic_store_explicit(&lock->favourite_inside, false, memory_order_release);
    else
        spin_unlock(&lock->shared);
}
