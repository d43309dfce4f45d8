/* A lag that steps along an axis joins values that are more alike than do the lags on either side
 * of it, which step diagonally. The least lag that stands out so is the next axis's stride. */
#include "codec/layout/grid.h"

#include <math.h>

enum {
    RUN = 8, /* numbers compared at each place */
    MAX_PLACES = 48,
    SCREEN_PLACES = 6,
    MAX_CANDIDATES = 12,
    MAX_COMPONENTS = 8,
    LONGEST_SCAN = 4096,
    MIN_REPEATED = 2048,
    MIN_SEARCHED = 256,
};

/* Contrasts, in bits: the least that counts, one that luck does not explain, and one at which
 * the search stops. */
#define NOTICEABLE 0.02
#define CLEAR 0.25
#define CERTAIN 1.5

/* Second differences across the lag: of the numbers, and of their second differences along a row.
 */
enum form { SMOOTH, FINE, FORMS };

struct search {
    const struct numbers *numbers;
    size_t along;              /* the lag of the first axis in space */
    size_t unit;               /* the lag of the last axis found */
    size_t places[MAX_PLACES]; /* where the numbers vary, if they do anywhere */
    size_t place_count;
    size_t least; /* size of the next axis */
};

typedef double pair __attribute__((vector_size(2 * sizeof(double))));

static inline pair load_pair(const struct numbers *numbers, size_t index)
{
    if (numbers->single) {
        float narrow[2];
        memcpy(narrow, numbers->base + index * sizeof(float), sizeof narrow);
        return (pair){narrow[0], narrow[1]};
    }
    pair wide;
    memcpy(&wide, numbers->base + index * sizeof(double), sizeof wide);
    return wide;
}

static inline pair magnitudes(pair value)
{
    typedef int64_t bits __attribute__((vector_size(sizeof(pair))));
    return (pair)((bits)value & INT64_MAX);
}

static inline pair bend(const struct numbers *numbers, size_t index, size_t lag)
{
    return load_pair(numbers, index - lag) + load_pair(numbers, index + lag) -
           2 * load_pair(numbers, index);
}

/* The logarithm of each form over one run. What rounding could explain counts as equal. */
static void roughness(const struct search *search, size_t place, size_t lag, double logs[FORMS])
{
    const struct numbers *numbers = search->numbers;
    pair sums[FORMS] = {{0}}, size = {0};
    for (size_t i = place; i < place + RUN; i += 2) {
        pair outer = bend(numbers, i - lag, search->along) + bend(numbers, i + lag, search->along);
        pair inner = 2 * bend(numbers, i, search->along);
        sums[SMOOTH] += magnitudes(bend(numbers, i, lag));
        sums[FINE] += magnitudes(outer - inner);
        size += magnitudes(load_pair(numbers, i));
    }
    double floor = (size[0] + size[1]) * (numbers->single ? 0x1p-20 : 0x1p-48);
    for (int form = 0; form < FORMS; form++)
        logs[form] = rough_log2(fabs(sums[form][0] + sums[form][1] + floor));
}

static bool is_within(const struct search *search, size_t place, size_t reach)
{
    return place >= reach && place + reach + RUN <= search->numbers->count;
}

/* A sampled place, moved if need be so that the lag and its neighbours stay in the array; by whole
 * lags if possible, which keeps it on its seam. */
static size_t place_for(const struct search *search, size_t sample, size_t lag)
{
    size_t place = search->places[sample], reach = lag + search->unit + search->along;
    for (int moves = 0; moves < 3 && !is_within(search, place, reach); moves++)
        place = place < reach ? place + lag : place - lag;
    if (is_within(search, place, reach))
        return place;
    return reach + place % (search->numbers->count - 2 * reach - RUN + 1);
}

static bool can_try(const struct search *search, size_t lag)
{
    return 2 * (lag + search->unit + search->along) + RUN <= search->numbers->count;
}

static double clamp(double value, double limit)
{
    return value < -limit ? -limit : value > limit ? limit : value;
}

