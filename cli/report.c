/* tlc report: one HTML page, with no script and nothing to fetch. */
#include "base/export.h"
#include "base/log.h"
#include "cli/arguments.h"
#include "cli/commands.h"
#include "cli/report_charts.h"
#include "policy/model.h"

#include <math.h>
#include <string.h>

enum { OUTPUT, PROBLEM };

static const struct flag FLAGS[] = {
    [OUTPUT] = {"output", "FILE", "where to write (tlc-report.html); - is standard output", 'o'},
    [PROBLEM] = {"problem", "KEY", "the problem whose key starts so (the one launched last)", 0},
};

static const struct usage USAGE = {
    "report",
    "[DIR]",
    "Show the latest solve in DIR/events.jsonl, by default in TLC_DIR, as one HTML page:\n"
    "convergence across launches, the checkpoints, and where the time went.",
    "tlc report -o solve.html",
    FLAGS,
    COUNT_OF(FLAGS),
    1};

static const char HEAD[] =
    "<!DOCTYPE html>\n<html lang='en'><head><meta charset='utf-8'>\n"
    "<meta name='viewport' content='width=device-width, initial-scale=1'>\n"
    "<meta http-equiv='Content-Security-Policy' content=\"default-src 'none'; style-src "
    "'unsafe-inline'\">\n"
    "<style>\n"
    ":root{color-scheme:light dark;--ink:#1c2430;--soft:#5b6675;--rule:#dde2e8;--paper:#fff}\n"
    "@media(prefers-color-scheme:dark){:root{--ink:#e6eaf0;--soft:#9aa5b4;--rule:#333c48;--paper:#"
    "14181e}}\n"
    "body{font:15px/1.5 system-ui,sans-serif;color:var(--ink);background:var(--paper);"
    "max-width:920px;margin:2em auto;padding:0 1em;overflow-wrap:anywhere}\n"
    "h1{font-size:1.6em;margin:0}h2{font-size:1.1em;margin:1.8em 0 .5em}\n"
    ".figures{display:flex;flex-wrap:wrap;gap:.6em 2.6em;margin:1.2em 0}\n"
    "dt,th,.note,.legend{color:var(--soft);font-size:13px;font-weight:400}\n"
    "dd{margin:0;font-size:1.3em;font-weight:600}\n"
    ".legend{margin:.3em 0;display:flex;flex-wrap:wrap;gap:0 1.6em}\n"
    ".pair{display:flex;flex-wrap:wrap;gap:20px}.pair>*{flex:1 1 320px}\n"
    "table{border-collapse:collapse;width:100%}\n"
    "th,td{text-align:left;padding:.25em .8em .25em 0;border-bottom:1px solid var(--rule)}\n"
    ".bar{display:flex;height:22px;margin:.6em 0}.bar span{background:currentColor}\n"
    "svg{width:100%;display:block}svg "
    "text{font-size:12px;fill:var(--soft)}.grid{stroke:var(--rule)}\n"
    "polyline,.ring,.cross{fill:none;stroke:currentColor;stroke-width:2}.dot{fill:currentColor}\n"
    ".odd{color:#2f7fd1}.even{color:#9467d6}.checkpoint{color:var(--ink)}.faint{color:#9aa5b4}\n"
    ".interruption{color:#dc4b3e}.resume{color:#1a9e77}\n"
    "</style>\n";

static void put_escaped(FILE *page, const char *text)
{
    for (; *text; text++)
        if (strchr("<>&\"'", *text))
            fprintf(page, "&#%d;", *text);
        else
            fputc((unsigned char)*text < ' ' ? ' ' : *text, page);
}

static void put_figure(FILE *page, const char *label, double value, struct formatted formatted)
{
    if (isfinite(value))
        fprintf(page, "<div><dt>%s</dt><dd>%s</dd></div>\n", label, formatted.text);
}

static double running_time(struct time_spent spent)
{
    return spent.solving + spent.checkpointing + spent.recovering + spent.repeating;
}

static double measured_overhead(struct time_spent spent)
{
    return running_time(spent) / spent.solving - 1;
}

