#include "mpiwrap/objects.h"

#include "base/hash.h"
#include "base/table.h"

#include <stdlib.h>

static struct {
    struct table by_handle[OBJECT_KINDS];
    uint64_t births, births_at_baseline;
    size_t new_and_lasting;      /* cannot be made again */
    struct table new_attributes; /* to their communicators */
    bool lost_old_attribute;
    struct send_buffer buffer;
    bool had_buffer, buffer_has_changed; /* at the baseline, and since */
} objects;

bool object_is_new(const struct mpi_object *object)
{
    return object->birth > objects.births_at_baseline;
}

static bool can_be_made_again(const struct mpi_object *object)
{
    return object->kind == OBJECT_DATATYPE || object->kind == OBJECT_REQUEST ||
           object->making.has_recipe;
}

static struct mpi_object *find(enum object_kind kind, uint64_t handle)
{
    struct table_entry *entry = table_find(&objects.by_handle[kind], handle);
    return entry ? entry->pointer : NULL;
}

void objects_add(enum object_kind kind, uint64_t handle, const struct making *making)
{
    books_lock();
    struct table_entry *entry = table_insert(&objects.by_handle[kind], handle);
    if (entry && !entry->pointer)
        entry->pointer = calloc(1, sizeof(struct mpi_object));
    if (!entry || !entry->pointer)
        comms_out_of_memory();
    struct mpi_object *object = entry->pointer;
    if (object->references++ == 0) {
        object->kind = kind;
        object->handle = handle;
        object->birth = ++objects.births;
        object->making = making ? *making : (struct making){0};
        objects.new_and_lasting += !can_be_made_again(object);
    }
    books_unlock();
}

void objects_add_request(MPI_Request request, struct making making)
{
    books_lock();
    const struct mpi_object *type =
        find(OBJECT_DATATYPE, HANDLE_VALUE(making.transfer.values.type));
    const struct mpi_object *comm = find(OBJECT_COMM, HANDLE_VALUE(making.transfer.comm));
    making.type_birth = type ? type->birth : 0;
    making.comm_birth = comm ? comm->birth : 0;
    books_unlock();
    objects_add(OBJECT_REQUEST, HANDLE_VALUE(request), &making);
    requests_make_persistent(making.transfer, request);
}

static void forget_attributes(uint64_t comm)
{
    struct table *attributes = &objects.new_attributes;
    for (size_t i = 0; attributes->count && i < attributes->capacity;) {
        if (attributes->entries[i].used && attributes->entries[i].number == comm)
            table_remove(attributes, &attributes->entries[i]);
        else
            i++;
    }
}

void objects_remove(enum object_kind kind, uint64_t handle)
{
    books_lock();
    struct table_entry *entry = table_find(&objects.by_handle[kind], handle);
    struct mpi_object *object = entry ? entry->pointer : NULL;
    if (object && --object->references == 0) {
        objects.new_and_lasting -= object_is_new(object) && !can_be_made_again(object);
        if (kind == OBJECT_COMM)
            forget_attributes(handle);
        free(object);
        table_remove(&objects.by_handle[kind], entry);
    }
    books_unlock();
}

void objects_rename_request(MPI_Request old, MPI_Request request)
{
    books_lock();
    const struct mpi_object *object = find(OBJECT_REQUEST, HANDLE_VALUE(old));
    struct making making = object ? object->making : (struct making){0};
    books_unlock();
    if (!object)
        return;
    objects_remove(OBJECT_REQUEST, HANDLE_VALUE(old));
    objects_add(OBJECT_REQUEST, HANDLE_VALUE(request), &making);
}

static uint64_t attribute_key(MPI_Comm comm, int keyval)
{
    return hash_mix(HANDLE_VALUE(comm), (uint64_t)keyval);
}

void objects_set_attribute(MPI_Comm comm, int keyval)
{
    books_lock();
    struct table_entry *entry = table_insert(&objects.new_attributes, attribute_key(comm, keyval));
    if (!entry)
        comms_out_of_memory();
    entry->number = HANDLE_VALUE(comm);
    struct mpi_object *owner = find(OBJECT_COMM, HANDLE_VALUE(comm));
    if (owner)
        owner->had_attribute = true;
    books_unlock();
}

void objects_delete_attribute(MPI_Comm comm, int keyval)
{
    books_lock();
    struct table_entry *entry = table_find(&objects.new_attributes, attribute_key(comm, keyval));
    const struct mpi_object *owner = find(OBJECT_COMM, HANDLE_VALUE(comm));
    if (entry)
        table_remove(&objects.new_attributes, entry);
    else if (!owner || !object_is_new(owner))
        objects.lost_old_attribute = true;
    books_unlock();
}

void objects_attach_buffer(struct send_buffer buffer)
{
    objects.buffer = buffer;
    objects.buffer_has_changed = true;
}

struct send_buffer objects_send_buffer(void)
{
    return objects.buffer;
}

void objects_take_baseline(void)
{
    books_lock();
    objects.had_buffer = objects.buffer.size > 0;
    objects.buffer_has_changed = false;
    objects.births_at_baseline = objects.births;
    objects.new_and_lasting = 0;
    objects.lost_old_attribute = false;
    table_free(&objects.new_attributes);
    books_unlock();
}

enum obstacle objects_obstacle(void)
{
    if (objects.by_handle[OBJECT_WINDOW].count)
        return OBSTACLE_WINDOW;
    if (objects.by_handle[OBJECT_FILE].count)
        return OBSTACLE_MPI_FILE;
    bool other_buffer = objects.buffer_has_changed && (objects.had_buffer || objects.buffer.size);
    bool any_new = other_buffer || objects.new_and_lasting || objects.new_attributes.count ||
                   objects.lost_old_attribute;
    return any_new ? OBSTACLE_NEW_OBJECT : OBSTACLE_NONE;
}

static int compare_births(const void *left, const void *right)
{
    const struct mpi_object *a = left, *b = right;
    return (a->birth > b->birth) - (a->birth < b->birth);
}

void objects_list(struct bytes *list)
{
    books_lock();
    for (const struct table *table = objects.by_handle; table < objects.by_handle + OBJECT_KINDS;
         table++)
        for (size_t i = 0; i < table->capacity; i++)
            if (table->entries[i].used)
                bytes_put(list, table->entries[i].pointer, sizeof(struct mpi_object));
    books_unlock();
    if (list->size)
        qsort(list->data, BYTES_COUNT(*list, struct mpi_object), sizeof(struct mpi_object),
              compare_births);
}

uint64_t objects_births(void)
{
    return objects.births;
}

void objects_set_births(uint64_t births)
{
    objects.births = births;
}