/* How many bits smoother the numbers are across `lag` than across `other`, which is less. */
static double advantage(const struct search *search, size_t lag, size_t other)
{
    double sum = 0;
    if (!can_try(search, lag))
        return 0;
    for (size_t i = 0; i < search->place_count; i++) {
        size_t place = place_for(search, i, lag);
        double near[FORMS], far[FORMS];
        roughness(search, place, other, near);
        roughness(search, place, lag, far);
        sum += clamp(near[SMOOTH] - far[SMOOTH], 4);
    }
    return sum / (double)search->place_count;
}

/* By how many bits a lag stands out from its neighbours, less the doubt about that; 0 if it does
 * not. Most lags are turned down after a few places. */
static double contrast(const struct search *search, size_t lag)
{
    double sums[FORMS] = {0}, squares[FORMS] = {0}, best = 0;
    if (!can_try(search, lag))
        return 0;
    for (size_t done = 1; done <= search->place_count; done++) {
        size_t place = place_for(search, done - 1, lag);
        double before[FORMS], at[FORMS], after[FORMS], lead = 0;
        roughness(search, place, lag - search->unit, before);
        roughness(search, place, lag, at);
        roughness(search, place, lag + search->unit, after);
        for (int form = 0; form < FORMS; form++) {
            double gain = clamp((before[form] + after[form]) / 2 - at[form], 2);
            sums[form] += gain;
            squares[form] += gain * gain;
            lead = sums[form] > lead ? sums[form] : lead;
        }
        if (done % SCREEN_PLACES == 0 && lead < 0.02 * (double)done)
            return 0;
    }
    double count = (double)search->place_count;
    for (int form = 0; form < FORMS; form++) {
        double mean = sums[form] / count;
        double sure = mean - 3 * sqrt(fabs(squares[form] / count - mean * mean) / count);
        best = sure > best ? sure : best;
    }
    /* In a residual that is smooth only among points of one parity, any even number of steps along
     * the last axis stands out. But a few of them are rougher than two. */
    bool is_parity =
        best > 0 && lag <= 16 * search->unit && advantage(search, lag, 2 * search->unit) < 0;
    return is_parity ? 0 : best;
}

/* Sizes of the next axis, with the highest scores. */
struct candidates {
    size_t count, sizes[MAX_CANDIDATES];
    double scores[MAX_CANDIDATES];
};

static void offer(struct candidates *candidates, size_t size, double score)
{
    size_t at = candidates->count;
    if (!(score > 0) || (at == MAX_CANDIDATES && score <= candidates->scores[--at]))
        return;
    candidates->count = at + 1;
    for (; at > 0 && candidates->scores[at - 1] < score; at--) {
        candidates->sizes[at] = candidates->sizes[at - 1];
        candidates->scores[at] = candidates->scores[at - 1];
    }
    candidates->sizes[at] = size;
    candidates->scores[at] = score;
}

struct choice {
    size_t size; /* of the next axis; 0 if none stands out */
    double contrast;
};

static void consider(const struct search *search, size_t size, struct choice *best)
{
    double score = size >= search->least ? contrast(search, size * search->unit) : 0;
    if (score > best->contrast)
        *best = (struct choice){size, score};
}

static void search_divisors(const struct search *search, struct choice *best)
{
    size_t slices = search->numbers->count / search->unit;
    if (search->numbers->count % search->unit != 0)
        return;
    for (size_t divisor = 2; divisor * divisor <= slices && best->contrast < CERTAIN; divisor++) {
        if (slices % divisor == 0) {
            consider(search, divisor, best);
            consider(search, slices / divisor, best);
        }
    }
}

/* A divisor of a size that stands out counts if it does so clearly too, or is about as smooth. */
static void consider_divisor(const struct search *search, size_t divisor, size_t size,
                             struct choice *best)
{
    struct choice choice = *best;
    consider(search, divisor, &choice);
    if (choice.size == divisor &&
        (choice.contrast > CERTAIN / 2 ||
         advantage(search, size * search->unit, divisor * search->unit) < 0.75))
        *best = choice;
}