static void write_heading(FILE *page, const struct history *history, struct time_spent spent)
{
    const json_t *launch = history_last(history, "launch");
    const struct launch_record *last = history_launch(history, history_launch_count(history) - 1);
    const char *program = text_at(launch, "program");
    fprintf(page, "%s<title>", HEAD);
    put_escaped(page, basename(program));
    fputs(": libtlc report</title></head><body>\n<h1>", page);
    put_escaped(page, basename(program));
    fprintf(page, " %s iteration %.0f</h1>\n<p class='note'><code>",
            last->end == LAUNCH_FINISHED ? "finished at" : "is unfinished, last seen at",
            last->last_iteration);
    put_escaped(page, program);
    fputc(' ', page);
    put_escaped(page, text_at(launch, "arguments"));
    fprintf(page, "</code><br>Ranks: %.0f. Way to resume: ", fmax(number_at(launch, "ranks"), 0));
    const json_t *checkpoint = history_last(history, "checkpoint");
    put_escaped(page, text_at(checkpoint ? checkpoint : launch, "mode"));
    fputs(". Problem: ", page);
    put_escaped(page, text_at(launch, "problem"));
    fputs(".</p>\n<dl class='figures'>\n", page);
    double launches = (double)history_launch_count(history), checkpoints = 0;
    for (size_t i = 0; i < history_launch_count(history); i++)
        checkpoints += (double)history_launch(history, i)->checkpoints;
    double stored = history_mean(history, "checkpoint", "stored_bytes");
    double ratio = history_mean(history, "checkpoint", "raw_bytes") / stored;
    put_figure(page, "Launches", launches, format_number(launches, 3));
    put_figure(page, "Checkpoints", checkpoints, format_number(checkpoints, 3));
    put_figure(page, "Mean size", stored, format_size(stored));
    put_figure(page, "Compression ratio", ratio, format_number(ratio, 3));
    put_figure(page, "Running time", running_time(spent), format_duration(running_time(spent)));
    put_figure(page, "Overhead", measured_overhead(spent),
               format_percent(measured_overhead(spent)));
    fputs("</dl>\n", page);
}

static void write_time_spent(FILE *page, struct time_spent spent)
{
    const struct {
        const char *class, *label;
        double seconds;
    } parts[] = {{"odd", "solving", spent.solving},
                 {"checkpoint", "waiting for checkpoints", spent.checkpointing},
                 {"resume", "setting up again and restoring", spent.recovering},
                 {"interruption", "work that was lost", spent.repeating}};
    double total = running_time(spent);
    fputs("<div class='bar'>", page);
    for (size_t i = 0; i < COUNT_OF(parts) && total > 0; i++)
        fprintf(page, "<span class='%s' style='width:%.2f%%'></span>", parts[i].class,
                100 * parts[i].seconds / total);
    fputs("</div>\n<p class='legend'>", page);
    for (size_t i = 0; i < COUNT_OF(parts); i++)
        fprintf(page, "<span><b class='%s'>&#9632;</b> %s: %s</span>", parts[i].class,
                parts[i].label, format_duration(parts[i].seconds).text);
    fprintf(page,
            "</p>\n<p class='note'>Another %s passed between one launch's last record and the next "
            "launch. Extra iterations after a lossy resume count as solving.</p>\n",
            format_duration(spent.between_launches).text);
}

static void put_overhead_row(FILE *page, const char *label, double mtti, double overhead)
{
    if (!isnan(overhead))
        fprintf(page, "<tr><td>%s</td><td>%s</td><td>%s</td></tr>\n", label,
                isfinite(mtti) ? format_duration(mtti).text : "no interruption",
                isfinite(overhead) ? format_percent(overhead).text : "unbounded");
}

/* The model gets the run's own mean costs, and the interval that it really kept. */
static void write_overhead(FILE *page, const struct history *history, struct time_spent spent)
{
    double cost = history_mean(history, "checkpoint", "blocked_s");
    double interruptions = (double)spent.interruptions;
    double seen = interruptions > 0 ? running_time(spent) / interruptions : INFINITY;
    double assumed = number_at(history_last(history, "launch"), "mtti_s");
    fputs("<table><tr><th>Overhead</th><th>Time between interruptions</th>"
          "<th>Share of the solving time</th></tr>\n",
          page);
    put_overhead_row(page, "Measured", seen, measured_overhead(spent));
    if (cost > 0) {
        double interval = running_time(spent) * cost / spent.checkpointing;
        struct scheme scheme = {cost, interruptions > 0 ? spent.recovering / interruptions : cost,
                                0};
        put_overhead_row(page, "Predicted for the interruptions seen", seen,
                         model_overhead_at(scheme, seen, interval));
        if (assumed > 0)
            put_overhead_row(page, "Predicted for TLC_MTTI", assumed,
                             model_overhead_at(scheme, assumed, interval));
    }
    fputs("</table>\n", page);
}

