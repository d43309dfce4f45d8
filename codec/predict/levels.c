#include "codec/predict/levels.h"

#include <math.h>

#include "codec/scratch.h"

enum {
    BAND = 32, /* rows whose codes are ordered together */
    GUARD = SCRATCH_GUARD / sizeof(double),
    AHEAD = 4,      /* rows that are prefetched */
    RING = MAX_TAPS /* even planes of level 0 that are kept */
};

/* One pass of one level, as it goes. */
struct sweep {
    struct levels *levels;
    int level, axis;
    size_t size[3], evens;
    struct pass pass;
    struct quantiser quantiser;
    double centre, weights[HISTORY_WEIGHTS];
    size_t history_row; /* where in the ring the next details go */
    struct row row;
};

/* Doubles from one row of details to the next: there is a copy of the edge on either side. */
static size_t history_pitch(size_t width)
{
    return round_up(width + 2, STRIP);
}

/* Hands out `count` doubles, with room on both sides for reads that overshoot. */
static double *carve(double *memory, size_t *used, size_t count)
{
    size_t start = *used + STRIP;
    *used = start + round_up(count, STRIP) + STRIP + GUARD;
    if (!memory)
        return NULL;
    scratch_forbid(memory + *used - GUARD, GUARD * sizeof(double));
    return memory + start;
}

static size_t band_codes(const struct box *box)
{
    return box->size[0] * smaller(box->size[1], BAND);
}

/* Returns the doubles needed; `memory` may be NULL. It is all one block, because malloc keeps up to
 * twice its largest block for the next call, and mapping the pages afresh costs more than coding.
 */
static size_t lay_out(struct levels *levels, double *memory)
{
    const size_t *size = levels->box.size;
    size_t used = 0;
    for (int level = 0; level <= levels->top; level++) {
        struct box *grid = &levels->grids[level];
        level_size(size, level, grid->size);
        /* The extra strip keeps planes from competing for the same cache sets. */
        size_t pitch = round_up(grid->size[0], STRIP), plane = pitch * grid->size[1] + STRIP;
        size_t planes = level > 0 ? grid->size[2] : smaller(RING, divide_up(size[2], 2));
        grid->base = (uint8_t *)carve(memory, &used, plane * planes);
        grid->stride[0] = sizeof(double);
        grid->stride[1] = pitch * sizeof(double);
        grid->stride[2] = plane * sizeof(double);
    }
    for (int axis = 0; axis < 3; axis++) {
        size_t pass[3];
        pass_size(size, axis, pass);
        size_t rows = pass[1] * pass[2] > 1 ? pass[1] + 2 : 1;
        levels->history[axis] = carve(memory, &used, pass[2] ? history_pitch(pass[0]) * rows : 0);
    }
    levels->interpolated = carve(memory, &used, size[0]);
    levels->odd = carve(memory, &used, size[0] / 2 + 1);
    levels->spare = carve(memory, &used, size[0]);
    levels->zeros = carve(memory, &used, size[0]);
    levels->row_misses = (void *)carve(memory, &used, size[0] / 2 + 1);
    size_t sequence = codes_memory(box_count(&levels->box), band_codes(&levels->box));
    levels->codes_memory = carve(memory, &used, sequence / sizeof(double));
    levels->marks_memory = carve(memory, &used, sequence / sizeof(double));
    return used;
}

static double *grid_row(const struct levels *levels, int level, size_t y, size_t z)
{
    return (void *)box_at(&levels->grids[level], 0, y, level > 0 ? z : z / 2 % RING);
}

const struct box *levels_originals(const struct levels *levels, int level)
{
    return level > 0 ? &levels->grids[level] : &levels->box;
}

static void prefetch(const uint8_t *start, size_t size)
{
    for (size_t at = 0; at < smaller(size, 4096); at += 64)
        __builtin_prefetch(start + at);
}

static void subsample(struct levels *levels, int level)
{
    const struct box *fine = levels_originals(levels, level - 1);
    const size_t *size = levels->grids[level].size;
    for (size_t z = 0; z < size[2]; z++) {
        for (size_t y = 0; y < size[1]; y++) {
            if (y + AHEAD < size[1])
                prefetch(box_at(fine, 0, 2 * (y + AHEAD), 2 * z), fine->size[0] * box_width(fine));
            levels->kernels->load(grid_row(levels, level, y, z), box_at(fine, 0, 2 * y, 2 * z),
                                  2 * fine->stride[0], size[0], fine->single);
        }
    }
}

