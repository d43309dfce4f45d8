/* Why a pass is no clean cut. Ranks agree on the highest one, so the lasting ones come last. */
#pragma once

#include <stdbool.h>

/* X(name, cured by a later baseline, lasting, reason) */
#define OBSTACLES(X)                                                                               \
    X(NONE, false, false, "nothing")                                                               \
    X(IN_FLIGHT, false, false, "a message is in flight at every pass of the loop")                 \
    X(SITE, false, false,                                                                          \
      "the loop calls MPI from inside an OpenMP region or a call-back, or from code that "         \
      "cannot be unwound")                                                                         \
    X(OTHER_FRAMES, true, false, "the loop has left the Fortran call at which it was first seen")  \
    X(NEW_FILE, true, false, "a file that was opened inside the loop stays open")                  \
    X(PIPE, true, false, "the loop reads standard input or a pipe")                                \
    X(NEW_THREAD, true, false, "the loop starts a thread that it joins in a later pass")           \
    X(NEW_OBJECT, true, false,                                                                     \
      "the loop makes an MPI object that cannot be made again, and keeps it")                      \
    X(NEW_LIBRARY, true, false, "the loop loads or unloads a library")                             \
    X(OUTSIDERS, true, false,                                                                      \
      "the loop's ranks use a communicator that includes ranks outside the loop")                  \
    X(MPI_FILE, false, false, "an MPI-IO file is open at every pass of the loop")                  \
    X(COMPRESSED_FILE, false, false, "a file is open through zlib at every pass of the loop")      \
    X(IN_TRANSFER, false, false, "the loop calls MPI from inside a Fortran READ or WRITE")         \
    X(OTHER_THREAD, false, false, "the loop's MPI calls are not made by the main thread")          \
    X(THREADS, false, true, "the program runs threads of its own, other than OpenMP's")            \
    X(MAPPING, false, true,                                                                        \
      "the program writes to memory that it shares with a file or with another process")           \
    X(WINDOW, false, true, "the program has a one-sided window open")                              \
    X(GPU, false, true, "the program uses a GPU, whose memory libtlc cannot store")                \
    X(PYTHON, false, true, "the program has started Python, whose state libtlc cannot rebuild")    \
    X(LOST_TRACK, false, true, "memory ran out while libtlc kept track of the program")

enum obstacle {
#define X(name, curable, lasting, reason) OBSTACLE_##name,
    OBSTACLES(X)
#undef X
};

const char *obstacle_reason(enum obstacle obstacle);
bool obstacle_is_curable(enum obstacle obstacle);
/* Whether trying the next pass is futile. */
bool obstacle_is_lasting(enum obstacle obstacle);

static inline enum obstacle obstacle_max(enum obstacle a, enum obstacle b)
{
    return a > b ? a : b;
}
