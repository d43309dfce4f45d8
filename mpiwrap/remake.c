#include "mpiwrap/remake.h"

#include "base/table.h"
#include "mpiwrap/communicators.h"
#include "mpiwrap/datatypes.h"

#include <dlfcn.h>
#include <stdlib.h>
#include <string.h>

/* MPICH has 2,048 communicators in all. */
enum { MAX_PLACEHOLDERS = 1 << 14, MAX_COMM_PLACEHOLDERS = 512 };
enum { COMM_WORLD, COMM_SELF, COMM_FIRST_BORN };

/* Stands for the caller of an object that Fortran made in an earlier launch. */
#define FORTRAN_CALLER UINTPTR_MAX

static bool needs_its_number(const struct mpi_object *object)
{
#ifdef OPEN_MPI
    Dl_info caller;
    return object->making.caller == FORTRAN_CALLER ||
           (dladdr((void *)object->making.caller, &caller) &&
            strncmp(basename(caller.dli_fname), "libmpi_", 7) == 0);
#else
    (void)object;
    return true;
#endif
}

static uint32_t number_of(enum object_kind kind, uint64_t handle)
{
    if (kind == OBJECT_DATATYPE)
        return (uint32_t)CONVERT(Type_c2f, HANDLE_OF(MPI_Datatype, handle));
    if (kind == OBJECT_COMM)
        return (uint32_t)CONVERT(Comm_c2f, HANDLE_OF(MPI_Comm, handle));
    return (uint32_t)CONVERT(Request_c2f, HANDLE_OF(MPI_Request, handle));
}

static int compare_birth(const void *birth, const void *object)
{
    uint64_t a = *(const uint64_t *)birth, b = ((const struct mpi_object *)object)->birth;
    return (a > b) - (a < b);
}

static const struct mpi_object *find_born(const struct bytes *list, uint64_t birth)
{
    return list->size ? bsearch(&birth, list->data, BYTES_COUNT(*list, struct mpi_object),
                                sizeof(struct mpi_object), compare_birth)
                      : NULL;
}

static bool put_request(struct bytes *record, const struct making *making, const struct bytes *list)
{
    struct transfer transfer = making->transfer;
    bool predefined = transfer.comm == MPI_COMM_WORLD || transfer.comm == MPI_COMM_SELF;
    if ((!predefined && !find_born(list, making->comm_birth)) ||
        (making->type_birth && !find_born(list, making->type_birth)))
        return false;
    bytes_put_u8(record, (uint8_t)making->mode);
    bytes_put_varint(record, (uint64_t)transfer.values.count);
    bytes_put_u32(record, (uint32_t)transfer.peer);
    bytes_put_u32(record, (uint32_t)making->tag);
    bytes_put_varint(record, predefined ? transfer.comm == MPI_COMM_SELF
                                        : COMM_FIRST_BORN + making->comm_birth);
    bytes_put_varint(record, making->type_birth);
    return transfer.values.count <= INT32_MAX &&
           (making->type_birth || datatype_put(record, transfer.values.type));
}

