#include "codec/predict/history.h"

#include <math.h>

enum { RUN = 8, MAX_RUNS = 32, MIN_POINTS = 512, TERMS = HISTORY_WEIGHTS, PAIRED_TERM = TERMS - 1 };

/* Consecutive points of a row, in steps: what each weight multiplies, and last their details. */
struct run {
    double terms[TERMS + 1][RUN];
};

/* The details of `count` points from `at` on, with the stencils that they have. */
static void load_details(const struct probe *probe, const struct pass *pass, const size_t at[3],
                         size_t count, double *details)
{
    const struct box *grid = probe->grid;
    size_t along = grid->stride[probe->axis], next = grid->stride[0] * (probe->axis == 0 ? 2 : 1);
    const uint8_t *point = probe_point(probe, at);
    struct stencil stencil = {0};
    for (size_t i = 0; i < count; i++, point += next) {
        size_t index = at[probe->axis] + (probe->axis == 0 ? i : 0);
        if (i == 0 || probe->axis == 0)
            stencil = stencil_of(pass, index, probe->evens);
        const uint8_t *even = point + 2 * stencil.first * along - (2 * index + 1) * along;
        double predicted = stencil.taps ? 0 : probe->centre;
        for (size_t tap = 0; tap < stencil.taps; tap++)
            predicted += stencil.weights[tap] * load_value(even + 2 * tap * along, grid->single);
        details[i] = load_value(point, grid->single) - predicted;
    }
}

/* False if the run says nothing. */
static bool load_run(const struct probe *probe, const struct pass *pass, size_t sample,
                     struct run *run)
{
    size_t at[3], distances[HISTORY_ROWS], height = probe->size[1];
    probe_place(probe, sample, at);
    /* A narrow row repeats its edge, as the coder does. */
    size_t span = smaller(probe->size[0], RUN + 2);
    at[0] = spread(sample, 0, probe->size[0] - span + 1);
    history_distances(at[1], at[2], height, distances);
    if (distances[0] == 0)
        return false;
    double rows[HISTORY_ROWS + 1][RUN + 2];
    for (int i = 0; i <= HISTORY_ROWS; i++) {
        size_t row = at[2] * height + at[1] - (i < HISTORY_ROWS ? distances[i] : 0);
        load_details(probe, pass, (size_t[]){at[0], row % height, row / height}, span, rows[i]);
        for (size_t x = span; x < RUN + 2; x++)
            rows[i][x] = rows[i][span - 1];
    }
    double size = fabs(load_value(probe_point(probe, at), probe->grid->single));
    at[0] += span - 1;
    size = size / 2 + fabs(load_value(probe_point(probe, at), probe->grid->single)) / 2;
    double per_step = probe_per_step(probe, size), total = 0;
    for (size_t x = 0; x < RUN; x++) {
        double terms[TERMS + 1] = {rows[0][x + 1],
                                   rows[1][x + 1],
                                   rows[2][x + 1],
                                   rows[3][x + 1],
                                   rows[0][x] + rows[0][x + 2],
                                   rows[4][x + 1]};
        for (int term = 0; term <= TERMS; term++) {
            run->terms[term][x] = terms[term] * per_step;
            total += fabs(run->terms[term][x]);
        }
    }
    return total > 0 && total < 0x1p64;
}

/* The variance, in steps, of the errors in a term: somewhat less than a uniform error's. */
static double term_noise(int term)
{
    return (term == PAIRED_TERM ? 2 : 1) * 0.75 / 12;
}

/* The mean squared error of a run under the weights. */
static double run_variance(const struct run *run, const double *weights)
{
    double errors[RUN], sum = 0, noise = 0;
    memcpy(errors, run->terms[TERMS], sizeof errors);
    for (int term = 0; term < TERMS; term++) {
        for (int x = 0; x < RUN; x++)
            errors[x] -= weights[term] * run->terms[term][x];
        noise += weights[term] * weights[term] * term_noise(term);
    }
    for (int x = 0; x < RUN; x++)
        sum += errors[x] * errors[x];
    return sum / RUN + noise;
}

