/* For sections of a few instructions on paths as hot as malloc. Zero is unlocked. */
#pragma once

#include <sched.h>
#include <stdatomic.h>

typedef atomic_int spinlock;

static inline void spin_lock(spinlock *lock)
{
    while (atomic_exchange_explicit(lock, 1, memory_order_acquire))
        sched_yield();
}

static inline void spin_unlock(spinlock *lock)
{
    atomic_store_explicit(lock, 0, memory_order_release);
}
