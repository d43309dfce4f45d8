#include "preload/outside/positions.h"

#include "preload/outside/contents.h"
#include "preload/outside/fortran.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio_ext.h>
#include <string.h>
#include <unistd.h>
#include <wchar.h>

struct position {
    size_t number;
    enum handle_kind kind;
    int descriptor;
    int64_t offset;
    bool at_end;
    struct reader pending;
};

static const char *name_of(const struct handle *handle)
{
    return handle->file && handle->file->name ? handle->file->name : "a file without a name";
}

/* Where several ranks append to one file, an early flush would change the order of their lines. */
static bool keeps_pending(const struct handle *handle)
{
    return handle->stream && handle->flags & O_APPEND && __fwriting(handle->stream) &&
           fwide(handle->stream, 0) <= 0;
}

/* Flushing an input stream takes its descriptor back to the byte that the program reads next. */
static int64_t settle(const struct handle *handle)
{
    if (handle->kind == HANDLE_UNIT)
        return fortran_settle(handle->unit.number);
    if (handle->stream && !keeps_pending(handle) && fflush(handle->stream) != 0)
        return -1;
    return lseek(handle->descriptor, 0, SEEK_CUR);
}

bool positions_save(const struct bytes *handles, struct bytes *record, struct error *error)
{
    for (size_t i = 0; i < BYTES_COUNT(*handles, struct handle); i++) {
        const struct handle *handle = &BYTES_ITEMS(*handles, struct handle)[i];
        int64_t offset = handle->file ? settle(handle) : 0;
        if (offset < 0)
            return failure(error, "cannot flush %s: %s", name_of(handle), strerror(errno));
        bool pending = handle->file && keeps_pending(handle);
        bytes_put_varint(record, handle->number);
        bytes_put_u8(record, handle->kind);
        bytes_put_varint(record, handle->descriptor);
        bytes_put_varint(record, offset);
        bytes_put_u8(record, handle->stream && feof(handle->stream));
        bytes_put_blob(record, pending ? handle->stream->_IO_write_base : NULL,
                       pending ? __fpending(handle->stream) : 0);
    }
    return true;
}

static bool next_position(struct reader *record, struct position *position)
{
    position->number = reader_varint(record);
    position->kind = reader_u8(record);
    position->descriptor = (int)reader_varint(record);
    position->offset = (int64_t)reader_varint(record);
    position->at_end = reader_u8(record);
    position->pending = reader_blob(record);
    return !record->failed;
}

static bool find_position(struct reader record, size_t number, struct position *position)
{
    while (next_position(&record, position))
        if (position->number == number)
            return true;
    return false;
}

static bool matches(const struct bytes *handles, const struct position *position)
{
    if (position->number - 1 >= BYTES_COUNT(*handles, struct handle))
        return false;
    const struct handle *handle = &BYTES_ITEMS(*handles, struct handle)[position->number - 1];
    bool number_is_known = handle->kind == HANDLE_DESCRIPTOR && handle->file;
    return handle->kind == position->kind &&
           (!number_is_known || handle->descriptor == position->descriptor);
}

static void close_handle(const struct handle *handle)
{
    if (handle->kind == HANDLE_UNIT)
        fortran_close(handle->unit.number);
    else if (handle->kind == HANDLE_PIPE)
        pclose(handle->stream);
    else if (handle->descriptor <= STDERR_FILENO)
        return; /* which the program may have led elsewhere */
    else if (handle->stream)
        fclose(handle->stream);
    else
        close(handle->descriptor);
}

bool positions_release(const struct bytes *handles, struct reader record, struct error *error)
{
    struct position position;
    for (struct reader rest = record; next_position(&rest, &position);)
        if (!matches(handles, &position))
            return failure(error,
                           "the program has other files open than it had in the first launch");
    for (size_t i = 0; i < BYTES_COUNT(*handles, struct handle); i++) {
        const struct handle *handle = &BYTES_ITEMS(*handles, struct handle)[i];
        if (!find_position(record, handle->number, &position))
            close_handle(handle);
        else if (handle->file && handle->kind == HANDLE_UNIT)
            fortran_rewind(handle->unit.number);
        else if (handle->file && handle->stream)
            fflush(handle->stream);
    }
    return true;
}

static void place_unit(const struct handle *handle, int64_t offset)
{
    struct unit_file file = {.readable = (handle->flags & O_ACCMODE) != O_WRONLY,
                             .writable = (handle->flags & O_ACCMODE) != O_RDONLY};
    files_lock();
    struct path path = files_path_of(handle->file);
    file.written = file.writable && handle->file->written;
    files_unlock();
    file.size = (int64_t)stamp_of(path.text).size;
    file.last_byte = contents_last_byte(path.text, file.size);
    fortran_place(handle->unit, offset, file);
}

static bool place(const struct handle *handle, const struct position *position)
{
    if (handle->kind == HANDLE_UNIT) {
        place_unit(handle, position->offset);
        return true;
    }
    if (lseek(handle->descriptor, position->offset, SEEK_SET) < 0)
        return false;
    if (!handle->stream)
        return true;
    clearerr(handle->stream);
    if (position->at_end)
        handle->stream->_flags |= _IO_EOF_SEEN;
    size_t size = position->pending.left;
    return size == 0 || fwrite(position->pending.at, 1, size, handle->stream) == size;
}

bool positions_restore(const struct bytes *handles, struct reader record, struct error *error)
{
    struct position position;
    while (next_position(&record, &position)) {
        const struct handle *handle = &BYTES_ITEMS(*handles, struct handle)[position.number - 1];
        if (handle->file && !place(handle, &position))
            return failure(error, "cannot go back into %s: %s", name_of(handle), strerror(errno));
    }
    return true;
}
