/* The loops of the vector rANS coders, over the including file's struct state_set (GROUP states),
 * encode_group and decode_group. With two sets of states, one's wait hides the other's. */
#pragma once

static uint16_t *rans_encode(struct rans *shared, uint16_t *end)
{
    const struct rans rans = *shared;
    struct state_set first, second;
    memcpy(&first, rans.states, sizeof first);
    memcpy(&second, rans.states + GROUP, sizeof second);
    for (size_t group = rans.groups; group-- > 0;) {
        if (group & (rans.lanes > GROUP))
            second = encode_group(&rans, group, second, &end);
        else
            first = encode_group(&rans, group, first, &end);
    }
    memcpy(shared->states, &first, sizeof first);
    memcpy(shared->states + GROUP, &second, sizeof second);
    return end;
}

static size_t rans_decode(struct rans *shared, struct reader *from)
{
    const struct rans rans = *shared;
    struct state_set first, second;
    memcpy(&first, rans.states, sizeof first);
    memcpy(&second, rans.states + GROUP, sizeof second);
    const uint8_t *at = from->at, *end = at + from->left;
    size_t group = 0;
    for (; group < rans.groups && (size_t)(end - at) >= GROUP * sizeof(uint16_t); group++) {
        if (group & (rans.lanes > GROUP))
            second = decode_group(&rans, group, second, &at);
        else
            first = decode_group(&rans, group, first, &at);
    }
    memcpy(shared->states, &first, sizeof first);
    memcpy(shared->states + GROUP, &second, sizeof second);
    reader_take(from, (size_t)(at - from->at));
    return group;
}

#define RANS_KERNELS .rans_encode = rans_encode, .rans_decode = rans_decode
