#include "preload/outside/contents.h"

#include "base/hash.h"
#include "preload/outside/files.h"

#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <unistd.h>

enum { PIECE = 16 << 10 };

static bool read_at(int descriptor, void *data, uint64_t size, uint64_t offset)
{
    for (uint64_t done = 0; done < size;) {
        ssize_t count = pread(descriptor, (char *)data + done, size - done, (off_t)(offset + done));
        if (count == 0)
            errno = ENODATA;
        if (count <= 0 && errno != EINTR)
            return false;
        done += count > 0 ? count : 0;
    }
    return true;
}

static bool write_all(int descriptor, const void *data, uint64_t size)
{
    for (uint64_t done = 0; done < size;) {
        ssize_t count = write(descriptor, (const char *)data + done, size - done);
        if (count < 0 && errno != EINTR)
            return false;
        done += count > 0 ? count : 0;
    }
    return true;
}

/* A network file system may report a failed write only here. */
static bool finish(int descriptor, bool succeeded)
{
    int cause = errno;
    bool closed = descriptor >= 0 && close(descriptor) == 0;
    if (!succeeded)
        errno = cause;
    return succeeded && closed;
}

static int open_to_read(const char *path)
{
    return open(path, O_RDONLY | O_CLOEXEC | O_NONBLOCK);
}

bool contents_read(const char *path, uint64_t size, struct bytes *contents)
{
    void *room = bytes_extend(contents, size);
    int descriptor = room ? open_to_read(path) : -1;
    return finish(descriptor, descriptor >= 0 && read_at(descriptor, room, size, 0));
}

bool contents_hash(const char *path, uint64_t size, uint64_t budget, uint64_t *hash)
{
    int descriptor = open_to_read(path);
    bool readable = descriptor >= 0, whole = size <= budget || size <= 2 * PIECE;
    uint64_t samples = budget / PIECE < 2 ? 2 : budget / PIECE;
    uint64_t pieces = whole ? (size + PIECE - 1) / PIECE : samples;
    *hash = hash_mix(0, size);
    for (uint64_t i = 0; readable && i < pieces; i++) {
        char piece[PIECE];
        uint64_t offset = whole            ? i * PIECE
                          : i + 1 < pieces ? (size - PIECE) / (pieces - 1) * i
                                           : size - PIECE;
        uint64_t length = size - offset < PIECE ? size - offset : PIECE;
        readable = read_at(descriptor, piece, length, offset);
        if (readable)
            *hash = hash_bytes(piece, length, *hash);
    }
    return finish(descriptor, readable);
}

bool contents_write(const char *path, const void *data, uint64_t size)
{
    struct bytes present = {0};
    bool same = stamp_of(path).size == size && contents_read(path, size, &present) &&
                memcmp(present.data, data, size) == 0;
    bytes_free(&present);
    if (same)
        return true;
    int descriptor = open(path, O_WRONLY | O_CREAT | O_CLOEXEC | O_NONBLOCK, 0666);
    return finish(descriptor, descriptor >= 0 && write_all(descriptor, data, size) &&
                                  ftruncate(descriptor, (off_t)size) == 0);
}

char contents_last_byte(const char *path, uint64_t size)
{
    char byte = 0;
    int descriptor = size > 0 ? open_to_read(path) : -1;
    finish(descriptor, descriptor >= 0 && read_at(descriptor, &byte, 1, size - 1));
    return byte;
}
