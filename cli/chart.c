#include "cli/chart.h"

#include <math.h>

enum { LEFT = 72, RIGHT = 24, TOP = 26, BOTTOM = 44, TICKS = 6 };

/* In the units in which the axis is even; NAN if it cannot be shown. */
static double scaled(const struct chart_axis *axis, double value)
{
    double even = axis->logarithmic ? log10(value) : value;
    return fabs(even) < 1e300 ? even : NAN;
}

static void include(struct chart_axis *axis, double even)
{
    axis->low = axis->has_range ? fmin(axis->low, even) : even;
    axis->high = axis->has_range ? fmax(axis->high, even) : even;
    axis->has_range = true;
}

void chart_include(struct chart *chart, double x, double y)
{
    x = scaled(&chart->x, x);
    y = scaled(&chart->y, y);
    if (isnan(x) || isnan(y))
        return;
    include(&chart->x, x);
    include(&chart->y, y);
}

/* Widens the axis to round values, and returns the step between its ticks. */
static double round_range(struct chart_axis *axis)
{
    if (!axis->logarithmic)
        axis->low = fmin(axis->low, 0);
    double span = axis->high > axis->low ? axis->high - axis->low : 1;
    double rough = fmax(span / TICKS, axis->logarithmic ? 1 : 1e-300);
    double power = pow(10, floor(log10(rough))), digit = rough / power;
    double step = power * (digit <= 1 ? 1 : digit <= 2 ? 2 : digit <= 5 ? 5 : 10);
    axis->low = floor(axis->low / step) * step;
    axis->high = fmax(ceil(axis->high / step) * step, axis->low + step);
    return step;
}

static double x_at(const struct chart *chart, double even)
{
    double share = (even - chart->x.low) / (chart->x.high - chart->x.low);
    return LEFT + share * (chart->width - LEFT - RIGHT);
}

static double y_at(const struct chart *chart, double even)
{
    double share = (even - chart->y.low) / (chart->y.high - chart->y.low);
    return chart->height - BOTTOM - share * (chart->height - TOP - BOTTOM);
}

static void draw_axis(struct chart *chart, struct chart_axis *axis)
{
    double step = round_range(axis);
    for (int i = 0; i <= 2 * TICKS && axis->low + i * step < axis->high + step / 2; i++) {
        double even = axis->low + i * step;
        struct formatted label = axis->format(axis->logarithmic ? pow(10, even) : even);
        if (axis == &chart->x)
            fprintf(chart->page, "<text x='%.1f' y='%d' text-anchor='middle'>%s</text>\n",
                    x_at(chart, even), chart->height - BOTTOM + 18, label.text);
        else
            fprintf(chart->page,
                    "<path class='grid' d='M%d %.1fH%d'/>"
                    "<text x='%d' y='%.1f' text-anchor='end'>%s</text>\n",
                    LEFT, y_at(chart, even), chart->width - RIGHT, LEFT - 8, y_at(chart, even) + 4,
                    label.text);
    }
}

bool chart_begin(struct chart *chart, const char *description)
{
    if (!chart->x.has_range)
        return false;
    fprintf(chart->page, "<svg viewBox='0 0 %d %d' role='img' aria-label='%s'>\n", chart->width,
            chart->height, description);
    draw_axis(chart, &chart->x);
    draw_axis(chart, &chart->y);
    fprintf(chart->page,
            "<text x='%d' y='%d' text-anchor='middle'>%s</text><text x='0' y='12'>%s</text>\n",
            (LEFT + chart->width - RIGHT) / 2, chart->height - 6, chart->x.title, chart->y.title);
    return true;
}

void chart_end(struct chart *chart)
{
    fputs("</svg>\n", chart->page);
}

static bool locate(const struct chart *chart, double *x, double *y)
{
    *x = x_at(chart, scaled(&chart->x, *x));
    *y = y_at(chart, scaled(&chart->y, *y));
    return isfinite(*x) && isfinite(*y);
}

void chart_line_to(struct chart *chart, const char *class, double x, double y)
{
    if (!locate(chart, &x, &y))
        return;
    if (!chart->in_line)
        fprintf(chart->page, "<polyline class='%s' points='", class);
    chart->in_line = true;
    fprintf(chart->page, "%.1f,%.1f ", x, y);
}

void chart_end_line(struct chart *chart)
{
    if (chart->in_line)
        fputs("'/>\n", chart->page);
    chart->in_line = false;
}

void chart_mark(struct chart *chart, enum chart_mark mark, const char *class, double x, double y,
                const char *tip)
{
    static const char *const shapes[][2] = {
        [MARK_DOT] = {"dot", "m-3 0a3 3 0 1 0 6 0a3 3 0 1 0-6 0"},
        [MARK_RING] = {"ring", "m-7 0a7 7 0 1 0 14 0a7 7 0 1 0-14 0"},
        [MARK_CROSS] = {"cross", "m-5-5l10 10m0-10l-10 10"},
    };
    if (locate(chart, &x, &y))
        fprintf(chart->page, "<path class='%s %s' d='M%.1f %.1f%s'><title>%s</title></path>\n",
                shapes[mark][0], class, x, y, shapes[mark][1], tip);
}
