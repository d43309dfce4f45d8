/* The definition that one of libtlc's hides, in a library that a plug-in host such as Python may
 * have loaded with local scope, where RTLD_NEXT does not look. */
#pragma once

#include "base/interpose.h"

/* As the module that holds the code at `caller` would have found it, or else any other module.
 * NULL if there is none. */
void *behind_find(const char *name, const void *caller);

#define BEHIND(function)                                                                           \
    __extension__({                                                                                \
        __typeof__(&(function)) behind_next = NEXT(function);                                      \
        behind_next                                                                                \
            ? behind_next                                                                          \
            : (__typeof__(&(function)))behind_find(#function, __builtin_return_address(0));        \
    })
