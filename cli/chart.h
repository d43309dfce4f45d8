/* Charts as inline SVG. Colours come from the page's style sheet, by class. */
#pragma once

#include "config/units.h"

#include <stdio.h>

struct chart_axis {
    const char *title;
    struct formatted (*format)(double value);
    bool logarithmic;
    bool has_range; /* set by chart_include */
    double low, high;
};

/* The titles, classes and tips given to these functions are written as they are. */
struct chart {
    FILE *page;
    int width, height;
    struct chart_axis x, y;
    bool in_line;
};

/* Widens the axes to a point. Points that are not finite, or not above zero on a logarithmic axis,
 * are left out here and below. */
void chart_include(struct chart *chart, double x, double y);

/* Draws the axes. False, with nothing written, if no point was included. */
bool chart_begin(struct chart *chart, const char *description);
void chart_end(struct chart *chart);

void chart_line_to(struct chart *chart, const char *class, double x, double y);
void chart_end_line(struct chart *chart);

enum chart_mark { MARK_DOT, MARK_RING, MARK_CROSS };

void chart_mark(struct chart *chart, enum chart_mark mark, const char *class, double x, double y,
                const char *tip);
