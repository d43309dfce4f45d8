/* The wrappers of calls.def. Each function is exported as MPI_* and as PMPI_*, which Fortran
 * bindings and other tools call, and each name is forwarded to the next definition of the same
 * name. */
#include "mpiwrap/communicators.h"
#include "mpiwrap/meeting.h"
#include "mpiwrap/objects.h"

static inline void after_collective(const struct call *call, MPI_Comm comm, bool synchronises,
                                    enum result_stream stream, const struct values *values)
{
    if (synchronises)
        meetings_after_collective(call, comm, values);
    else
        requests_collective(call, comm, stream, values);
}

static void after_new_comm(const struct call *call, MPI_Comm comm)
{
    if (comm != MPI_COMM_NULL)
        objects_add(OBJECT_COMM, HANDLE_VALUE(comm),
                    &(struct making){.caller = call->return_address,
                                     .has_recipe = communicator_has_recipe(comm)});
}

static void after_new_group(MPI_Group group)
{
    if (group != MPI_GROUP_EMPTY)
        objects_add(OBJECT_GROUP, HANDLE_VALUE(group), NULL);
}

/* PETSc sets an attribute to the value that it has whenever it makes an object. */
static bool has_attribute(MPI_Comm comm, int keyval, const void *value)
{
    void *held = NULL;
    int found = 0;
    return REAL(Comm_get_attr)(comm, keyval, &held, &found) == MPI_SUCCESS && found &&
           held == value;
}

/* Open MPI may swap a persistent send's handle for another when it is started. */
static void after_start(const MPI_Request *old, const MPI_Request *handles, int count)
{
    for (int i = 0; i < count; i++) {
        if (old[i] != handles[i]) {
            requests_rename(old[i], handles[i]);
            objects_rename_request(old[i], handles[i]);
        }
    }
    requests_start_persistent(handles, count);
}

static void forget_request(MPI_Request request)
{
    requests_free(request);
    objects_remove(OBJECT_REQUEST, HANDLE_VALUE(request));
    objects_remove(OBJECT_OTHER_REQUEST, HANDLE_VALUE(request));
}

static void forget_comm(MPI_Comm comm)
{
    comms_forget(comm);
    objects_remove(OBJECT_COMM, HANDLE_VALUE(comm));
}

#define WRAPPER(prefix, name, parameters, arguments, before, after, always)                        \
    EXPORT int prefix##name parameters                                                             \
    {                                                                                              \
        __typeof__(&PMPI_##name) next = NEXT_MPI(prefix, name);                                    \
        if (!call_begin("MPI_" #name))                                                             \
            return next arguments;                                                                 \
        const struct call call = CALL_HERE;                                                        \
        (void)call;                                                                                \
        before;                                                                                    \
        int outcome = next arguments;                                                              \
        if (outcome == MPI_SUCCESS) {                                                              \
            after;                                                                                 \
        }                                                                                          \
        always; /* NOLINT(bugprone-macro-parentheses) */                                           \
        call_end();                                                                                \
        return outcome;                                                                            \
    }

/* The handle is forgotten first: once it is free, another thread may be given it. A nested call
 * counts too, because an attribute's destructor is the program's code. */
#define FREEING_WRAPPER(prefix, name, type, forget)                                                \
    EXPORT int prefix##name(type *handle) /* NOLINT(bugprone-macro-parentheses) */                 \
    {                                                                                              \
        static THREAD_LOCAL const void *being_freed;                                               \
        const void *outer = being_freed;                                                           \
        bool was_nested = call_is_nested;                                                          \
        if (call_state.active && handle && handle != outer) {                                      \
            type old = *handle;                                                                    \
            forget;                                                                                \
        }                                                                                          \
        being_freed = handle;                                                                      \
        call_is_nested = true;                                                                     \
        int outcome = NEXT_MPI(prefix, name)(handle);                                              \
        call_is_nested = was_nested;                                                               \
        being_freed = outer;                                                                       \
        return outcome;                                                                            \
    }

#define BOTH_NAMES(wrapper, name, ...)                                                             \
    wrapper(MPI_, name, __VA_ARGS__) wrapper(PMPI_, name, __VA_ARGS__)

/* Commas in `after` survive only within parentheses, so it is passed on as a statement expression.
 */
#define WRAP(name, parameters, arguments, before, ...)                                             \
    BOTH_NAMES(WRAPPER, name, parameters, arguments, before, __extension__({ __VA_ARGS__; }), )
#define WRAP_COMPLETION(name, parameters, arguments, size, after)                                  \
    BOTH_NAMES(WRAPPER, name, parameters, arguments, struct request_list list;                     \
               request_list_copy(&list, handles, size), after, request_list_finish(&list, &call))
#define WRAP_FREE(name, type, forget) BOTH_NAMES(FREEING_WRAPPER, name, type, forget)

/* MPI's headers give some of these parameters as arrays. */
#ifndef __clang__
#pragma GCC diagnostic ignored "-Warray-parameter"
#endif
#include "mpiwrap/calls.def"
