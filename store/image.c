#include "store/image.h"

#include "store/options.h"

#include <fcntl.h>
#include <string.h>
#include <unistd.h>

static const char index_magic[8] = {'T', 'L', 'C', 'I', 'N', 'D', 'X', '\n'};

struct extent {
    const struct folder *folder;
    const struct file_name *name;
    int file;
    uint64_t offset, size;
};

struct bytes index_encode(const uint64_t *places, uint32_t ranks)
{
    struct bytes index = {0};
    bytes_put(&index, index_magic, sizeof index_magic);
    bytes_put_u32(&index, FORMAT_VERSION);
    bytes_put_u32(&index, ranks);
    for (size_t i = 0; i < 2 * (size_t)ranks; i++)
        bytes_put_u64(&index, places[i]);
    return index;
}

/* Puts the file's name before what format.h said of it. */
static bool damaged(const struct extent *extent, struct error *error)
{
    if (error)
        error_set(error, "%s/%s: %s", extent->folder->path, extent->name->text, error->text);
    return false;
}

static bool narrow_to_rank(struct extent *extent, uint32_t rank, struct error *error)
{
    uint8_t index[INDEX_HEADER_SIZE + INDEX_ENTRY_SIZE];
    uint64_t entry = INDEX_HEADER_SIZE + (uint64_t)rank * INDEX_ENTRY_SIZE;
    if (!file_read(extent->file, index, INDEX_HEADER_SIZE, 0, NULL) ||
        !file_read(extent->file, index + INDEX_HEADER_SIZE, INDEX_ENTRY_SIZE, entry, NULL))
        return folder_failure(extent->folder, extent->name, "read the index of", error);
    struct reader reader = reader_of(index + sizeof index_magic, sizeof index - sizeof index_magic);
    uint32_t version = reader_u32(&reader);
    uint32_t ranks = reader_u32(&reader);
    uint64_t offset = reader_u64(&reader);
    uint64_t size = reader_u64(&reader);
    if (memcmp(index, index_magic, sizeof index_magic) != 0 || version != FORMAT_VERSION ||
        rank >= ranks) {
        error_set(error, "the index is damaged");
    } else if (offset > extent->size || size > extent->size - offset) {
        error_set(error, "cut short");
    } else {
        extent->offset = offset;
        extent->size = size;
        return true;
    }
    return damaged(extent, error);
}

/* Reads on until `image` holds the extent's first `size` bytes. */
static bool read_up_to(const struct extent *extent, uint64_t size, struct pace *pace,
                       struct bytes *image, struct error *error)
{
    size_t held = image->size;
    void *room = bytes_extend(image, size - held);
    if (!room) {
        error_set(error, "out of memory");
        return damaged(extent, error);
    }
    return file_read(extent->file, room, size - held, extent->offset + held, pace) ||
           folder_failure(extent->folder, extent->name, "read", error);
}

/* Opens the extent and reads its header. The caller closes `extent->file` if it is not -1. */
static bool read_header(struct extent *extent, const struct stamp *stamp, struct bytes *image,
                        struct part_label *label, struct error *error)
{
    extent->file = folder_open_file(extent->folder, extent->name, O_RDONLY, &extent->size, error);
    if (extent->file < 0 ||
        (extent->name->kind == FILE_ALL && !narrow_to_rank(extent, stamp->number, error)))
        return false;
    size_t size = extent->size < FORMAT_PREFIX_SIZE ? extent->size : FORMAT_PREFIX_SIZE;
    return read_up_to(extent, size, NULL, image, error) &&
           (format_header_size(image->data, extent->size, &size, error) ||
            damaged(extent, error)) &&
           read_up_to(extent, size, NULL, image, error) &&
           (format_read_label(image->data, extent->size, stamp, label, error) ||
            damaged(extent, error));
}

bool image_read(const struct folder *folder, const struct file_name *name,
                const struct stamp *stamp, struct pace *pace, struct bytes *image,
                struct error *error)
{
    struct extent extent = {.folder = folder, .name = name};
    *image = (struct bytes){0};
    bool whole = read_header(&extent, stamp, image, NULL, error) &&
                 read_up_to(&extent, extent.size, pace, image, error) &&
                 (format_verify(image, stamp, error) || damaged(&extent, error));
    if (extent.file >= 0)
        close(extent.file);
    if (!whole)
        bytes_free(image);
    return whole;
}

bool image_read_label(const struct folder *folder, const struct file_name *name,
                      const struct stamp *stamp, struct part_label *label, struct error *error)
{
    struct extent extent = {.folder = folder, .name = name};
    struct bytes header = {0};
    bool found = read_header(&extent, stamp, &header, label, error);
    if (extent.file >= 0)
        close(extent.file);
    bytes_free(&header);
    return found;
}

struct file_name image_locate(const struct folder *folder, const struct stamp *stamp)
{
    struct file_name all = file_name_of(stamp->id, FILE_ALL, 0);
    /* The one file is renamed only once the ranks have compared notes, but may be whole before. */
    const struct file_name places[] = {file_name_of(stamp->id, FILE_PART, stamp->number), all,
                                       file_name_of(stamp->id, FILE_COPY, stamp->number),
                                       file_name_temporary(all)};
    for (size_t i = 0; i < sizeof places / sizeof *places; i++)
        if (folder_has(folder, &places[i], NULL))
            return places[i];
    return places[0];
}

void folders_close(struct folders *folders)
{
    folder_close(&folders->node);
    folder_close(&folders->shared);
}

bool image_read_nearest(const struct folders *folders, unsigned levels, const struct stamp *stamp,
                        struct pace *pace, struct bytes *image, struct error *error)
{
    *image = (struct bytes){0};
    error_set(error, "the part of rank %u is not on this node, and not on the shared level",
              stamp->number);
    if ((levels & AT_NODES) && folders->node.is_open) {
        struct file_name name = image_locate(&folders->node, stamp);
        if (image_read(&folders->node, &name, stamp, pace, image, error))
            return true;
    }
    if (!(levels & AT_SHARED))
        return false;
    struct file_name name = image_locate(&folders->shared, stamp);
    return image_read(&folders->shared, &name, stamp, pace, image, error);
}