static double mean_bits(const struct run *runs, size_t count, const double *weights)
{
    double bits = 0;
    for (size_t i = 0; i < count; i++)
        bits += probe_bits(run_variance(&runs[i], weights), 0.5);
    return bits / (double)count;
}

/* Gauss-Jordan, on a positive definite matrix of which the upper half is given. */
static void solve(double system[TERMS][TERMS + 1], double *solution)
{
    for (int row = 0; row < TERMS; row++)
        for (int column = 0; column < row; column++)
            system[row][column] = system[column][row];
    for (int pivot = 0; pivot < TERMS; pivot++) {
        for (int row = 0; row < TERMS; row++) {
            double factor = row == pivot ? 0 : system[row][pivot] / system[pivot][pivot];
            for (int column = pivot; column <= TERMS; column++)
                system[row][column] -= factor * system[pivot][column];
        }
    }
    for (int row = 0; row < TERMS; row++)
        solution[row] = system[row][TERMS] / system[row][row];
}

/* A step of least squares, each run weighted by the inverse of its variance so far: bits go with
 * the logarithm of the error, so a quiet run counts as much as a loud one. */
static void refine(const struct run *runs, double (*products)[TERMS][TERMS + 1], size_t count,
                   double *weights)
{
    double system[TERMS][TERMS + 1] = {{0}};
    for (size_t i = 0; i < count; i++) {
        double share = 1 / (run_variance(&runs[i], weights) + 0.125);
        for (int row = 0; row < TERMS; row++)
            for (int column = 0; column <= TERMS; column++)
                system[row][column] += share * products[i][row][column];
    }
    /* Terms may be equal, and the weights are to be rounded. */
    for (int row = 0; row < TERMS; row++)
        system[row][row] *= 1 + 0x1p-26;
    solve(system, weights);
}

static void multiply_terms(const struct run *run, double products[TERMS][TERMS + 1])
{
    for (int row = 0; row < TERMS; row++) {
        for (int column = 0; column <= TERMS; column++) {
            double sum = row == column ? RUN * term_noise(row) : 0;
            for (int x = 0; column >= row && x < RUN; x++)
                sum += run->terms[row][x] * run->terms[column][x];
            products[row][column] = sum;
        }
    }
}

/* Rounds the weights, keeping their sum: smooth details are predicted by that above all. */
static bool round_weights(double *weights, int16_t *rounded)
{
    double owed = 0;
    for (int term = TERMS - 1; term >= 0; term--) {
        int uses = term == PAIRED_TERM ? 2 : 1;
        double wanted = weights[term] * WEIGHT_ONE + owed;
        if (!(fabs(wanted) < INT16_MAX))
            return false;
        rounded[term] = (int16_t)lrint(wanted);
        owed = (wanted - rounded[term]) * uses;
        weights[term] = (double)rounded[term] / WEIGHT_ONE;
    }
    return true;
}

void choose_history(const struct probe *probe, struct pass *pass)
{
    size_t points = probe_count(probe), count = 0;
    if (points < MIN_POINTS || probe->size[1] * probe->size[2] < 4)
        return;
    struct run runs[MAX_RUNS];
    double products[MAX_RUNS][TERMS][TERMS + 1], weights[TERMS] = {0};
    size_t samples = smaller(10 + points / 2048, MAX_RUNS);
    for (size_t sample = 0; sample < samples; sample++)
        count += load_run(probe, pass, sample, &runs[count]);
    if (count < 3)
        return;
    double before = mean_bits(runs, count, weights);
    for (size_t i = 0; i < count; i++)
        multiply_terms(&runs[i], products[i]);
    for (int round = 0; round < 3; round++)
        refine(runs, products, count, weights);
    if (!round_weights(weights, pass->weights))
        return;
    /* A fit flatters its own samples; the weights take room, and applying them takes time. */
    double saved = before - mean_bits(runs, count, weights) - TERMS / (double)(count * RUN);
    pass->has_history = (saved - 0.03) * (double)points > 8 * sizeof pass->weights;
}
