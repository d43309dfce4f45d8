#pragma once

#include <stddef.h>
#include <stdint.h>

enum fuzz_target {
    FUZZ_PART,
    FUZZ_PARITY,
    FUZZ_OWN_FILE,
    FUZZ_ONE_FILE,
    FUZZ_MANIFEST,
    FUZZ_TARGET_COUNT
};

/* How many inputs each reader took for sound. */
extern unsigned long fuzz_accepted[FUZZ_TARGET_COUNT];

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);
