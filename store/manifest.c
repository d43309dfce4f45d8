#include "store/manifest.h"

#include "store/image.h"
#include "store/options.h"

#include <limits.h>
#include <math.h>
#include <stdio.h>

static const char section_name[] = "manifest";

bool manifest_encode(const struct manifest *manifest, const struct part_label *label,
                     uint64_t problem, struct checkpoint_id id, struct bytes *image,
                     struct error *error)
{
    struct part part = {.label = *label};
    part.label.identity = (struct bytes){0};
    bytes_put(&part.label.identity, label->identity.data, label->identity.size);
    struct bytes fields = {0};
    bytes_put_u32(&fields, (uint32_t)manifest->ranks);
    bytes_put_u8(&fields, (uint8_t)manifest->levels);
    bytes_put_f64(&fields, manifest->time);
    bytes_put_string(&fields, manifest->local_directory);
    part_add(&part, SECTION_STATE, section_name, fields.size, &fields);
    return format_encode(&(struct stamp){problem, id, FILE_MANIFEST, 0}, &part, image, error);
}

static bool parse_fields(const struct section *section, struct manifest *manifest)
{
    struct reader fields = reader_of(section->data.data, section->data.size);
    uint32_t ranks = reader_u32(&fields);
    manifest->ranks = ranks <= INT_MAX ? (int)ranks : 0;
    manifest->levels = reader_u8(&fields);
    manifest->time = reader_f64(&fields);
    snprintf(manifest->local_directory, sizeof manifest->local_directory, "%s",
             reader_string(&fields));
    return !fields.failed && manifest->ranks > 0 && isfinite(manifest->time) &&
           manifest->levels > 0 && manifest->levels < 1 << LEVEL_COUNT;
}

bool manifest_read(const struct folder *folder, uint64_t problem, struct checkpoint_id id,
                   struct manifest *manifest, struct part_label *label, struct error *error)
{
    struct file_name name = file_name_of(id, FILE_MANIFEST, 0);
    struct stamp stamp = {problem, id, FILE_MANIFEST, 0};
    struct bytes image;
    struct part part;
    if (!image_read(folder, &name, &stamp, NULL, &image, error) ||
        !format_decode(&image, &part, error))
        return false;
    const struct section *section = part_find(&part, SECTION_STATE, section_name);
    bool parsed = section && parse_fields(section, manifest);
    if (parsed) {
        *label = part.label;
        part.label.identity = (struct bytes){0};
    } else {
        *manifest = (struct manifest){0};
    }
    part_free(&part);
    return parsed || failure(error, "%s/%s: the manifest is malformed", folder->path, name.text);
}
