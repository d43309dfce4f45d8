#include "store/format.h"

#include "base/hash.h"

#include <inttypes.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

static const char magic[8] = {'T', 'L', 'C', 'P', 'A', 'R', 'T', '\n'};

enum { CHECKSUM_SIZE = 8, MOVE_STEP = 8 << 20 };

struct header {
    size_t size;
    struct stamp stamp;
    struct part_label label; /* without its identity */
    struct reader identity;
    size_t section_count;
    struct reader table;
};

struct table_entry {
    uint8_t kind;
    const char *name;
    uint64_t raw_size, size, checksum;
};

/* Copies out of a buffer that is about to be freed, and gives its pages back on the way. */
static void move_out(uint8_t *to, uint8_t *from, size_t size)
{
    size_t page = (size_t)sysconf(_SC_PAGESIZE);
    for (size_t done = 0; done < size; done += MOVE_STEP) {
        size_t step = size - done < MOVE_STEP ? size - done : MOVE_STEP;
        memcpy(to + done, from + done, step);
        size_t lead = -(uintptr_t)(from + done) % page;
        if (step == MOVE_STEP)
            madvise(from + done + lead, (step - lead) / page * page, MADV_DONTNEED);
    }
}

static void put_fields(struct bytes *fields, const struct stamp *stamp, const struct part *part)
{
    bytes_put_u64(fields, stamp->problem);
    bytes_put_u64(fields, stamp->id.sequence);
    bytes_put_u64(fields, stamp->id.launch);
    bytes_put_u8(fields, (uint8_t)stamp->kind);
    bytes_put_u32(fields, stamp->number);
    bytes_put_u64(fields, part->label.iteration);
    bytes_put_u32(fields, part->label.epoch);
    bytes_put_u8(fields, (uint8_t)part->label.mode);
    bytes_put_blob(fields, part->label.identity.data, part->label.identity.size);
    bytes_put_varint(fields, part->section_count);
    for (size_t i = 0; i < part->section_count; i++) {
        const struct section *section = &part->sections[i];
        bytes_put_u8(fields, (uint8_t)section->kind);
        bytes_put_string(fields, section->name);
        bytes_put_u64(fields, section->raw_size);
        bytes_put_u64(fields, section->data.size);
        bytes_put_u64(fields, hash_bytes(section->data.data, section->data.size, 0));
    }
}

uint64_t format_body_size(const struct part *part)
{
    uint64_t size = 0;
    for (size_t i = 0; i < part->section_count; i++)
        size += part->sections[i].data.size;
    return size;
}

bool format_encode_header(const struct stamp *stamp, const struct part *part, struct bytes *header,
                          struct error *error)
{
    struct bytes fields = {0};
    put_fields(&fields, stamp, part);
    size_t size = FORMAT_PREFIX_SIZE + fields.size + CHECKSUM_SIZE;
    *header =
        (struct bytes){.failed = part->failed || part->label.identity.failed || fields.failed};
    bytes_put(header, magic, sizeof magic);
    bytes_put_u32(header, FORMAT_VERSION);
    bytes_put_u64(header, size);
    bytes_put_u64(header, size + format_body_size(part));
    bytes_put(header, fields.data, fields.size);
    bytes_put_u64(header, hash_bytes(header->data, header->size, 0));
    bytes_free(&fields);
    if (!header->failed)
        return true;
    bytes_free(header);
    return failure(error, "out of memory");
}

bool format_encode(const struct stamp *stamp, struct part *part, struct bytes *image,
                   struct error *error)
{
    uint8_t *body = format_encode_header(stamp, part, image, error)
                        ? bytes_extend(image, format_body_size(part))
                        : NULL;
    for (size_t i = 0, at = 0; body && i < part->section_count; i++) {
        struct bytes *data = &part->sections[i].data;
        move_out(body + at, data->data, data->size);
        at += data->size;
        bytes_free(data);
    }
    part_free(part);
    if (body)
        return true;
    bytes_free(image);
    return failure(error, "out of memory");
}

bool format_header_size(const void *prefix, uint64_t image_size, size_t *header_size,
                        struct error *error)
{
    if (image_size < FORMAT_PREFIX_SIZE + CHECKSUM_SIZE)
        return failure(error, "cut short at %" PRIu64 " bytes", image_size);
    struct reader reader = reader_of(prefix, FORMAT_PREFIX_SIZE);
    if (memcmp(reader_take(&reader, sizeof magic), magic, sizeof magic) != 0)
        return failure(error, "not a checkpoint file");
    uint32_t version = reader_u32(&reader);
    if (version != FORMAT_VERSION)
        return failure(error, "format version %" PRIu32 ", but this libtlc reads version %d",
                       version, FORMAT_VERSION);
    *header_size = reader_u64(&reader);
    uint64_t declared = reader_u64(&reader);
    if (declared != image_size)
        return failure(error, "%s: %" PRIu64 " bytes where %" PRIu64 " were written",
                       declared > image_size ? "cut short" : "too long", image_size, declared);
    if (*header_size < FORMAT_PREFIX_SIZE + CHECKSUM_SIZE || *header_size > image_size)
        return failure(error, "the header is damaged");
    return true;
}

