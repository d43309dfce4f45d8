/* Meetings: the passes at which ranks stop together and agree. One is held on the program's own
 * communicator straight after a collective that synchronises, where it cannot hang, or by
 * rendezvous in a loop that has none. Each meeting fixes when the next will be, so that the calls
 * in between add no communication. */
#pragma once

#include "mpiwrap/boundary.h"
#include "mpiwrap/results.h"

enum { BALLOT_FIELDS = 15 };

struct meeting {
    MPI_Comm comm; /* for further blocking collectives, during this meeting only */
    const struct group *group;
    struct site *site;
    const struct call *call;
    bool by_other_thread;          /* on some rank; then nothing else here counts */
    int64_t ballot[BALLOT_FIELDS]; /* this rank's, then the maximum over the ranks */
    /* The most passes until the next meeting on this communicator. Set before the vote, the least
     * wins; set after it, it must be the same on every rank. */
    uint64_t gap;
};

/* Called within a wrapper, on the main thread unless it says otherwise. */
struct listener {
    void (*started)(void);   /* after MPI_Init */
    void (*finishing)(void); /* in MPI_Finalize, once every rank is there */
    site_tracer *trace;
    void (*passed)(void); /* the boundary, before any meeting there */
    void (*vote)(struct meeting *meeting);
    void (*met)(struct meeting *meeting);
    void (*cannot_meet)(void); /* no rendezvous has succeeded, and none will be tried again */
    /* Memory from MPI_Alloc_mem. `released` says whether MPI should free it. Any thread. */
    void (*allocated)(const struct call *call, void *memory, size_t size);
    bool (*released)(void *memory);
    void (*opening)(const char *path, bool changes); /* a file, by MPI-IO. Any thread */
    void (*starting)(void);                          /* before MPI_Init */
};

/* Defined by the folder above. */
extern const struct listener listener;

/* Collective over the world. */
void meetings_start(void);
void meetings_finish(void);

/* While paused, the main thread's calls are no passes of any site and lead to no meeting. Their
 * traffic is still counted. Every rank pauses for the same calls. */
void meetings_pause(bool pause);

/* Asks for a rendezvous at that pass, should its site be a quiet one. NULL: at none. */
void meetings_await(const struct position *position);

/* After a blocking collective that synchronises. */
void meetings_after_collective(const struct call *call, MPI_Comm comm, const struct values *values);

/* After any other call that leaves nothing pending. `variant` is as for sites_identify. */
void meetings_after_quiet(const struct call *call, uint64_t variant, bool reduces);

/* A pass that a library's adapter has seen in a job of one rank, where the library calls no MPI. */
void meetings_after_library_pass(const struct call *call, double result);

/* Collective over the meeting: whether a message or collective among its ranks is incomplete. */
bool meeting_has_traffic(const struct meeting *meeting);
