#pragma once

#include "base/error.h"
#include "base/export.h"
#include "tests/unit/unit.h"

#include <string.h>

/* An input and words that its error must hold. */
struct refusal {
    const char *text, *reason;
};

static inline void assert_refused(bool accepted, const struct error *error, struct refusal refusal)
{
    if (accepted)
        fail_msg("'%s' was accepted", refusal.text);
    if (!strstr(error->text, refusal.reason))
        fail_msg("'%s' gave \"%s\", without \"%s\"", refusal.text, error->text, refusal.reason);
}
