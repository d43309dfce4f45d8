#include "codec/layout/ghosts.h"

#include <math.h>

enum { LINES = 12, DEPTH = MAX_GHOSTS + 4, MIN_FACE = 16 };

/* The first values of some lines that run inwards from one face, away from the other faces. */
static void load_lines(const struct box *grid, int axis, int side, double lines[LINES][DEPTH])
{
    for (size_t line = 0; line < LINES; line++) {
        size_t at[3];
        for (int other = 0; other < 3; other++) {
            size_t margin = smaller(MAX_GHOSTS, grid->size[other] / 3);
            at[other] = margin + spread(line, other, grid->size[other] - 2 * margin);
        }
        for (size_t depth = 0; depth < DEPTH; depth++) {
            at[axis] = side ? grid->size[axis] - 1 - depth : depth;
            lines[line][depth] = load_value(box_at(grid, at[0], at[1], at[2]), grid->single);
        }
    }
}

/* Layers that hold one value cost nothing on their own, however rough the interior is. */
static size_t constant_layers(double lines[LINES][DEPTH])
{
    for (size_t depth = 0; depth <= MAX_GHOSTS; depth++) {
        size_t equal = 0;
        for (size_t line = 0; line < LINES; line++)
            equal += lines[line][depth] == lines[0][0];
        if (equal < LINES)
            return equal <= LINES / 2 ? depth : 0;
    }
    return 0;
}

/* The deepest layer that the three within it predict far worse than they do the next. */
static size_t layers_before_jump(double lines[LINES][DEPTH], size_t most, double negligible)
{
    double bits[MAX_GHOSTS + 1] = {0};
    for (size_t line = 0; line < LINES; line++) {
        for (size_t depth = 0; depth <= most; depth++) {
            const double *v = &lines[line][depth];
            double error = fabs(v[0] - v[3] - 3 * (v[1] - v[2]));
            bits[depth] += rough_log2(fabs(error + negligible + 0x1p-44 * fabs(v[3]))) / LINES;
        }
    }
    size_t layers = most;
    while (layers > 0 && bits[layers - 1] - bits[layers] < 3)
        layers--;
    return layers;
}

void ghosts_find(struct field *field, double negligible)
{
    struct box grid = field_grid(field);
    for (int axis = 0; axis < 3; axis++) {
        size_t size = grid.size[axis];
        if (size < DEPTH || box_count(&grid) / size < MIN_FACE)
            continue;
        size_t most = smaller(MAX_GHOSTS, (size - 4) / 2);
        for (int side = 0; side < 2; side++) {
            double lines[LINES][DEPTH];
            load_lines(&grid, axis, side, lines);
            size_t layers =
                larger(constant_layers(lines), layers_before_jump(lines, most, negligible));
            field->ghosts[axis][side] = (uint8_t)smaller(layers, most);
        }
    }
}
