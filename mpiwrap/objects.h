/* The MPI objects that the program has made. A relaunch has its own of those that existed at the
 * baseline. Of later ones, datatypes, persistent requests and most communicators are made again
 * (see remake.h); any other is an obstacle while it lives. */
#pragma once

#include "base/bytes.h"
#include "mpiwrap/obstacle.h"
#include "mpiwrap/requests.h"

/* Stored in checkpoints. */
enum object_kind {
    OBJECT_DATATYPE,
    OBJECT_REQUEST,
    OBJECT_OTHER_REQUEST,
    OBJECT_COMM,
    OBJECT_GROUP,
    OBJECT_OP,
    OBJECT_INFO,
    OBJECT_ERRHANDLER,
    OBJECT_KEYVAL,
    OBJECT_WINDOW,
    OBJECT_FILE,
    OBJECT_KINDS,
};

enum send_mode { MODE_RECEIVE, MODE_SEND, MODE_SSEND, MODE_BSEND, MODE_RSEND };

/* How an object was made. */
struct making {
    uintptr_t caller;
    /* Of a persistent request. */
    struct transfer transfer;
    enum send_mode mode;
    int tag;
    uint64_t type_birth, comm_birth; /* 0 for a predefined one */
    bool has_recipe;                 /* of a communicator */
};

struct mpi_object {
    enum object_kind kind;
    uint64_t handle;
    uint64_t birth; /* 1 for the first object of any kind; the same in every launch */
    unsigned references;
    bool had_attribute; /* whose destructor is the program's code */
    struct making making;
};

/* `making` may be NULL. */
void objects_add(enum object_kind kind, uint64_t handle, const struct making *making);
void objects_add_request(MPI_Request request, struct making making);
/* It is then a new object, made in the same way. */
void objects_rename_request(MPI_Request old, MPI_Request request);
/* Unknown handles are ignored. */
void objects_remove(enum object_kind kind, uint64_t handle);

/* An attribute's value points into the program's memory, and a relaunch's would be stale. */
void objects_set_attribute(MPI_Comm comm, int keyval);
void objects_delete_attribute(MPI_Comm comm, int keyval);

/* The program's memory that MPI_Bsend works in. MPI keeps its own lists there, so a resume must
 * leave it alone. */
struct send_buffer {
    uintptr_t address;
    size_t size; /* 0 if there is none */
};

void objects_attach_buffer(struct send_buffer buffer);
struct send_buffer objects_send_buffer(void);

void objects_take_baseline(void);
enum obstacle objects_obstacle(void);

/* For remake.c. */
bool object_is_new(const struct mpi_object *object);
/* Appends copies, in order of birth. */
void objects_list(struct bytes *list);
uint64_t objects_births(void);
/* The next object is born after `births`. */
void objects_set_births(uint64_t births);