bool remake_save(MPI_Comm team, struct bytes *record, struct bytes *buffers, struct error *error)
{
    struct bytes list = {0}, old = {0}, numbers = {0}, recipes = {0};
    objects_list(&list);
    bool whole = true;
    for (size_t i = 0; whole && i < BYTES_COUNT(list, struct mpi_object); i++) {
        const struct mpi_object *object = &BYTES_ITEMS(list, struct mpi_object)[i];
        if (!object_is_new(object)) {
            bytes_put_varint(&old, object->birth);
            continue;
        }
        bool numbered = needs_its_number(object);
        bytes_put_u8(&numbers, (uint8_t)object->kind);
        bytes_put_varint(&numbers,
                         numbered ? number_of(object->kind, object->handle) + UINT64_C(1) : 0);
        bytes_put_varint(&recipes, object->birth);
        if (object->kind == OBJECT_DATATYPE) {
            whole = datatype_put(&recipes, HANDLE_OF(MPI_Datatype, object->handle));
        } else if (object->kind == OBJECT_COMM) {
            whole = communicator_put(&recipes, HANDLE_OF(MPI_Comm, object->handle), team);
        } else {
            whole = put_request(&recipes, &object->making, &list);
            bytes_put(buffers, &object->making.transfer.values.data, sizeof(uintptr_t));
        }
    }
    bytes_put_varint(record, objects_births());
    struct bytes *lists[] = {&old, &numbers, &recipes};
    for (size_t i = 0; i < COUNT_OF(lists); i++) {
        whole = whole && !lists[i]->failed;
        bytes_put_blob(record, lists[i]->data, lists[i]->size);
        bytes_free(lists[i]);
    }
    whole = whole && !list.failed;
    bytes_free(&list);
    return whole || failure(error, "a datatype, communicator or persistent request that the loop "
                                   "made is of a kind that cannot be made again");
}

static void free_handle(enum object_kind kind, uint64_t handle)
{
    MPI_Datatype type = HANDLE_OF(MPI_Datatype, handle);
    MPI_Request request = HANDLE_OF(MPI_Request, handle);
    MPI_Comm comm = HANDLE_OF(MPI_Comm, handle);
    if (kind == OBJECT_DATATYPE)
        REAL(Type_free)(&type);
    else if (kind == OBJECT_COMM)
        REAL(Comm_free)(&comm);
    else
        REAL(Request_free)(&request);
}

/* What would call the program back when it is freed is only forgotten. */
static void free_the_dead(struct reader survivors)
{
    struct bytes list = {0};
    objects_list(&list);
    uint64_t survivor = reader_varint(&survivors);
    for (size_t i = 0; i < BYTES_COUNT(list, struct mpi_object); i++) {
        const struct mpi_object *object = &BYTES_ITEMS(list, struct mpi_object)[i];
        while (survivor && survivor < object->birth)
            survivor = reader_varint(&survivors);
        if (survivor == object->birth)
            continue;
        if (object->kind == OBJECT_REQUEST)
            requests_free(HANDLE_OF(MPI_Request, object->handle));
        bool is_plain_comm = object->kind == OBJECT_COMM && !object->had_attribute;
        if (is_plain_comm)
            comms_retire(HANDLE_OF(MPI_Comm, object->handle));
        if (object->kind == OBJECT_REQUEST || object->kind == OBJECT_DATATYPE || is_plain_comm)
            free_handle(object->kind, object->handle);
        for (unsigned held = object->references; held > 0; held--)
            objects_remove(object->kind, object->handle);
    }
    bytes_free(&list);
}

struct remaking {
    /* Dummy objects by kind and number. Each keeps its number until the real object is made, which
     * then finds no other free. */
    struct table placeholders;
    size_t comm_placeholders;
    struct table by_birth; /* handles */
    MPI_Comm team;
    uintptr_t (*buffer)(void *context, size_t index);
    void *context;
    size_t buffers_used;
};

static uint64_t placeholder_key(enum object_kind kind, uint32_t number)
{
    return (uint64_t)kind << 32 | number;
}

static uint64_t make_placeholder(enum object_kind kind)
{
    static char nothing;
    MPI_Datatype type;
    MPI_Comm comm;
    MPI_Request request;
    if (kind == OBJECT_DATATYPE) {
        REAL(Type_contiguous)(2, MPI_INT, &type);
        return HANDLE_VALUE(type);
    }
    if (kind == OBJECT_COMM) {
        REAL(Comm_split)(MPI_COMM_SELF, 0, 0, &comm);
        return HANDLE_VALUE(comm);
    }
    REAL(Recv_init)(&nothing, 0, MPI_BYTE, 0, 0, MPI_COMM_SELF, &request);
    return HANDLE_VALUE(request);
}