bool levels_begin(struct levels *levels, const struct kernels *kernels, const struct box *box,
                  bool encoding)
{
    levels->kernels = kernels;
    levels->box = *box;
    levels->encoding = encoding;
    levels->misses.size = levels->miss_count = 0;
    size_t longest = larger(box->size[0], larger(box->size[1], box->size[2]));
    for (levels->top = 1; (longest - 1) >> levels->top;)
        levels->top++;
    double *memory = scratch_take(&levels->memory, lay_out(levels, NULL) * sizeof(double));
    if (!memory)
        return false;
    lay_out(levels, memory);
    for (int level = 1; encoding && level <= levels->top; level++)
        subsample(levels, level);
    return true;
}

void levels_free(struct levels *levels)
{
    bytes_free(&levels->misses);
    bytes_free(&levels->memory);
}

static void note_misses(const struct sweep *sweep, size_t y, size_t z, size_t count)
{
    struct levels *levels = sweep->levels;
    if (levels->misses.size == 0) {
        size_t size = round_up(box_count(&levels->box), 64) / 8;
        void *bits = bytes_extend(&levels->misses, size);
        if (!bits)
            return;
        memset(bits, 0, size);
    }
    size_t at[3] = {0, y, z};
    for (size_t i = 0; i < count; i++) {
        size_t index = 0;
        at[0] = levels->row_misses[i];
        for (int axis = 2; axis >= 0; axis--) {
            size_t in_level = axis < sweep->axis ? at[axis] : 2 * at[axis] + (axis == sweep->axis);
            index = index * levels->box.size[axis] + (in_level << sweep->level);
        }
        levels->misses.data[index / 8] |= 1U << index % 8;
    }
    levels->miss_count += count;
}

/* The details lie in a ring of two rows more than a plane. */
static void find_history(struct sweep *sweep, size_t y, size_t z)
{
    size_t rows = sweep->size[1] + 2, pitch = history_pitch(sweep->size[0]);
    size_t now = sweep->history_row, distances[HISTORY_ROWS];
    double *ring = sweep->levels->history[sweep->axis];
    history_distances(y, z, sweep->size[1], distances);
    for (int i = 0; i < HISTORY_ROWS; i++) {
        size_t row = now - distances[i] + (now < distances[i] ? rows : 0);
        sweep->row.history[i] = distances[i] ? ring + row * pitch : sweep->levels->zeros;
    }
    if (y == 0 && z == 0)
        memset(sweep->levels->zeros - 1, 0, (pitch + 1) * sizeof(double));
    sweep->row.details = ring + now * pitch;
    sweep->history_row = now + 1 < rows ? now + 1 : 0;
}

/* Codes row y of plane z of the pass, whose interpolation is ready. */
static void code_row(struct sweep *sweep, size_t y, size_t z, double *values)
{
    struct levels *levels = sweep->levels;
    struct row *row = &sweep->row;
    row->y = y % BAND;
    if (row->y == 0) {
        row->height = smaller(sweep->size[1] - y, BAND);
        row->codes = codes_next(&levels->codes, row->width * row->height);
        if (sweep->quantiser.kind != QUANTISE_ABSOLUTE)
            row->marks = codes_next(&levels->marks, row->width * row->height);
    }
    row->values = values;
    if (row->weights)
        find_history(sweep, y, z);
    if (levels->encoding) {
        size_t misses = levels->kernels->quantise(&sweep->quantiser, row);
        if (misses > 0)
            note_misses(sweep, y, z, misses);
    } else {
        levels->kernels->restore(&sweep->quantiser, row);
    }
    if (row->weights) {
        row->details[-1] = row->details[0];
        row->details[row->width] = row->details[row->width - 1];
    }
}

/* Makes the row's interpolation what stands in `interpolated`. */
static void use_prepared(struct sweep *sweep)
{
    static const double unchanged[MAX_TAPS] = {1};
    sweep->row.taps = 1;
    sweep->row.tap_rows[0] = sweep->levels->interpolated;
    sweep->row.tap_weights = unchanged;
}

/* The caller sets the rows of the stencil's taps. */
static void use_stencil(struct sweep *sweep, struct stencil stencil)
{
    sweep->row.taps = stencil.taps;
    sweep->row.tap_weights = stencil.weights;
    if (stencil.taps > 0)
        return;
    for (size_t x = 0; x < round_up(sweep->size[0], STRIP); x++)
        sweep->levels->interpolated[x] = sweep->centre;
    use_prepared(sweep);
}

/* Row y of plane z of the level, and the user's values that it stands for on level 0. */
static double *level_row(const struct sweep *sweep, size_t y, size_t z)
{
    bool kept = sweep->level > 0 || z % 2 == 0;
    return kept ? grid_row(sweep->levels, sweep->level, y, z) : sweep->levels->spare;
}

static void load_users(const struct sweep *sweep, size_t y, size_t z, double *row)
{
    const struct levels *levels = sweep->levels;
    const struct box *box = &levels->box;
    if (sweep->level == 0 && levels->encoding)
        levels->kernels->load(row, box_at(box, 0, y, z), box->stride[0], box->size[0], box->single);
}

