/* Messages and non-blocking operations, from start to completion. Each function stands for the
 * wrapped calls of one family, after they have succeeded. */
#pragma once

#include "mpiwrap/comms.h"
#include "mpiwrap/results.h"

struct transfer {
    bool is_send;
    int peer;
    MPI_Comm comm;
    struct values values;
};

/* The handles that a completion call was given, since it overwrites them. */
struct request_list {
    MPI_Request *handles;
    MPI_Request few[16];
    bool any_completed, reduces;
};

/* Started here and not yet completed. */
uint64_t requests_pending(void);

void requests_transfer(const struct transfer *transfer);
void requests_start_transfer(const struct transfer *transfer, MPI_Request request);
void requests_start_collective(MPI_Comm comm, struct values result, MPI_Request request);
/* A collective that some ranks may leave before others have entered. */
void requests_collective(const struct call *call, MPI_Comm comm, enum result_stream stream,
                         const struct values *values);

/* A probe has taken a message out of the queue, and a later call receives it. */
void requests_match(MPI_Comm comm, MPI_Message message);
void requests_receive_matched(MPI_Message message, const MPI_Request *request);

void requests_make_persistent(struct transfer transfer, MPI_Request request);
void requests_start_persistent(const MPI_Request *requests, int count);
void requests_rename(MPI_Request old, MPI_Request request);
void requests_cancel(MPI_Request request);
void requests_free(MPI_Request request);

void request_list_copy(struct request_list *list, const MPI_Request *handles, int count);
/* `indices` NULL: the first `count`. */
void request_list_complete(struct request_list *list, const int *indices, int count);
/* Frees the copy, whether or not the call succeeded. */
void request_list_finish(struct request_list *list, const struct call *call);

/* After a blocking call: tells the meetings if it leaves nothing pending. */
void requests_note_quiet(const struct call *call, bool reduces);
