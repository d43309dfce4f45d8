/* The definition of a function that libtlc's own one hides. */
#pragma once

#include <dlfcn.h>

#define NEXT_NAMED(type, name)                                                                     \
    __extension__({                                                                                \
        static void *next_cache;                                                                   \
        void *next_known = __atomic_load_n(&next_cache, __ATOMIC_RELAXED);                         \
        if (!next_known)                                                                           \
            __atomic_store_n(&next_cache, next_known = dlsym(RTLD_NEXT, name), __ATOMIC_RELAXED);  \
        (type) next_known;                                                                         \
    })

#define NEXT(function) NEXT_NAMED(__typeof__(&(function)), #function)