static void store_users(const struct sweep *sweep, size_t y, size_t z, const double *row)
{
    const struct levels *levels = sweep->levels;
    const struct box *box = &levels->box;
    if (sweep->level == 0 && !levels->encoding)
        levels->kernels->store(box_at(box, 0, y, z), box->stride[0], row, box->size[0],
                               box->single);
}

/* The row that the pass will reach a little after row y of plane z of the level. */
static const uint8_t *upcoming_row(const struct sweep *sweep, size_t y, size_t z)
{
    const struct box *rows = levels_originals(sweep->levels, sweep->level);
    return box_at(rows, 0, smaller(y + (sweep->axis == 2 ? AHEAD : 2 * AHEAD), rows->size[1] - 1),
                  z);
}

/* Codes row y of plane z of a y or z pass, which is a whole row of the level. */
static void code_whole_row(struct sweep *sweep, size_t y, size_t z)
{
    const struct box *box = &sweep->levels->box;
    size_t level_y = sweep->axis == 1 ? 2 * y + 1 : y, level_z = 2 * z + (sweep->axis == 2);
    double *row = level_row(sweep, level_y, level_z);
    sweep->row.upcoming = upcoming_row(sweep, level_y, level_z);
    if (sweep->level == 0 && !box->single && box->stride[0] == sizeof(double)) {
        sweep->row.user = box_at(box, 0, level_y, level_z);
        code_row(sweep, y, z, row);
    } else {
        load_users(sweep, level_y, level_z, row);
        code_row(sweep, y, z, row);
        store_users(sweep, level_y, level_z, row);
    }
}

/* The stencils of the x pass: one for the middle of a row, and one for each point near an end. */
struct row_stencils {
    struct stencil middle, edges[MAX_TAPS];
    size_t columns[MAX_TAPS], edge_count;
};

static void find_row_stencils(const struct sweep *sweep, struct row_stencils *stencils)
{
    size_t half = sweep->pass.taps / 2;
    stencils->middle = stencil_of(&sweep->pass, MAX_TAPS, 2 * (size_t)MAX_TAPS);
    stencils->edge_count = 0;
    for (size_t x = 0; half > 0 && x < sweep->size[0]; x++) {
        if (x + 1 >= half && x + half < sweep->evens) {
            x = sweep->evens - half - 1;
            continue;
        }
        stencils->columns[stencils->edge_count] = x;
        stencils->edges[stencils->edge_count++] = stencil_of(&sweep->pass, x, sweep->evens);
    }
}

static void interpolate_along_row(struct sweep *sweep, const struct row_stencils *stencils,
                                  const double *even)
{
    for (size_t tap = 0; tap < stencils->middle.taps; tap++)
        sweep->row.tap_rows[tap] = even + 1 + tap - stencils->middle.taps / 2;
    use_stencil(sweep, stencils->middle);
    if (stencils->middle.taps == 0)
        return;
    sweep->levels->kernels->interpolate(sweep->levels->interpolated, &sweep->row);
    use_prepared(sweep);
    for (size_t i = 0; i < stencils->edge_count; i++) {
        const struct stencil *edge = &stencils->edges[i];
        double sum = edge->weights[0] * even[edge->first];
        for (size_t tap = 1; tap < edge->taps; tap++)
            sum += edge->weights[tap] * even[edge->first + tap];
        sweep->levels->interpolated[stencils->columns[i]] = sum;
    }
}

static void sweep_x(struct sweep *sweep, const struct row_stencils *stencils, size_t z)
{
    struct levels *levels = sweep->levels;
    for (size_t y = 0; y < sweep->size[1]; y++) {
        const double *even = grid_row(levels, sweep->level + 1, y, z);
        double *row = level_row(sweep, 2 * y, 2 * z);
        sweep->row.upcoming = upcoming_row(sweep, 2 * y, 2 * z);
        prefetch(sweep->row.upcoming + sweep->evens * sizeof(double),
                 sweep->size[0] * sizeof(double));
        load_users(sweep, 2 * y, 2 * z, row);
        if (sweep->size[0] > 0) {
            if (levels->encoding)
                levels->kernels->take_odd(levels->odd, row, sweep->size[0]);
            interpolate_along_row(sweep, stencils, even);
            code_row(sweep, y, z, levels->odd);
        }
        levels->kernels->interleave(row, even, levels->odd, sweep->evens + sweep->size[0]);
        store_users(sweep, 2 * y, 2 * z, row);
    }
}

