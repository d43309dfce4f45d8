#include "preload/memory/strays.h"

enum { FEWEST_ROWS = 3 };

/* The step by which all the words rise, or 0. */
static uint64_t common_step(const word *rows, size_t count)
{
    uint64_t step = rows[1] > rows[0] ? rows[1] - rows[0] : 0;
    for (size_t row = 2; step && row < count; row++)
        if (rows[row] - rows[row - 1] != step)
            return 0;
    return step;
}

static bool is_offset_table(const struct baseline *baseline, const struct object *table)
{
    const word *rows = (const word *)table->region.address;
    size_t count = table->region.size / sizeof(word);
    uint64_t step = count >= FEWEST_ROWS && word_is_address(rows[0]) ? common_step(rows, count) : 0;
    const struct object *filled = step ? baseline_object_at(baseline, rows[count - 1]) : NULL;
    return filled && filled->serial && filled->region.address != rows[0] &&
           filled->region.size == words_round_up(count * step);
}

bool strays_are_in(const struct baseline *baseline)
{
    for (size_t i = 0; i < baseline->object_count; i++)
        if (baseline->objects[i].serial && is_offset_table(baseline, &baseline->objects[i]))
            return true;
    return false;
}
