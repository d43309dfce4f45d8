#include "mpiwrap/requests.h"

#include "base/hash.h"
#include "base/table.h"
#include "mpiwrap/meeting.h"
#include "mpiwrap/objects.h"

#include <stdlib.h>

/* MPI uses its handles again, so up to this many stay in the table when they have completed. */
enum { HANDLES_KEPT = 1024 };

struct request {
    /* MPI hands out one handle for all operations that were complete at once. */
    unsigned active;
    bool is_persistent, is_collective;
    struct transfer transfer; /* of a collective, `values` is where its result will be */
    struct request *next_spare;
};

static struct {
    struct table by_handle;
    struct request *spares;
    _Atomic uint64_t pending;
    uint64_t peers; /* of the main thread's transfers since it was last quiet */
} requests;

uint64_t requests_pending(void)
{
    return atomic_load_explicit(&requests.pending, memory_order_relaxed);
}

/* Under the lock. */
static void add_pending(int change)
{
    atomic_store_explicit(&requests.pending, requests_pending() + change, memory_order_relaxed);
}

static inline struct request *find(MPI_Request handle)
{
    struct table_entry *entry = table_find(&requests.by_handle, HANDLE_VALUE(handle));
    return entry ? entry->pointer : NULL;
}

static void reset(struct request *request)
{
    *request = (struct request){.transfer.peer = MPI_PROC_NULL};
}

static __attribute__((noinline)) struct request *add(MPI_Request handle)
{
    struct table_entry *entry = table_insert(&requests.by_handle, HANDLE_VALUE(handle));
    struct request *request = requests.spares ? requests.spares : malloc(sizeof *request);
    if (!entry || !request)
        comms_out_of_memory();
    requests.spares = requests.spares ? request->next_spare : NULL;
    reset(request);
    return entry->pointer = request;
}

static inline struct request *find_or_add(MPI_Request handle)
{
    struct request *request = find(handle);
    return request ? request : add(handle);
}

static void drop(struct table_entry *entry)
{
    struct request *request = entry->pointer;
    request->next_spare = requests.spares;
    requests.spares = request;
    table_remove(&requests.by_handle, entry);
}

static inline void activate(MPI_Request handle, const struct transfer *transfer, bool is_collective)
{
    books_lock();
    struct request *request = find_or_add(handle);
    request->transfer = *transfer;
    request->is_collective = is_collective;
    request->active++;
    add_pending(1);
    books_unlock();
}

static inline void count_transfer(const struct transfer *transfer)
{
    if (call_on_main_thread)
        requests.peers += hash_mix(transfer->is_send, (uint64_t)transfer->peer);
    if (transfer->peer == MPI_PROC_NULL)
        return;
    comm_count(comms_find(transfer->comm), transfer->is_send ? MESSAGE_WEIGHT : -MESSAGE_WEIGHT);
    if (transfer->is_send && results_hear_sent)
        results_note(RESULTS_SENT, 0, &transfer->values);
}

void requests_transfer(const struct transfer *transfer)
{
    count_transfer(transfer);
}

void requests_start_transfer(const struct transfer *transfer, MPI_Request request)
{
    count_transfer(transfer);
    activate(request, transfer, false);
}

void requests_start_collective(MPI_Comm handle, struct values result, MPI_Request request)
{
    struct comm *comm = comms_find(handle);
    comm_count(comm, comm->collective_weight);
    activate(request, &(struct transfer){.peer = MPI_PROC_NULL, .values = result}, true);
}

void requests_collective(const struct call *call, MPI_Comm handle, enum result_stream stream,
                         const struct values *values)
{
    struct comm *comm = comms_find(handle);
    comm_count(comm, comm->collective_weight);
    if (comm->can_meet && (stream == RESULTS_REDUCED || results_hear_sent))
        results_note(stream, 0, values);
    requests_note_quiet(call, true);
}

void requests_match(MPI_Comm comm, MPI_Message message)
{
    if (message == MPI_MESSAGE_NO_PROC)
        return;
    requests_transfer(&(struct transfer){.peer = MPI_ANY_SOURCE, .comm = comm});
    books_lock();
    add_pending(1);
    books_unlock();
}

void requests_receive_matched(MPI_Message message, const MPI_Request *request)
{
    books_lock();
    add_pending(message == MPI_MESSAGE_NO_PROC ? 0 : -1);
    books_unlock();
    if (request)
        activate(*request, &(struct transfer){.peer = MPI_PROC_NULL}, false);
}

