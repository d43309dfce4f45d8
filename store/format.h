/* The bytes of a part, its "image": a checksummed header, then checksummed sections. Manifests and
 * parity files are images too. docs/checkpoint-format.md is the specification. Pure. */
#pragma once

#include "base/error.h"
#include "store/names.h"
#include "store/part.h"

enum { FORMAT_VERSION = 1, FORMAT_PREFIX_SIZE = 28 };

/* Where an image belongs, so that a file under another's name is refused. */
struct stamp {
    uint64_t problem;
    struct checkpoint_id id;
    enum file_kind kind; /* FILE_MANIFEST, FILE_PART or FILE_PARITY */
    uint32_t number;     /* as in the file's name */
};

/* The start of the part's image, which its sections follow as they are. */
bool format_encode_header(const struct stamp *stamp, const struct part *part, struct bytes *header,
                          struct error *error);

/* The size of all its sections. */
uint64_t format_body_size(const struct part *part);

/* The whole image. Takes `*part` over. Memory is handed back as it is copied, so the part is never
 * held twice. */
bool format_encode(const struct stamp *stamp, struct part *part, struct bytes *image,
                   struct error *error);

/* From the first FORMAT_PREFIX_SIZE bytes of an image said to be `image_size` long; a shorter one
 * is refused unread. On success the header fits in the image. */
bool format_header_size(const void *prefix, uint64_t image_size, size_t *header_size,
                        struct error *error);

/* Checks the header, which is all that `header` need hold. `label` may be NULL. */
bool format_read_label(const void *header, uint64_t image_size, const struct stamp *stamp,
                       struct part_label *label, struct error *error);

/* Checks every byte. */
bool format_verify(const struct bytes *image, const struct stamp *stamp, struct error *error);

/* Takes over an image that format_verify has accepted. */
bool format_decode(struct bytes *image, struct part *part, struct error *error);