static bool reserve(struct remaking *remaking, enum object_kind kind, uint32_t number)
{
    while (!table_find(&remaking->placeholders, placeholder_key(kind, number))) {
        remaking->comm_placeholders += kind == OBJECT_COMM;
        if (remaking->placeholders.count == MAX_PLACEHOLDERS ||
            remaking->comm_placeholders > MAX_COMM_PLACEHOLDERS)
            return false;
        uint64_t handle = make_placeholder(kind);
        struct table_entry *entry =
            table_insert(&remaking->placeholders, placeholder_key(kind, number_of(kind, handle)));
        if (!entry)
            return false;
        entry->number = handle;
    }
    return true;
}

static void vacate(struct remaking *remaking, enum object_kind kind, uint64_t number_plus_one)
{
    struct table_entry *entry =
        table_find(&remaking->placeholders, placeholder_key(kind, (uint32_t)(number_plus_one - 1)));
    if (!number_plus_one || !entry)
        return;
    free_handle(kind, entry->number);
    table_remove(&remaking->placeholders, entry);
}

static bool remake_datatype(struct remaking *remaking, struct reader *recipe, uint64_t number,
                            struct making making, uint64_t *handle)
{
    MPI_Datatype built, type;
    if (!datatype_read(recipe, &built))
        return false;
    vacate(remaking, OBJECT_DATATYPE, number);
    if (number) {
        REAL(Type_dup)(built, &type);
        datatype_release(built);
    } else {
        type = built;
    }
    REAL(Type_commit)(&type);
    *handle = HANDLE_VALUE(type);
    objects_add(OBJECT_DATATYPE, *handle, &making);
    return true;
}

static bool read_request(struct remaking *remaking, struct reader *recipe, struct making *making)
{
    struct transfer *transfer = &making->transfer;
    making->mode = reader_u8(recipe);
    transfer->is_send = making->mode != MODE_RECEIVE;
    transfer->values.count = (long long)reader_varint(recipe);
    transfer->peer = (int)reader_u32(recipe);
    making->tag = (int)reader_u32(recipe);
    uint64_t comm = reader_varint(recipe), type = reader_varint(recipe);
    const struct table_entry *born_comm = table_find(&remaking->by_birth, comm - COMM_FIRST_BORN);
    const struct table_entry *born_type = table_find(&remaking->by_birth, type);
    if ((comm >= COMM_FIRST_BORN && !born_comm) ||
        (type ? !born_type : !datatype_read(recipe, &transfer->values.type)))
        return false;
    if (type)
        transfer->values.type = HANDLE_OF(MPI_Datatype, born_type->number);
    if (comm >= COMM_FIRST_BORN)
        transfer->comm = HANDLE_OF(MPI_Comm, born_comm->number);
    else
        transfer->comm = comm == COMM_SELF ? MPI_COMM_SELF : MPI_COMM_WORLD;
    transfer->values.data = (void *)remaking->buffer(remaking->context, remaking->buffers_used++);
    return !recipe->failed && making->mode <= MODE_RSEND;
}

static bool remake_request(struct remaking *remaking, struct reader *recipe, uint64_t number,
                           struct making making, uint64_t *handle)
{
    if (!read_request(remaking, recipe, &making))
        return false;
    /* A request may outlive its buffer, as long as it is not started again. */
    static char nowhere;
    struct transfer transfer = making.transfer;
    void *data = transfer.values.data ? (void *)transfer.values.data : &nowhere;
    int count = transfer.values.data ? (int)transfer.values.count : 0;
    __typeof__(&PMPI_Send_init) sends[] = {NULL, REAL(Send_init), REAL(Ssend_init),
                                           REAL(Bsend_init), REAL(Rsend_init)};
    MPI_Request request;
    vacate(remaking, OBJECT_REQUEST, number);
    if (transfer.is_send)
        sends[making.mode](data, count, transfer.values.type, transfer.peer, making.tag,
                           transfer.comm, &request);
    else
        REAL(Recv_init)
    (data, count, transfer.values.type, transfer.peer, making.tag, transfer.comm, &request);
    *handle = HANDLE_VALUE(request);
    objects_add_request(request, making);
    return true;
}