void requests_make_persistent(struct transfer transfer, MPI_Request handle)
{
    books_lock();
    struct request *request = find_or_add(handle);
    request->transfer = transfer;
    request->is_persistent = true;
    books_unlock();
}

void requests_start_persistent(const MPI_Request *handles, int count)
{
    for (int i = 0; i < count; i++) {
        books_lock();
        struct request *request = find_or_add(handles[i]);
        /* One that no wrapper saw made is a persistent collective, or a partitioned transfer. */
        bool is_unknown = !request->is_persistent;
        request->is_persistent = true;
        request->is_collective |= is_unknown;
        request->active++;
        add_pending(1);
        struct transfer transfer = request->transfer;
        books_unlock();
        if (is_unknown)
            objects_add(OBJECT_OTHER_REQUEST, HANDLE_VALUE(handles[i]), NULL);
        count_transfer(&transfer);
    }
}

void requests_rename(MPI_Request old, MPI_Request handle)
{
    books_lock();
    struct table_entry *entry = table_find(&requests.by_handle, HANDLE_VALUE(old));
    if (entry) {
        struct request request = *(struct request *)entry->pointer;
        drop(entry);
        *find_or_add(handle) = request;
    }
    books_unlock();
}

void requests_cancel(MPI_Request handle)
{
    books_lock();
    const struct request *request = find(handle);
    struct transfer transfer = request ? request->transfer : (struct transfer){.is_send = true};
    books_unlock();
    /* A send that was cancelled stays in the balance, which only prevents checkpoints. */
    if (transfer.is_send || transfer.peer == MPI_PROC_NULL)
        return;
    int done = 0, cancelled = 0;
    MPI_Status status;
    while (!done && REAL(Request_get_status)(handle, &done, &status) == MPI_SUCCESS)
        continue;
    if (done && REAL(Test_cancelled)(&status, &cancelled) == MPI_SUCCESS && cancelled) {
        comm_count(comms_find(transfer.comm), MESSAGE_WEIGHT);
        books_lock();
        struct request *same = find_or_add(handle);
        if (!same->is_persistent)
            same->transfer.peer = MPI_PROC_NULL;
        books_unlock();
    }
}

void requests_free(MPI_Request handle)
{
    books_lock();
    struct table_entry *entry = table_find(&requests.by_handle, HANDLE_VALUE(handle));
    struct request *request = entry ? entry->pointer : NULL;
    if (request && request->active) {
        /* The balance covers a send. Nothing will ever say that a receive has ended. */
        request->active--;
        if (request->transfer.is_send || request->transfer.peer == MPI_PROC_NULL)
            add_pending(-1);
    }
    if (request && !request->active)
        drop(entry);
    books_unlock();
}

void request_list_copy(struct request_list *list, const MPI_Request *handles, int count)
{
    size_t size = handles && count > 0 ? count * sizeof(MPI_Request) : 0;
    list->handles = size > sizeof list->few ? malloc(size) : list->few;
    list->any_completed = list->reduces = false;
    if (!list->handles)
        comms_out_of_memory();
    for (size_t i = 0; i * sizeof(MPI_Request) < size; i++)
        list->handles[i] = handles[i];
}

void request_list_complete(struct request_list *list, const int *indices, int count)
{
    books_lock();
    for (int i = 0; i < count; i++) {
        MPI_Request handle = list->handles[indices ? indices[i] : i];
        struct table_entry *entry = table_find(&requests.by_handle, HANDLE_VALUE(handle));
        struct request *request = entry ? entry->pointer : NULL;
        if (!request || !request->active)
            continue;
        add_pending(-1);
        list->any_completed = true;
        list->reduces |= request->is_collective;
        if (request->is_collective)
            results_note(RESULTS_REDUCED, 0, &request->transfer.values);
        if (--request->active > 0 || request->is_persistent)
            continue;
        if (requests.by_handle.count > HANDLES_KEPT)
            drop(entry);
        else
            reset(request);
    }
    books_unlock();
}

void request_list_finish(struct request_list *list, const struct call *call)
{
    if (list->handles != list->few)
        free(list->handles);
    if (list->any_completed)
        requests_note_quiet(call, list->reduces);
}

void requests_note_quiet(const struct call *call, bool reduces)
{
    if (!call_on_main_thread || requests_pending())
        return;
    uint64_t peers = requests.peers;
    requests.peers = 0;
    meetings_after_quiet(call, peers, reduces);
}
