/* Reads images (format.h) out of a folder: from a file of their own, or from the one file that
 * holds every rank's. No MPI. */
#pragma once

#include "store/folder.h"
#include "store/format.h"

/* The one file starts with an index, which gives each rank's offset and size. */
enum { INDEX_HEADER_SIZE = 16, INDEX_ENTRY_SIZE = 16 };

/* `places` holds an offset and a size for each rank. */
struct bytes index_encode(const uint64_t *places, uint32_t ranks);

/* The image with this stamp in the file `name`, verified. */
bool image_read(const struct folder *folder, const struct file_name *name,
                const struct stamp *stamp, struct pace *pace, struct bytes *image,
                struct error *error);

/* Its label alone. Finds a file that is cut short, but not one whose sections are damaged. */
bool image_read_label(const struct folder *folder, const struct file_name *name,
                      const struct stamp *stamp, struct part_label *label, struct error *error);

/* The file of `folder` that holds this part. If none does, the name that is missed. */
struct file_name image_locate(const struct folder *folder, const struct stamp *stamp);

/* A problem's two folders, as one rank sees them. */
struct folders {
    struct folder node, shared;
};

void folders_close(struct folders *folders);

/* A part from this node, or else from the shared level, of those among `levels`. */
bool image_read_nearest(const struct folders *folders, unsigned levels, const struct stamp *stamp,
                        struct pace *pace, struct bytes *image, struct error *error);
