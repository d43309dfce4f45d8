/* Holds one thread's reads or writes to TLC_BANDWIDTH, and lets another thread call them off. */
#pragma once

#include <stdatomic.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

struct pace {
    double bandwidth; /* bytes a second; 0: no cap */
    double start;
    uint64_t bytes;
    atomic_bool abandoned;
};

void pace_begin(struct pace *pace, double bandwidth);

/* How many of `left` bytes to move in one go. `pace` may be NULL here and below: no cap. */
size_t pace_step(const struct pace *pace, size_t left);

/* Sleeps until `size` more bytes are within the cap. False if abandoned. */
bool pace_admit(struct pace *pace, size_t size);

void sleep_seconds(double seconds);