static void sweep_y(struct sweep *sweep, size_t z)
{
    size_t pitch = 2 * sweep->levels->grids[sweep->level].stride[1] / sizeof(double);
    const double *plane = grid_row(sweep->levels, sweep->level, 0, 2 * z);
    for (size_t y = 0; y < sweep->size[1]; y++) {
        struct stencil stencil = stencil_of(&sweep->pass, y, sweep->evens);
        for (size_t tap = 0; tap < stencil.taps; tap++)
            sweep->row.tap_rows[tap] = plane + (stencil.first + tap) * pitch;
        use_stencil(sweep, stencil);
        code_whole_row(sweep, y, z);
    }
}

static void sweep_z(struct sweep *sweep, struct stencil stencil, size_t z)
{
    size_t pitch = sweep->levels->grids[sweep->level].stride[1] / sizeof(double);
    const double **rows = sweep->row.tap_rows;
    for (size_t tap = 0; tap < stencil.taps; tap++)
        rows[tap] = grid_row(sweep->levels, sweep->level, 0, 2 * (stencil.first + tap));
    use_stencil(sweep, stencil);
    for (size_t y = 0; y < sweep->size[1]; y++) {
        code_whole_row(sweep, y, z);
        for (size_t tap = 0; tap < stencil.taps; tap++)
            rows[tap] += pitch;
    }
}

static void begin_sweep(struct sweep *sweep, const struct plan *plan, struct pass pass)
{
    sweep->pass = pass;
    sweep->centre = plan->centre;
    sweep->quantiser = plan->quantiser;
    sweep->quantiser.step *= (double)TIGHTEN_ONE / (TIGHTEN_ONE + pass.tighten);
    sweep->quantiser.per_step = 1 / sweep->quantiser.step;
    sweep->quantiser.lean = fmin(0.5 * pass.tighten / TIGHTEN_ONE, 0.15);
    for (int i = 0; i < HISTORY_WEIGHTS; i++)
        sweep->weights[i] = (double)pass.weights[i] / WEIGHT_ONE;
    sweep->row = (struct row){.width = sweep->size[0],
                              .upcoming = (const uint8_t *)sweep->levels->spare,
                              .weights = pass.has_history ? sweep->weights : NULL,
                              .misses = sweep->levels->row_misses};
}

/* `passes_left` counts the passes with points in this level and the finer ones. */
static void walk_level(struct levels *levels, const struct plan *plan, int level,
                       size_t *passes_left)
{
    const size_t *size = levels->grids[level].size;
    struct sweep sweeps[3];
    for (int axis = 0; axis < 3; axis++) {
        sweeps[axis] = (struct sweep){
            .levels = levels, .level = level, .axis = axis, .evens = divide_up(size[axis], 2)};
        pass_size(size, axis, sweeps[axis].size);
        if (size[axis] > 1)
            begin_sweep(&sweeps[axis], plan, plan_pass(plan, --*passes_left));
    }
    struct row_stencils stencils;
    find_row_stencils(&sweeps[0], &stencils);
    for (size_t even = 0, odd = 0; even < sweeps[2].evens; even++) {
        sweep_x(&sweeps[0], &stencils, even);
        sweep_y(&sweeps[1], even);
        for (; odd < sweeps[2].size[2]; odd++) {
            struct stencil stencil = stencil_of(&sweeps[2].pass, odd, sweeps[2].evens);
            if (stencil.first + stencil.taps > even + 1)
                break;
            sweep_z(&sweeps[2], stencil, odd);
        }
    }
}

static void walk_all(struct levels *levels, const struct plan *plan)
{
    size_t passes = 0;
    for (int level = 0; level < levels->top; level++)
        for (int axis = 0; axis < 3; axis++)
            passes += levels->grids[level].size[axis] > 1;

    /* The first point is a pass of its own, on no axis. */
    struct sweep first = {.levels = levels, .level = levels->top, .axis = 3, .size = {1, 1, 1}};
    begin_sweep(&first, plan, (struct pass){.tighten = plan_pass(plan, passes).tighten});
    use_stencil(&first, (struct stencil){0});
    code_row(&first, 0, 0, grid_row(levels, levels->top, 0, 0));

    for (int level = levels->top - 1; level >= 0; level--)
        walk_level(levels, plan, level, &passes);
}

bool levels_walk(struct levels *levels, const struct plan *plan, struct sequence_place codes,
                 struct sequence_place marks)
{
    size_t count = box_count(&levels->box), batch = band_codes(&levels->box);
    size_t mark_count = plan->quantiser.kind == QUANTISE_ABSOLUTE ? 0 : count;
    codes_begin(&levels->codes, levels->kernels, levels->codes_memory, count, batch, codes.out,
                codes.in);
    codes_begin(&levels->marks, levels->kernels, levels->marks_memory, mark_count, batch, marks.out,
                marks.in);
    walk_all(levels, plan);
    bool codes_sound = codes_end(&levels->codes), marks_sound = codes_end(&levels->marks);
    return codes_sound && marks_sound && levels->codes.in.left + levels->marks.in.left == 0 &&
           !levels->misses.failed;
}
