#include "store/partner.h"

#include "store/options.h"

#include <stdlib.h>

enum { SLICE = 256 << 20 };

struct copy {
    int source;
    struct bytes image;
};

static int slice_at(size_t size, size_t offset)
{
    return size - offset < SLICE ? (int)(size - offset) : SLICE;
}

/* Slice by slice, since an MPI count is an int. Round k sends before it waits, and needs only that
 * the neighbours have left round k - 1, so the ring cannot lock. */
static void transfer(const struct group *group, const struct bytes *image, int keeper,
                     struct copy *copies, int count)
{
    size_t longest = image->size;
    for (int i = 0; i < count; i++)
        longest = copies[i].image.size > longest ? copies[i].image.size : longest;
    for (size_t at = 0; at < longest; at += SLICE) {
        MPI_Request sending = MPI_REQUEST_NULL;
        if (at < image->size)
            REAL(Isend)
        (image->data + at, slice_at(image->size, at), MPI_BYTE, keeper, 0, group->team.comm,
         &sending);
        for (int i = 0; i < count; i++) {
            struct bytes *copy = &copies[i].image;
            if (at < copy->size)
                REAL(Recv)
            (copy->data + at, slice_at(copy->size, at), MPI_BYTE, copies[i].source, 0,
             group->team.comm, MPI_STATUS_IGNORE);
        }
        REAL(Wait)(&sending, MPI_STATUS_IGNORE);
    }
}

void partner_exchange(const struct group *group, const struct bytes *image, struct checkpoint_id id,
                      const struct folder *folder, struct writer *writer)
{
    int before = (group->my_node + group->node_count - 1) % group->node_count;
    int after = (group->my_node + 1) % group->node_count;
    int my_lane = group->team.rank - group->first[group->my_node];
    int lanes = group_node_size(group, before);

    uint64_t *sizes = group_gather_sizes(group, image->size);
    struct copy *copies = calloc((size_t)lanes, sizeof *copies);
    bool has_memory = sizes && copies;
    int count = 0;
    for (int lane = my_lane; has_memory && lane < lanes;
         lane += group_node_size(group, group->my_node)) {
        struct copy *copy = &copies[count++];
        copy->source = lane_member(group, before, lane);
        has_memory = bytes_extend(&copy->image, sizes[copy->source]);
    }
    if (team_all(&group->team, has_memory))
        transfer(group, image, lane_member(group, after, my_lane), copies, count);
    else
        writer_fail(writer, AT_PARTNER, &(struct error){"out of memory"});
    for (int i = 0; i < count; i++) {
        struct file_name name = file_name_of(id, FILE_COPY, group->team_ranks[copies[i].source]);
        writer_add(writer, (struct write_job){AT_PARTNER, folder, name, .owned = copies[i].image});
    }
    free(copies);
    free(sizes);
}