static bool remake_comm(struct remaking *remaking, struct reader *recipe, uint64_t number,
                        struct making making, uint64_t *handle)
{
    MPI_Comm built, comm;
    if (!communicator_read(recipe, remaking->team, &built))
        return false;
    vacate(remaking, OBJECT_COMM, number);
    REAL(Comm_dup)(built, &comm);
    REAL(Comm_free)(&built);
    *handle = HANDLE_VALUE(comm);
    making.has_recipe = true;
    objects_add(OBJECT_COMM, *handle, &making);
    return true;
}

static bool (*const makers[])(struct remaking *remaking, struct reader *recipe, uint64_t number,
                              struct making making, uint64_t *handle) = {
    [OBJECT_DATATYPE] = remake_datatype,
    [OBJECT_REQUEST] = remake_request,
    [OBJECT_COMM] = remake_comm,
};

static bool note_birth(struct remaking *remaking, uint64_t birth, uint64_t handle)
{
    struct table_entry *entry = table_insert(&remaking->by_birth, birth);
    if (entry)
        entry->number = handle;
    return entry != NULL;
}

static bool prepare(struct remaking *remaking, struct reader numbers)
{
    struct bytes list = {0};
    objects_list(&list);
    bool whole = !list.failed;
    for (size_t i = 0; whole && i < BYTES_COUNT(list, struct mpi_object); i++) {
        const struct mpi_object *object = &BYTES_ITEMS(list, struct mpi_object)[i];
        whole = note_birth(remaking, object->birth, object->handle);
    }
    bytes_free(&list);
    while (whole && numbers.left) {
        enum object_kind kind = reader_u8(&numbers);
        uint64_t number = reader_varint(&numbers);
        whole = kind < COUNT_OF(makers) && makers[kind] &&
                (!number || reserve(remaking, kind, (uint32_t)(number - 1)));
    }
    return whole;
}

/* A wrong number does not stop it, because other ranks wait for this one's communicators. */
static bool remake_all(struct remaking *remaking, struct reader numbers, struct reader recipes)
{
    bool whole = true;
    while (numbers.left) {
        enum object_kind kind = reader_u8(&numbers);
        uint64_t number = reader_varint(&numbers), birth = reader_varint(&recipes), handle = 0;
        struct making making = {.caller = number ? FORTRAN_CALLER : 0};
        objects_set_births(birth - 1);
        if (!makers[kind](remaking, &recipes, number, making, &handle))
            return false;
        whole &= note_birth(remaking, birth, handle) &&
                 (!number || number_of(kind, handle) == number - 1);
    }
    return whole;
}

bool remake_restore(MPI_Comm team, struct reader *record,
                    uintptr_t (*buffer)(void *context, size_t index), void *context,
                    struct error *error)
{
    struct remaking remaking = {.team = team, .buffer = buffer, .context = context};
    uint64_t births = reader_varint(record);
    free_the_dead(reader_blob(record));
    struct reader numbers = reader_blob(record);
    struct reader recipes = reader_blob(record);
    int ready = !record->failed && prepare(&remaking, numbers);
    REAL(Allreduce)(MPI_IN_PLACE, &ready, 1, MPI_INT, MPI_MIN, team);
    bool whole = ready && remake_all(&remaking, numbers, recipes);
    objects_set_births(births);
    for (size_t i = 0; i < remaking.placeholders.capacity; i++) {
        const struct table_entry *entry = &remaking.placeholders.entries[i];
        if (entry->used)
            free_handle((enum object_kind)(entry->key >> 32), entry->number);
    }
    table_free(&remaking.placeholders);
    table_free(&remaking.by_birth);
    return whole || failure(error, "the MPI objects that its loop made cannot be made again");
}