static void write_remarks(FILE *page, const struct history *history,
                          const struct launch_record *launch)
{
    static const char *const remarks[][2] = {{"decline", "Not protected"},
                                             {"checkpoint_failed", "A checkpoint failed"},
                                             {"set_aside", "A checkpoint was set aside"},
                                             {"stop", "Stopped"}};
    for (size_t kind = 0; kind < COUNT_OF(remarks); kind++) {
        const char *last = NULL;
        for (size_t i = 0; i < launch->count; i++) {
            const json_t *event = json_array_get(history->events, launch->first + i);
            const char *reason = text_at(event, "reason");
            if (!event_is(event, remarks[kind][0]) || (last && strcmp(last, reason) == 0))
                continue;
            fprintf(page, "<tr><td></td><td colspan='6' class='note'>%s: ", remarks[kind][1]);
            put_escaped(page, last = reason);
            fputs("</td></tr>\n", page);
        }
    }
}

static void write_launches(FILE *page, const struct history *history)
{
    static const char *const ends[] = {[LAUNCH_CUT_OFF] = "interrupted",
                                       [LAUNCH_FINISHED] = "finished",
                                       [LAUNCH_STOPPED] = "saved and stopped",
                                       [LAUNCH_SET_ASIDE] = "refused its checkpoint"};
    fputs("<table><tr><th>Launch</th><th>Began</th><th>Ran for</th><th>From iteration</th>"
          "<th>To</th><th>Checkpoints</th><th>End</th></tr>\n",
          page);
    for (size_t i = 0, count = history_launch_count(history); i < count; i++) {
        const struct launch_record *launch = history_launch(history, i);
        bool may_be_running = i + 1 == count && launch->end == LAUNCH_CUT_OFF;
        fprintf(page,
                "<tr><td>%zu</td><td>%s</td><td>%s</td><td>%.0f</td><td>%.0f</td><td>%zu</td>"
                "<td>%s%s</td></tr>\n",
                i + 1, format_time(launch->began).text,
                format_duration(launch->ended - launch->began).text, fmax(launch->resumed_from, 0),
                launch->last_iteration, launch->checkpoints, ends[launch->end],
                may_be_running ? ", or running" : "");
        write_remarks(page, history, launch);
    }
    fputs("</table>\n", page);
}

static void write_page(FILE *page, const struct history *history)
{
    struct time_spent spent = history_time_spent(history);
    write_heading(page, history, spent);
    fputs("<h2>Convergence</h2>\n", page);
    draw_convergence(page, history);
    fputs("<h2>Checkpoints</h2>\n", page);
    draw_checkpoints(page, history);
    fputs("<h2>Where the time went</h2>\n", page);
    write_time_spent(page, spent);
    write_overhead(page, history, spent);
    fputs("<h2>Launches</h2>\n", page);
    write_launches(page, history);
    fputs("<p class='note'>Written by tlc " TLC_VERSION ".</p>\n</body></html>\n", page);
}

int command_report(int argc, char **argv)
{
    struct arguments arguments = arguments_parse(&USAGE, argc, argv);
    const char *path = arguments.values[OUTPUT] ? arguments.values[OUTPUT] : "tlc-report.html";
    struct history history;
    struct output_file file;
    struct error error;
    if (!history_read(&history, arguments_directory(&arguments), arguments.values[PROBLEM], &error))
        return report_failure(&error);
    bool opened = output_open(&file, path, &error);
    if (opened)
        write_page(file.stream, &history);
    history_free(&history);
    if (!opened || !output_commit(&file, &error))
        return report_failure(&error);
    if (file.stream != stdout)
        log_info("wrote %s", path);
    return 0;
}