/* The strides of later axes, and multiples of any, stand out too: go down to their root. */
static size_t fundamental(const struct search *search, size_t size)
{
    struct choice best = {.contrast = NOTICEABLE};
    for (size_t divisor = 2; divisor * divisor <= size && best.contrast < CERTAIN; divisor++) {
        if (size % divisor == 0) {
            consider_divisor(search, divisor, size, &best);
            consider_divisor(search, size / divisor, size, &best);
        }
    }
    return best.size ? fundamental(search, best.size) : size;
}

/* A cheap measure of one lag, for comparison with the next. */
static double screen(const struct search *search, const size_t *places, size_t lag)
{
    double sum = 0;
    for (size_t i = 0; i < SCREEN_PLACES; i++) {
        pair size = {0};
        for (size_t at = places[i]; at < places[i] + RUN; at += 2)
            size += magnitudes(bend(search->numbers, at, lag));
        sum += rough_log2(fabs(size[0] + size[1]));
    }
    return sum;
}

/* For an array that holds more than the grid. */
static void search_all(const struct search *search, struct choice *best)
{
    size_t least = search->least;
    size_t count = search->numbers->count, unit = search->unit, places[SCREEN_PLACES];
    size_t most = smaller(smaller(count / 128, LONGEST_SCAN), count / unit / 3);
    if (most <= least || !can_try(search, most * unit))
        return;
    size_t usable = 0;
    for (size_t i = 0; i < search->place_count && usable < SCREEN_PLACES; i++)
        if (is_within(search, search->places[i], (most + 1) * unit))
            places[usable++] = search->places[i];
    for (; usable < SCREEN_PLACES; usable++)
        places[usable] = place_for(search, usable, most * unit);
    struct candidates screened = {0};
    double before = screen(search, places, (least - 1) * unit);
    double at = screen(search, places, least * unit);
    for (size_t size = least; size <= most; size++) {
        double after = screen(search, places, (size + 1) * unit);
        offer(&screened, size, (before < after ? before : after) - at);
        before = at;
        at = after;
    }
    for (size_t i = 0; i < smaller(screened.count, 4 + count / 16384); i++)
        consider(search, screened.sizes[i], best);
}

static void choose_places(struct search *search)
{
    const struct numbers *numbers = search->numbers;
    size_t wanted = smaller(2 * (size_t)SCREEN_PLACES + numbers->count / 2048, MAX_PLACES);
    size_t found = 0, tries = 16 * wanted;
    for (size_t sample = 0; found < wanted; sample++) {
        size_t place = spread(sample, 0, numbers->count - RUN);
        pair change = load_pair(numbers, place) - load_pair(numbers, place + RUN - 2);
        if (sample >= tries || (isfinite(change[0] + change[1]) && change[0] + change[1] != 0))
            search->places[found++] = place;
    }
    search->place_count = found;
}

enum { LONGEST_WALK = 1024, LONGEST_STRIDED_WALK = 160, SEAM_WIDTH = 3 };

/* The step of a walk from `start` along the last axis at which it has a seam, or 0. */
static size_t find_seam(const struct search *search, size_t start, size_t steps)
{
    double kinks[LONGEST_WALK], last[3] = {0};
    size_t seam = 0;
    for (size_t step = 0; step < steps; step++) {
        double value = load_pair(search->numbers, start + step * search->unit)[0];
        kinks[step] = step < 3 ? 0 : fabs(value - last[2] - 3 * (last[0] - last[1]));
        seam = kinks[step] > kinks[seam] ? step : seam;
        last[2] = last[1];
        last[1] = last[0];
        last[0] = value;
    }
    /* In noise, too, one kink is the sharpest; but a seam has calm on one side at least. */
    double calm = kinks[seam] / 16;
    bool before =
        seam > SEAM_WIDTH + 3 && kinks[seam - SEAM_WIDTH] + kinks[seam - SEAM_WIDTH - 1] < calm;
    bool after = seam + SEAM_WIDTH + 1 < steps &&
                 kinks[seam + SEAM_WIDTH] + kinks[seam + SEAM_WIDTH + 1] < calm;
    return seam > 0 && (before || after) ? seam - 1 : 0;
}

