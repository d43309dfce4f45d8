#pragma once

#include <fenv.h>

/* The program may trap floating-point exceptions, or report at its end which were raised. */
#define WITH_OWN_ARITHMETIC(statement)                                                             \
    do {                                                                                           \
        fenv_t environment;                                                                        \
        feholdexcept(&environment);                                                                \
        statement;                                                                                 \
        fesetenv(&environment);                                                                    \
    } while (0)
