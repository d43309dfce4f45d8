#include "codec/layout/field.h"

#include "codec/kernels/kernels.h"

enum { IS_SINGLE = 1, HAS_GHOSTS = 2, IS_CUT = 4, ALL_FLAGS = 7 };

/* A longer row would not stay in the cache. */
enum { LONGEST_ROW = 1 << 14 };

struct box field_grid(const struct field *field)
{
    struct box grid = {.base = field->base, .single = field->single};
    size_t stride = box_width(&grid) * field->components;
    for (int axis = 0; axis < 3; axis++) {
        grid.size[axis] = field->size[axis];
        grid.stride[axis] = stride;
        stride *= field->size[axis];
    }
    return grid;
}

static size_t grid_bytes(const struct field *field)
{
    return field_grid(field).stride[2] * field->size[2];
}

size_t field_bytes(const struct field *field)
{
    return grid_bytes(field) * field->repeats;
}

static void swap_axes(struct box *box, int a, int b)
{
    struct box old = *box;
    box->size[a] = old.size[b];
    box->size[b] = old.size[a];
    box->stride[a] = old.stride[b];
    box->stride[b] = old.stride[a];
}

/* Rows are worked on in strips, so a short axis does not go first; axes of one point go last. */
static void add_region(struct field *field, struct box box)
{
    if (box_count(&box) == 0)
        return;
    int longest = box.size[2] > box.size[1] ? 2 : 1;
    if (box.size[0] < STRIP && box.size[0] < box.size[longest])
        swap_axes(&box, 0, longest);
    if (box.size[1] == 1)
        swap_axes(&box, 1, 2);
    struct region *region = &field->regions[field->region_count++];
    region->whole = box;
    memcpy(region->box_size, box.size, sizeof box.size);
}

/* Peels the ghost layers off, slowest axis first. */
static void find_regions(struct field *field)
{
    struct box rest = field_grid(field);
    field->region_count = 0;
    for (int axis = 2; axis >= 0; axis--) {
        struct box low = rest, high = rest;
        low.size[axis] = field->ghosts[axis][0];
        high.size[axis] = field->ghosts[axis][1];
        rest.size[axis] -= low.size[axis] + high.size[axis];
        rest.base += low.size[axis] * rest.stride[axis];
        high.base = rest.base + rest.size[axis] * rest.stride[axis];
        add_region(field, low);
        add_region(field, high);
    }
    add_region(field, rest);
}

static bool plane_fits(const size_t size[3])
{
    return round_up(size[0], STRIP) * size[1] <= (size[2] > 1 ? BOX_MAX_PLANE : BOX_MAX_LONE_PLANE);
}

static bool volume_fits(const size_t size[3], size_t most_values)
{
    return size[2] <= BOX_MAX_PLANE && round_up(size[0], STRIP) * size[1] * size[2] <= most_values;
}

/* Into equal parts, and near to cubes, which have the least edge. */
static void cut_region(struct region *region, size_t most_values)
{
    size_t *size = region->box_size, parts[3] = {1, 1, 1};
    while (size[0] > LONGEST_ROW || !plane_fits(size) || !volume_fits(size, most_values)) {
        int axis = size[0] > LONGEST_ROW || size[0] > size[1] ? 0 : 1;
        if (plane_fits(size) && size[0] <= LONGEST_ROW && size[2] >= size[axis])
            axis = 2;
        parts[axis] += 1 + parts[axis] / 16;
        size[axis] = divide_up(region->whole.size[axis], parts[axis]);
    }
}

void field_cut(struct field *field, size_t most_values)
{
    find_regions(field);
    for (size_t i = 0; i < field->region_count; i++)
        cut_region(&field->regions[i], smaller(most_values, BOX_MAX_VALUES));
}

static size_t parts_along(const struct region *region, int axis)
{
    return divide_up(region->whole.size[axis], region->box_size[axis]);
}

