#include "base/sort.h"

enum { DIGIT_BITS = 8, DIGITS = 1 << DIGIT_BITS };

static void sort_by_digit(const struct keyed *from, struct keyed *to, size_t count, unsigned shift)
{
    size_t starts[DIGITS + 1] = {0};
    for (size_t i = 0; i < count; i++)
        starts[(from[i].key >> shift) % DIGITS + 1]++;
    for (size_t digit = 1; digit < DIGITS; digit++)
        starts[digit] += starts[digit - 1];
    for (size_t i = 0; i < count; i++)
        to[starts[(from[i].key >> shift) % DIGITS]++] = from[i];
}

void sort_keyed(struct bytes *list)
{
    const struct keyed *items = BYTES_ITEMS(*list, struct keyed);
    size_t count = BYTES_COUNT(*list, struct keyed);
    uint64_t varying = 0;
    bool sorted = true;
    for (size_t i = 1; i < count; i++) {
        varying |= items[i].key ^ items[0].key;
        sorted &= items[i - 1].key <= items[i].key;
    }
    if (sorted)
        return;
    struct bytes spare = {0};
    list->failed |= !bytes_extend(&spare, list->size);
    for (unsigned shift = 0; shift < 64 && !list->failed; shift += DIGIT_BITS) {
        if ((varying >> shift) % DIGITS == 0)
            continue;
        struct bytes from = *list;
        sort_by_digit(BYTES_ITEMS(from, struct keyed), BYTES_ITEMS(spare, struct keyed), count,
                      shift);
        *list = spare;
        spare = from;
    }
    bytes_free(&spare);
}
