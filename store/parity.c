#include "store/parity.h"

#include "store/options.h"

#include <stdlib.h>
#include <string.h>

_Static_assert((int)GROUP_MOST_NODES <= (int)LANE_MOST_MEMBERS, "a lane has a member on each node");

static const char section_name[] = "parity";

/* One rank's work on one lane. */
struct encoding {
    const struct group *group;
    int index; /* of the lane */
    struct lane lane;
    const struct bytes *image;
    uint8_t *received; /* PARITY_SLICE bytes */
};

static struct lane describe_lane(const struct group *group, int index, const uint64_t *sizes)
{
    struct lane lane = {.member_count = group->node_count};
    for (int node = 0; node < group->node_count; node++) {
        bool has_part = index < group_node_size(group, node);
        int member = lane_member(group, node, index);
        lane.ranks[node] = has_part ? group->team_ranks[member] : -1;
        lane.sizes[node] = has_part ? sizes[member] : 0;
    }
    return lane;
}

/* A lane is known by the rank of its first part. */
static uint32_t file_number(const struct lane *lane, int member)
{
    int first = 0;
    while (first + 1 < lane->member_count && lane->ranks[first] < 0)
        first++;
    return (uint32_t)lane->ranks[first] * LANE_MOST_MEMBERS + (uint32_t)member;
}

/* Every member sends its `chunk` to the holder of that stripe's `parity`, and adds what it gets. */
static void add_chunk(const struct encoding *encoding, int parity, int chunk, uint8_t weight,
                      uint8_t *sum)
{
    const struct group *group = encoding->group;
    const struct lane *lane = &encoding->lane;
    int me = group->my_node;
    int symbol = lane_parity_count(lane) + chunk;
    int to = lane_holder(lane, me, symbol, parity);
    int from = lane_holder(lane, me, parity, symbol);
    uint64_t chunk_size = lane_chunk_size(lane);
    for (uint64_t at = 0; at < chunk_size; at += PARITY_SLICE) {
        size_t size = chunk_size - at < PARITY_SLICE ? chunk_size - at : PARITY_SLICE;
        int sent = (int)lane_stored(lane, me, chunk, at, size);
        int received = (int)lane_stored(lane, from, chunk, at, size);
        const uint8_t *data = encoding->image->data + (sent ? chunk * chunk_size + at : 0);
        REAL(Sendrecv)
        (data, sent, MPI_BYTE, lane_member(group, to, encoding->index), 0, encoding->received,
         received, MPI_BYTE, lane_member(group, from, encoding->index), 0, group->team.comm,
         MPI_STATUS_IGNORE);
        stripe_add(sum + at, weight, encoding->received, received);
    }
}

static void compute_parity(const struct encoding *encoding, struct bytes *symbols)
{
    const struct lane *lane = &encoding->lane;
    int chunks[LANE_MOST_MEMBERS];
    for (int chunk = 0; chunk < lane_data_count(lane); chunk++)
        chunks[chunk] = lane_parity_count(lane) + chunk;
    memset(symbols->data, 0, symbols->size);
    for (int parity = 0; parity < lane_parity_count(lane); parity++) {
        uint8_t weights[LANE_MOST_MEMBERS];
        stripe_weights(lane, chunks, parity, weights);
        for (int chunk = 0; chunk < lane_data_count(lane); chunk++)
            add_chunk(encoding, parity, chunk, weights[chunk],
                      symbols->data + parity * lane_chunk_size(lane));
    }
}

static void add_job(const struct lane *lane, struct stamp stamp, struct bytes *symbols,
                    const struct folder *folder, struct writer *writer)
{
    struct part part = {0};
    lane_put(lane, &part.label.identity);
    part_add(&part, SECTION_STATE, section_name, symbols->size, symbols);
    struct write_job job = {AT_RS, folder, file_name_of(stamp.id, FILE_PARITY, stamp.number),
                            .lent = NULL};
    struct error error;
    if (format_encode(&stamp, &part, &job.owned, &error))
        writer_add(writer, job);
    else
        writer_fail(writer, AT_RS, &error);
}

void parity_encode(const struct group *group, const struct bytes *image, uint64_t problem,
                   struct checkpoint_id id, const struct folder *folder, struct writer *writer)
{
    int lanes = 1;
    for (int node = 0; node < group->node_count; node++)
        lanes = group_node_size(group, node) > lanes ? group_node_size(group, node) : lanes;
    int first = group->team.rank - group->first[group->my_node];
    int step = group_node_size(group, group->my_node);

    uint64_t *sizes = group_gather_sizes(group, image->size);
    struct bytes *symbols = calloc((size_t)lanes, sizeof *symbols);
    struct encoding encoding = {.group = group, .image = image, .received = malloc(PARITY_SLICE)};
    bool has_memory = sizes && symbols && encoding.received;
    for (int index = first; has_memory && index < lanes; index += step) {
        struct lane lane = describe_lane(group, index, sizes);
        has_memory =
            bytes_extend(&symbols[index], lane_parity_count(&lane) * lane_chunk_size(&lane));
    }
    if (!team_all(&group->team, has_memory) || !has_memory) {
        writer_fail(writer, AT_RS, &(struct error){"out of memory"});
    } else {
        /* All take their lanes in rising order, so the lowest unfinished one can always go on. */
        for (encoding.index = first; encoding.index < lanes; encoding.index += step) {
            encoding.lane = describe_lane(group, encoding.index, sizes);
            compute_parity(&encoding, &symbols[encoding.index]);
            struct stamp stamp = {problem, id, FILE_PARITY,
                                  file_number(&encoding.lane, group->my_node)};
            add_job(&encoding.lane, stamp, &symbols[encoding.index], folder, writer);
        }
    }
    for (int index = 0; symbols && index < lanes; index++)
        bytes_free(&symbols[index]);
    free(symbols);
    free(encoding.received);
    free(sizes);
}

bool parity_decode(struct bytes *image, uint32_t number, struct parity *parity)
{
    struct part part;
    *parity = (struct parity){.number = number};
    if (!format_decode(image, &part, NULL))
        return false;
    struct lane *lane = &parity->lane;
    bool sound = lane_get(lane, reader_of(part.label.identity.data, part.label.identity.size)) &&
                 parity_member(number) < lane->member_count && part.section_count == 1 &&
                 part.sections->data.size == lane_parity_count(lane) * lane_chunk_size(lane);
    if (sound) {
        parity->symbols = part.sections->data;
        part.sections->data = (struct bytes){0};
    }
    part_free(&part);
    return sound;
}