static size_t region_parts(const struct region *region)
{
    return parts_along(region, 0) * parts_along(region, 1) * parts_along(region, 2);
}

size_t field_box_count(const struct field *field)
{
    size_t parts = 0;
    for (size_t i = 0; i < field->region_count; i++)
        parts += region_parts(&field->regions[i]);
    return parts * field->components * field->repeats;
}

struct box field_box(const struct field *field, size_t index)
{
    size_t per_grid = field_box_count(field) / field->repeats;
    size_t part = index % per_grid / field->components;
    const struct region *region = field->regions;
    for (; part >= region_parts(region); region++)
        part -= region_parts(region);
    struct box box = region->whole;
    box.base += index / per_grid * grid_bytes(field) + index % field->components * box_width(&box);
    for (int axis = 0; axis < 3; axis++) {
        size_t first = part % parts_along(region, axis) * region->box_size[axis];
        part /= parts_along(region, axis);
        box.base += first * box.stride[axis];
        box.size[axis] = smaller(box.size[axis] - first, region->box_size[axis]);
    }
    return box;
}

void field_write(const struct field *field, struct bytes *out)
{
    bool has_ghosts = field->region_count > 1;
    bool is_cut = field_box_count(field) > field->region_count * field->components * field->repeats;
    bytes_put_u8(out, field->single * IS_SINGLE | has_ghosts * HAS_GHOSTS | is_cut * IS_CUT);
    bytes_put_varint(out, field->components);
    for (int axis = 0; axis < 3; axis++)
        bytes_put_varint(out, field->size[axis]);
    bytes_put_varint(out, field->repeats);
    for (int axis = 0; has_ghosts && axis < 3; axis++)
        bytes_put_u8(out, field->ghosts[axis][0] | field->ghosts[axis][1] << 4);
    for (size_t i = 0; is_cut && i < field->region_count; i++)
        for (int axis = 0; axis < 3; axis++)
            bytes_put_varint(out, field->regions[i].box_size[axis]);
}

/* A factor of the field's length, which must leave `room` for at least one of all the rest. */
static bool read_factor(struct reader *in, size_t *factor, size_t *room)
{
    *factor = reader_varint(in);
    if (*factor == 0 || *factor > *room)
        return false;
    *room /= *factor;
    return true;
}

static bool read_box_size(struct region *region, struct reader *in, bool is_cut)
{
    for (int axis = 0; axis < 3; axis++) {
        size_t *size = &region->box_size[axis];
        *size = is_cut ? reader_varint(in) : *size;
        if (*size == 0 || *size > smaller(region->whole.size[axis], BOX_MAX_LONE_PLANE))
            return false;
    }
    return plane_fits(region->box_size) && volume_fits(region->box_size, BOX_MAX_VALUES);
}

bool field_read(struct field *field, struct reader *in, uint8_t *base, size_t room)
{
    uint8_t flags = reader_u8(in);
    *field = (struct field){.base = base, .single = flags & IS_SINGLE};
    room /= field->single ? sizeof(float) : sizeof(double);
    bool sound = flags <= ALL_FLAGS && read_factor(in, &field->components, &room);
    for (int axis = 0; axis < 3; axis++)
        sound = sound && read_factor(in, &field->size[axis], &room);
    sound = sound && read_factor(in, &field->repeats, &room);
    for (int axis = 0; sound && flags & HAS_GHOSTS && axis < 3; axis++) {
        uint8_t both = reader_u8(in);
        field->ghosts[axis][0] = both & 15;
        field->ghosts[axis][1] = both >> 4;
        sound = (size_t)field->ghosts[axis][0] + field->ghosts[axis][1] < field->size[axis];
    }
    if (!sound)
        return false;
    find_regions(field);
    for (size_t i = 0; sound && i < field->region_count; i++)
        sound = read_box_size(&field->regions[i], in, flags & IS_CUT);
    return sound && !in->failed;
}
