/* The loops of the vector rANS coders, over the including file's struct state_set (GROUP states),
 * encode_group and decode_group. With several sets of states, one's wait hides the others'. */
#pragma once

static uint16_t *rans_encode(struct rans *shared, uint16_t *end)
{
    const struct rans rans = *shared;
    struct state_set sets[MAX_LANES / GROUP];
    memcpy(sets, shared->states, sizeof sets);
    for (size_t group = rans.groups; group-- > 0;) {
        struct state_set *set = &sets[group & (rans.lanes / GROUP - 1)];
        *set = encode_group(&rans, group, *set, &end);
    }
    memcpy(shared->states, sets, sizeof sets);
    return end;
}

static size_t rans_decode(struct rans *shared, struct reader *from)
{
    const struct rans rans = *shared;
    struct state_set sets[MAX_LANES / GROUP];
    memcpy(sets, shared->states, sizeof sets);
    const uint8_t *at = from->at, *end = at + from->left;
    size_t group = 0;
    for (; group < rans.groups && (size_t)(end - at) >= GROUP * sizeof(uint16_t); group++) {
        struct state_set *set = &sets[group & (rans.lanes / GROUP - 1)];
        *set = decode_group(&rans, group, *set, &at);
    }
    memcpy(shared->states, sets, sizeof sets);
    reader_take(from, (size_t)(at - from->at));
    return group;
}

#define RANS_KERNELS .rans_encode = rans_encode, .rans_decode = rans_decode