/* Smooth values break off where a row or plane ends. There a lag that is off by one step shows at
 * its worst, however little the values vary along the last axis: so the places move there. */
static void move_to_seams(struct search *search)
{
    size_t count = search->numbers->count, unit = search->unit, slices = (count - RUN) / unit;
    size_t steps = smaller(smaller(slices / 2, 64 + count / 128),
                           unit < RUN ? LONGEST_WALK : LONGEST_STRIDED_WALK);
    for (size_t i = 0; steps >= 8 && i < search->place_count; i++) {
        size_t place = search->places[i];
        size_t start = smaller(place / unit, slices - steps - 1) * unit + place % unit;
        size_t seam = start + find_seam(search, start, steps) * unit;
        if (seam > start)
            search->places[i] = unit < RUN && seam >= RUN / 2 ? seam - RUN / 2 : seam;
    }
}

static size_t count_components(const struct search *search)
{
    size_t best = 1;
    double lead = 1.5;
    for (size_t components = 2; components <= MAX_COMPONENTS; components++) {
        double bits = advantage(search, components * search->unit, search->unit);
        if (bits > lead) {
            best = components;
            lead = bits + 0.5;
        }
    }
    return best;
}

static struct search search_of(const struct numbers *numbers)
{
    struct search search = {
        .numbers = numbers, .along = numbers->per_value, .unit = numbers->per_value};
    if (numbers->count >= MIN_SEARCHED)
        choose_places(&search);
    return search;
}

struct shape grid_find(const struct numbers *numbers)
{
    struct shape shape = {0};
    struct search search = search_of(numbers);
    int axes = 0;
    if (search.place_count > 0) {
        size_t components = count_components(&search);
        if (components > 1)
            shape.axis[axes++] = components;
        search.along = search.unit *= components;
        for (search.least = 6; axes < 3; search.least = 3) {
            choose_places(&search);
            move_to_seams(&search);
            /* An axis after the third in space is worth little, and has to be beyond doubt. */
            bool in_space = axes < 2 || components > 1;
            struct choice best = {.contrast = in_space ? NOTICEABLE : CERTAIN};
            search_divisors(&search, &best);
            /* Of so many sizes, one may stand out by luck. */
            if (in_space && best.contrast < CLEAR) {
                best.contrast = 2 * best.contrast + 0.1;
                search_all(&search, &best);
            }
            size_t size = fundamental(&search, best.size);
            if (size == 0)
                break;
            shape.axis[axes++] = size;
            search.unit *= size;
        }
    }
    shape.axis[axes] = numbers->count / search.unit;
    return shape;
}

struct field grid_field(const struct numbers *numbers, const struct shape *shape)
{
    size_t sizes[5] = {1, 1, 1, 1, 1}, axes = 0;
    for (int axis = 0; axis < 4; axis++)
        if (shape->axis[axis] > 1)
            sizes[axes++] = shape->axis[axis];
    size_t first = 0;
    if (axes > 1 && sizes[0] <= (axes == 4 ? 4 * MAX_COMPONENTS : MAX_COMPONENTS)) {
        struct search search = search_of(numbers);
        first =
            search.place_count > 0 && advantage(&search, sizes[0] * search.unit, search.unit) > 0.5;
    }
    /* Each grid is a box at least, and a small box is mostly overhead. */
    if (sizes[first] * sizes[first + 1] * sizes[first + 2] < MIN_REPEATED) {
        sizes[first + 2] *= sizes[first + 3];
        sizes[first + 3] = 1;
    }
    return (struct field){.base = (uint8_t *)numbers->base,
                          .single = numbers->single,
                          .components = numbers->per_value * (first ? sizes[0] : 1),
                          .size = {sizes[first], sizes[first + 1], sizes[first + 2]},
                          .repeats = sizes[first + 3]};
}