static struct table_entry next_entry(struct reader *table)
{
    struct table_entry entry;
    entry.kind = reader_u8(table);
    entry.name = reader_string(table);
    entry.raw_size = reader_u64(table);
    entry.size = reader_u64(table);
    entry.checksum = reader_u64(table);
    return entry;
}

static bool table_fills_body(const struct header *header, uint64_t body_size)
{
    struct reader table = header->table;
    for (size_t i = 0; i < header->section_count; i++) {
        struct table_entry entry = next_entry(&table);
        if (entry.kind > SECTION_VECTOR || entry.size > body_size ||
            strlen(entry.name) >= sizeof((struct section){0}).name)
            return false;
        body_size -= entry.size;
    }
    return !table.failed && table.left == 0 && body_size == 0;
}

static bool parse_header(const uint8_t *data, uint64_t image_size, struct header *header,
                         struct error *error)
{
    *header = (struct header){0};
    if (!format_header_size(data, image_size, &header->size, error))
        return false;
    size_t covered = header->size - CHECKSUM_SIZE;
    struct reader checksum = reader_of(data + covered, CHECKSUM_SIZE);
    if (reader_u64(&checksum) != hash_bytes(data, covered, 0))
        return failure(error, "the header fails its checksum");

    struct reader fields = reader_of(data + FORMAT_PREFIX_SIZE, covered - FORMAT_PREFIX_SIZE);
    header->stamp.problem = reader_u64(&fields);
    header->stamp.id.sequence = reader_u64(&fields);
    header->stamp.id.launch = reader_u64(&fields);
    header->stamp.kind = reader_u8(&fields);
    header->stamp.number = reader_u32(&fields);
    header->label.iteration = reader_u64(&fields);
    header->label.epoch = reader_u32(&fields);
    header->label.mode = reader_u8(&fields);
    header->identity = reader_blob(&fields);
    header->section_count = reader_count(&fields);
    header->table = fields;
    if (header->label.mode > RESUME_RESTART || !table_fills_body(header, image_size - header->size))
        return failure(error, "the header is malformed");
    return true;
}

static bool check_stamp(const struct stamp *found, const struct stamp *wanted, struct error *error)
{
    if (found->problem != wanted->problem || !checkpoint_id_equal(found->id, wanted->id))
        return failure(error, "belongs to another checkpoint");
    if (found->kind != wanted->kind || found->number != wanted->number)
        return failure(error, "belongs to another rank");
    return true;
}

static bool copy_label(const struct header *header, struct part_label *label, struct error *error)
{
    *label = header->label;
    bytes_put(&label->identity, header->identity.at, header->identity.left);
    return !label->identity.failed || failure(error, "out of memory");
}

bool format_read_label(const void *header, uint64_t image_size, const struct stamp *stamp,
                       struct part_label *label, struct error *error)
{
    struct header parsed;
    return parse_header(header, image_size, &parsed, error) &&
           check_stamp(&parsed.stamp, stamp, error) &&
           (!label || copy_label(&parsed, label, error));
}

bool format_verify(const struct bytes *image, const struct stamp *stamp, struct error *error)
{
    struct header header;
    if (!parse_header(image->data, image->size, &header, error) ||
        !check_stamp(&header.stamp, stamp, error))
        return false;
    const uint8_t *data = image->data + header.size;
    for (size_t i = 0; i < header.section_count; i++) {
        struct table_entry entry = next_entry(&header.table);
        if (hash_bytes(data, entry.size, 0) != entry.checksum)
            return failure(error, "section \"%s\" fails its checksum", entry.name);
        data += entry.size;
    }
    return true;
}

/* A section that is most of the image moves to its start and keeps its memory, since fresh pages
 * cost more than the copy. */
static bool move_sections(struct header *header, struct bytes *image, struct part *part)
{
    uint8_t *data = image->data + header->size;
    struct {
        size_t index, size;
        const uint8_t *data;
    } heir = {0};
    for (size_t i = 0; i < header->section_count && !part->failed; i++) {
        struct table_entry entry = next_entry(&header->table);
        struct bytes section = {0};
        if (entry.size > image->size / 2) {
            heir.index = i;
            heir.size = entry.size;
            heir.data = data;
        } else if (bytes_extend(&section, entry.size)) {
            move_out(section.data, data, entry.size);
        }
        part_add(part, entry.kind, entry.name, entry.raw_size, &section);
        data += entry.size;
    }
    if (heir.data && !part->failed) {
        memmove(image->data, heir.data, heir.size);
        image->size = heir.size;
        part->sections[heir.index].data = *image;
        *image = (struct bytes){0};
    }
    return !part->failed;
}

bool format_decode(struct bytes *image, struct part *part, struct error *error)
{
    *part = (struct part){0};
    struct header header;
    bool decoded = parse_header(image->data, image->size, &header, error) &&
                   copy_label(&header, &part->label, error) &&
                   (move_sections(&header, image, part) || failure(error, "out of memory"));
    bytes_free(image);
    if (!decoded)
        part_free(part);
    return decoded;
}
