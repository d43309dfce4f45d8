#include "cli/report_charts.h"

#include "cli/chart.h"

#include <math.h>

static struct formatted format_plain(double value)
{
    return format_number(value, 3);
}

static const json_t *event_of(const struct history *history, const struct launch_record *launch,
                              size_t index)
{
    return json_array_get(history->events, launch->first + index);
}

/* 0 has no place on a logarithmic axis. */
static double height_of(const json_t *event)
{
    double height = event_is(event, "progress") ? fabs(number_at(event, "result")) : NAN;
    return height > 0 && isfinite(number_at(event, "iteration")) ? height : NAN;
}

/* Of the launch's curve as it is drawn: straight between its points, and level beyond its ends. */
static double height_at(const struct history *history, const struct launch_record *launch,
                        double iteration)
{
    double last_iteration = NAN, last = NAN;
    for (size_t i = 0; i < launch->count; i++) {
        const json_t *event = event_of(history, launch, i);
        double at = number_at(event, "iteration"), height = height_of(event);
        if (isnan(height))
            continue;
        if (at >= iteration && isnan(last))
            return height;
        if (at >= iteration)
            return last * pow(height / last, (iteration - last_iteration) / (at - last_iteration));
        last_iteration = at;
        last = height;
    }
    return last;
}

static void mark_iteration(struct chart *chart, const struct history *history,
                           const struct launch_record *launch, enum chart_mark mark,
                           const char *class, double iteration)
{
    char tip[400];
    snprintf(tip, sizeof tip, "%s at iteration %.0f", class, iteration);
    chart_mark(chart, mark, class, iteration, height_at(history, launch, iteration), tip);
}

static void draw_launch(struct chart *chart, const struct history *history, size_t index)
{
    const struct launch_record *launch = history_launch(history, index);
    for (size_t i = 0; i < launch->count; i++) {
        const json_t *event = event_of(history, launch, i);
        chart_line_to(chart, index % 2 ? "even" : "odd", number_at(event, "iteration"),
                      height_of(event));
    }
    chart_end_line(chart);
    for (size_t i = 0; i < launch->count; i++)
        if (event_is(event_of(history, launch, i), "checkpoint"))
            mark_iteration(chart, history, launch, MARK_DOT, "checkpoint",
                           number_at(event_of(history, launch, i), "iteration"));
    mark_iteration(chart, history, launch, MARK_RING, "resume", launch->resumed_from);
    if (launch->end != LAUNCH_FINISHED)
        mark_iteration(chart, history, launch, MARK_CROSS, "interruption", launch->last_iteration);
}

void draw_convergence(FILE *page, const struct history *history)
{
    struct chart chart = {.page = page,
                          .width = 920,
                          .height = 340,
                          .x = {.title = "iteration", .format = format_plain},
                          .y = {.title = "size of the sum or maximum that ends each iteration",
                                .format = format_plain,
                                .logarithmic = true}};
    for (size_t i = 0; i < history_launch_count(history); i++) {
        const struct launch_record *launch = history_launch(history, i);
        for (size_t j = 0; j < launch->count; j++)
            chart_include(&chart, launch->last_iteration, height_of(event_of(history, launch, j)));
    }
    if (!chart_begin(&chart, "Convergence across launches")) {
        fputs("<p>No iteration's result is on record.</p>\n", page);
        return;
    }
    for (size_t i = 0; i < history_launch_count(history); i++)
        draw_launch(&chart, history, i);
    chart_end(&chart);
    fputs("<p class='legend'><span><b class='odd'>&#9473;</b><b class='even'>&#9473;</b> launches "
          "in turn</span>"
          "<span><b class='checkpoint'>&#9679;</b> checkpoint</span>"
          "<span><b class='interruption'>&#10005;</b> last record before an interruption</span>"
          "<span><b class='resume'>&#9711;</b> resume</span></p>\n",
          page);
}

struct series {
    const char *key, *class, *label;
};

static void draw_two_series(struct chart chart, const struct history *history,
                            const struct series series[static 2])
{
    const json_t *event;
    for (size_t i = 0; (event = json_array_get(history->events, i)); i++)
        for (size_t s = 0; s < 2 && event_is(event, "checkpoint"); s++)
            chart_include(&chart, number_at(event, "iteration"), number_at(event, series[s].key));
    fputs("<div>", chart.page);
    if (chart_begin(&chart, chart.y.title)) {
        for (size_t i = 0; (event = json_array_get(history->events, i)); i++)
            for (size_t s = 0; s < 2 && event_is(event, "checkpoint"); s++) {
                double value = number_at(event, series[s].key);
                chart_mark(&chart, MARK_DOT, series[s].class, number_at(event, "iteration"), value,
                           chart.y.format(value).text);
            }
        chart_end(&chart);
        fputs("<p class='legend'>", chart.page);
        for (size_t s = 0; s < 2; s++)
            fprintf(chart.page, "<span><b class='%s'>&#9679;</b> %s</span>", series[s].class,
                    series[s].label);
        fputs("</p>", chart.page);
    }
    fputs("</div>\n", chart.page);
}

void draw_checkpoints(FILE *page, const struct history *history)
{
    static const struct series sizes[] = {{"raw_bytes", "faint", "before compression"},
                                          {"stored_bytes", "odd", "stored"}};
    static const struct series times[] = {{"write_s", "faint", "writing"},
                                          {"blocked_s", "odd", "the solver waited"}};
    if (!history_last(history, "checkpoint")) {
        fputs("<p>No checkpoint was taken.</p>\n", page);
        return;
    }
    struct chart chart = {.page = page,
                          .width = 450,
                          .height = 220,
                          .x = {.title = "iteration", .format = format_plain}};
    fputs("<div class='pair'>", page);
    chart.y = (struct chart_axis){.title = "size", .format = format_size, .logarithmic = true};
    draw_two_series(chart, history, sizes);
    chart.y = (struct chart_axis){.title = "time", .format = format_duration};
    draw_two_series(chart, history, times);
    fputs("</div>\n", page);
}
