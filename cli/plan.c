/* tlc plan: policy/model.h, with figures from options or from a run. Unknown figures are NAN. */
#include "base/export.h"
#include "cli/arguments.h"
#include "cli/commands.h"
#include "cli/history.h"
#include "config/forms.h"
#include "config/settings.h"
#include "policy/model.h"
#include "policy/simulation.h"

#include <math.h>
#include <string.h>
#include <unistd.h>

enum { TRADITIONAL, LOSSLESS, LOSSY, SCHEME_COUNT };
static const char *const SCHEME_NAMES[] = {"traditional", "lossless", "lossy"};

enum {
    MTTI,
    CHECKPOINT,
    RECOVERY = CHECKPOINT + SCHEME_COUNT,
    SIZE = RECOVERY + SCHEME_COUNT,
    BANDWIDTH,
    LOSSLESS_RATIO,
    LOSSY_RATIO,
    LOSSLESS_SPEED,
    LOSSY_SPEED,
    RANKS,
    ITERATION,
    EXTRA_ITERATIONS,
    SPECTRAL_RADIUS,
    ITERATIONS,
    BOUND,
    SIMULATE,
    SOLVE,
    LAUNCH,
    LOSSY_WRITE,
    TRIALS,
    SEED,
    EVENTS,
    PROBLEM,
    JSON,
};

static const struct flag FLAGS[] = {
    [MTTI] = {"mtti", "TIME", "mean time to interruption (the run's, else TLC_MTTI)", 0},
    [CHECKPOINT + TRADITIONAL] = {"checkpoint", "TIME", "to take an uncompressed checkpoint", 0},
    [CHECKPOINT + LOSSLESS] = {"lossless-checkpoint", "TIME", "to take a lossless one", 0},
    [CHECKPOINT + LOSSY] = {"lossy-checkpoint", "TIME", "to take a lossy one", 0},
    [RECOVERY + TRADITIONAL] = {"recovery", "TIME", "to restore one (as long as to take it)", 0},
    [RECOVERY + LOSSLESS] = {"lossless-recovery", "TIME", "the same for a lossless one", 0},
    [RECOVERY + LOSSY] = {"lossy-recovery", "TIME", "the same for a lossy one", 0},
    [SIZE] = {"size", "BYTES", "of an uncompressed checkpoint, over all ranks", 0},
    [BANDWIDTH] = {"bandwidth", "RATE", "of all ranks; with --size, it gives --checkpoint", 0},
    [LOSSLESS_RATIO] = {"lossless-ratio", "N", "by which that size shrinks; it gives the time", 0},
    [LOSSY_RATIO] = {"lossy-ratio", "N", "the same for a lossy checkpoint", 0},
    [LOSSLESS_SPEED] = {"lossless-speed", "RATE", "at which that size is compressed (at once)", 0},
    [LOSSY_SPEED] = {"lossy-speed", "RATE", "the same for a lossy checkpoint", 0},
    [RANKS] = {"ranks", "N", "--size and the speeds are those of one of N ranks", 0},
    [ITERATION] = {"iteration", "TIME", "of one iteration, for Theorem 1", 0},
    [EXTRA_ITERATIONS] = {"extra-iterations", "N",
                          "that a lossy recovery costs (Theorem 2's, or 0)", 0},
    [SPECTRAL_RADIUS] = {"spectral-radius", "R", "of a stationary method, for Theorem 2", 0},
    [ITERATIONS] = {"iterations", "N", "that it needs to converge", 0},
    [BOUND] = {"bound", "pwrel:E", "of its lossy checkpoints (pwrel:1e-4)", 0},
    [SIMULATE] = {"simulate", NULL, "also play the solve through, under random failures", 0},
    [SOLVE] = {"solve", "TIME", "of the undisturbed solve (iterations times their time)", 0},
    [LAUNCH] = {"launch", "TIME", "of a relaunch, the recovery aside (0)", 0},
    [LOSSY_WRITE] = {"lossy-write", "TIME", "that a lossy write then takes in the background", 0},
    [TRIALS] = {"trials", "N", "to simulate (10000)", 0},
    [SEED] = {"seed", "N", "of their failure times (1)", 0},
    [EVENTS] = {"events", "DIR", "take missing figures from a run's events.jsonl", 0},
    [PROBLEM] = {"problem", "KEY", "which problem of that file (the latest)", 0},
    [JSON] = {"json", NULL, "print JSON", 0},
};

static const struct usage USAGE = {
    "plan",
    "",
    "Work out the best interval between checkpoints, the expected overhead, and when lossy\n"
    "checkpoints pay, by the model of Tao et al. (HPDC 2018).",
    "tlc plan --mtti 1h --checkpoint 120s --lossy-checkpoint 25s --iteration 1.2s",
    FLAGS,
    COUNT_OF(FLAGS),
    0};

struct figures {
    double mtti, size, iteration, iterations, extra_iterations;
    struct scheme schemes[SCHEME_COUNT];
    struct extra_iterations stationary;
    bool is_simulated;
    struct estimate simulated[SCHEME_COUNT];
};

static bool read_run(struct figures *figures, const char *path, const char *problem,
                     struct error *error)
{
    struct history history;
    if (!history_read(&history, path, problem, error))
        return false;
    const json_t *last = history_last(&history, "checkpoint");
    bool has_checkpoint = last, is_exact = strcmp(text_at(last, "mode"), "exact") == 0;
    struct scheme *scheme = &figures->schemes[is_exact ? LOSSLESS : LOSSY];
    scheme->checkpoint = history_mean(&history, "checkpoint", "blocked_s");
    scheme->recovery = history_mean(&history, "resume", "restore_s");
    figures->mtti = number_at(history_last(&history, "launch"), "mtti_s");
    figures->size = history_mean(&history, "checkpoint", "raw_bytes");
    figures->iteration = history_mean(&history, "checkpoint", "iteration_s");
    figures->iterations = number_at(history_last(&history, "finish"), "iteration");
    history_free(&history);
    return has_checkpoint || failure(error, "%s: that run took no checkpoint to measure", path);
}

static bool parse_pointwise_bound(const char *text, double *value, struct error *error)
{
    struct bound bound = {BOUND_PWREL, 0};
    if (!parse_number(text, &bound.value, NULL) && !parse_bound(text, &bound, error))
        return false;
    *value = bound.value;
    return (bound.kind == BOUND_PWREL && *value > 0 && *value < 1) ||
           failure(error, "Theorem 2 is for a bound on each value, between 0 and 1: pwrel:1e-4");
}

static void read_stationary(struct figures *figures, const struct arguments *arguments)
{
    double radius = arguments_quantity(arguments, SPECTRAL_RADIUS, parse_number, NAN);
    double bound = arguments_quantity(arguments, BOUND, parse_pointwise_bound, 1e-4);
    if (arguments->values[ITERATIONS])
        figures->iterations = (double)arguments_count(arguments, ITERATIONS, 1, 0);
    if (isnan(radius) && (arguments->values[BOUND] || arguments->values[ITERATIONS]))
        arguments_refuse(arguments, "--bound and --iterations go with --spectral-radius");
    if (isnan(radius))
        return;
    if (radius <= 0 || radius >= 1)
        arguments_refuse_value(arguments, SPECTRAL_RADIUS, "a method converges between 0 and 1");
    if (isnan(figures->iterations))
        arguments_refuse(arguments, "--spectral-radius needs --iterations");
    figures->stationary = model_stationary_extra(radius, figures->iterations, bound);
}

/* To compress and write it. NAN without a ratio. */
static double compressed_time(const struct arguments *arguments, size_t scheme, double size,
                              double writing)
{
    size_t ratio_flag = scheme == LOSSY ? LOSSY_RATIO : LOSSLESS_RATIO;
    size_t speed_flag = scheme == LOSSY ? LOSSY_SPEED : LOSSLESS_SPEED;
    double ratio = arguments_quantity(arguments, ratio_flag, parse_number, NAN);
    if (ratio <= 0)
        arguments_refuse_value(arguments, ratio_flag, "it must be positive");
    if (!isnan(ratio) && isnan(writing))
        arguments_refuse(arguments, "--%s needs --size and --bandwidth", FLAGS[ratio_flag].name);
    if (isnan(ratio) && arguments->values[speed_flag])
        arguments_refuse(arguments, "--%s needs --%s", FLAGS[speed_flag].name,
                         FLAGS[ratio_flag].name);
    return size / arguments_quantity(arguments, speed_flag, parse_rate, INFINITY) + writing / ratio;
}

static void read_schemes(struct figures *figures, const struct arguments *arguments)
{
    figures->size = arguments_quantity(arguments, SIZE, parse_size, figures->size);
    if (arguments->values[RANKS] && !arguments->values[SIZE])
        arguments_refuse(arguments, "--ranks needs --size");
    double writing = figures->size * (double)arguments_count(arguments, RANKS, 1, 1) /
                     arguments_quantity(arguments, BANDWIDTH, parse_rate, NAN);
    if (isnan(writing) && (arguments->values[SIZE] || arguments->values[BANDWIDTH]))
        arguments_refuse(arguments, "--size and --bandwidth go together");
    figures->schemes[TRADITIONAL].checkpoint = writing;
    for (size_t i = 0; i < SCHEME_COUNT; i++) {
        struct scheme *scheme = &figures->schemes[i];
        double derived =
            i == TRADITIONAL ? NAN : compressed_time(arguments, i, figures->size, writing);
        if (!isnan(derived))
            *scheme = (struct scheme){derived, NAN, 0};
        scheme->checkpoint =
            arguments_quantity(arguments, CHECKPOINT + i, parse_duration, scheme->checkpoint);
        scheme->recovery =
            arguments_quantity(arguments, RECOVERY + i, parse_duration,
                               isnan(scheme->recovery) ? scheme->checkpoint : scheme->recovery);
        if (arguments->values[RECOVERY + i] && isnan(scheme->checkpoint))
            arguments_refuse(arguments, "--%s needs --%s", FLAGS[RECOVERY + i].name,
                             FLAGS[CHECKPOINT + i].name);
    }
}

static void read_delay(struct figures *figures, const struct arguments *arguments)
{
    figures->iteration =
        arguments_quantity(arguments, ITERATION, parse_duration, figures->iteration);
    double extra =
        arguments_quantity(arguments, EXTRA_ITERATIONS, parse_number,
                           isnan(figures->iteration) ? 0 : fmax(figures->stationary.high, 0));
    if (extra != 0 && isnan(figures->iteration))
        arguments_refuse(arguments, "--extra-iterations needs --iteration");
    figures->extra_iterations = extra;
    figures->schemes[LOSSY].delay = extra != 0 ? extra * figures->iteration : 0;
}

static void simulate(struct figures *figures, const struct arguments *arguments)
{
    figures->is_simulated = arguments->values[SIMULATE];
    for (size_t flag = SOLVE; flag <= SEED; flag++)
        if (arguments->values[flag] && !figures->is_simulated)
            arguments_refuse(arguments, "--%s goes with --simulate", FLAGS[flag].name);
    if (!figures->is_simulated)
        return;
    struct simulation simulation = {
        .mtti = figures->mtti,
        .launch = arguments_quantity(arguments, LAUNCH, parse_duration, 0),
        .solve = arguments_quantity(arguments, SOLVE, parse_duration,
                                    figures->iterations * figures->iteration)};
    if (!(simulation.solve > 0))
        arguments_refuse(arguments, "--simulate needs --solve");
    double background = arguments_quantity(arguments, LOSSY_WRITE, parse_duration, 0);
    if (background > 0 && isnan(figures->schemes[LOSSY].checkpoint))
        arguments_refuse(arguments, "--lossy-write needs --lossy-checkpoint");
    uint64_t trials = (uint64_t)arguments_count(arguments, TRIALS, 2, 10000);
    uint64_t seed = (uint64_t)arguments_count(arguments, SEED, 0, 1);
    for (size_t i = 0; i < SCHEME_COUNT; i++) {
        simulation.scheme = figures->schemes[i];
        simulation.background = i == LOSSY ? background : 0;
        simulation.interval = interval_young(figures->mtti, simulation.scheme.checkpoint);
        if (!isnan(simulation.scheme.checkpoint))
            figures->simulated[i] = simulation_run(&simulation, trials, seed);
    }
}

static void put_scheme(json_t *object, const struct figures *figures, size_t index)
{
    struct scheme scheme = figures->schemes[index];
    double mtti = figures->mtti;
    put_number(object, "checkpoint_s", scheme.checkpoint);
    put_number(object, "recovery_s", scheme.recovery);
    put_number(object, "interval_s", interval_young(mtti, scheme.checkpoint));
    put_number(object, "daly_interval_s", interval_daly(mtti, scheme.checkpoint));
    put_number(object, "overhead", model_overhead(scheme, mtti));
    if (!figures->is_simulated || isnan(scheme.checkpoint))
        return;
    put_number(object, "simulated_overhead", figures->simulated[index].overhead);
    put_number(object, "simulated_margin", figures->simulated[index].margin);
}

static json_t *plan_of(const struct figures *figures)
{
    json_t *plan = json_object(), *schemes = json_object();
    put_number(plan, "mtti_s", figures->mtti);
    size_t first = 0;
    while (first < LOSSY && isnan(figures->schemes[first].checkpoint))
        first++;
    put_scheme(plan, figures, first);
    for (size_t i = 0; i < SCHEME_COUNT; i++)
        if (!isnan(figures->schemes[i].checkpoint)) {
            json_object_set_new(schemes, SCHEME_NAMES[i], json_object());
            put_scheme(json_object_get(schemes, SCHEME_NAMES[i]), figures, i);
        }
    json_object_set_new(plan, "schemes", schemes);
    put_number(plan, "iteration_s", figures->iteration);
    put_number(plan, "extra_iterations", figures->extra_iterations);
    put_number(plan, "max_extra_iterations",
               first == LOSSY
                   ? NAN
                   : model_max_extra_iterations(figures->schemes[first], figures->schemes[LOSSY],
                                                figures->mtti, figures->iteration));
    put_number(plan, "stationary_extra_iterations_low", figures->stationary.low);
    put_number(plan, "stationary_extra_iterations_high", figures->stationary.high);
    return plan;
}

static void print_simulation(json_t *schemes)
{
    const char *name;
    json_t *scheme;
    puts("\nSimulated at Young's interval, with the 95% margin of the mean:\n");
    json_object_foreach(schemes, name, scheme)
    {
        double overhead = number_at(scheme, "simulated_overhead");
        if (isnan(overhead))
            printf("%-13snever finishes\n", name);
        else
            printf("%-13s%s +- %s\n", name, format_percent(overhead).text,
                   format_percent(number_at(scheme, "simulated_margin")).text);
    }
}

static void print_schemes(const json_t *plan)
{
    static const char *const columns[] = {"checkpoint_s", "recovery_s", "interval_s",
                                          "daly_interval_s"};
    printf("With an interruption every %s:\n\n%-13s%-13s%-13s%-18s%-18s%s\n",
           format_duration(number_at(plan, "mtti_s")).text, "", "checkpoint", "recovery",
           "interval (Young)", "interval (Daly)", "overhead");
    const char *name;
    json_t *scheme;
    json_object_foreach(json_object_get(plan, "schemes"), name, scheme)
    {
        printf("%-13s", name);
        for (size_t i = 0; i < COUNT_OF(columns); i++)
            printf("%-*s", i < 2 ? 13 : 18, format_duration(number_at(scheme, columns[i])).text);
        double overhead = number_at(scheme, "overhead");
        puts(isnan(overhead) ? "never finishes" : format_percent(overhead).text);
    }
    const json_t *schemes = json_object_get(plan, "schemes");
    if (json_object_get(schemes, "lossy"))
        printf("\nThe lossy overhead counts %s extra iterations for each recovery.\n",
               format_number(number_at(plan, "extra_iterations"), 3).text);
    double limit = number_at(plan, "max_extra_iterations");
    if (limit >= 0)
        printf("Lossy checkpoints pay while a recovery costs at most %.0f (Theorem 1).\n",
               floor(limit));
    else if (limit < 0)
        puts("Lossy checkpoints do not pay, even with none (Theorem 1).");
    else if (json_object_get(schemes, "lossy"))
        printf("For the number up to which they pay, give %s.\n",
               isnan(number_at(plan, "iteration_s")) ? "--iteration and --checkpoint"
                                                     : "--checkpoint");
}

static void print_plan(const json_t *plan)
{
    if (json_object_size(json_object_get(plan, "schemes")))
        print_schemes(plan);
    if (json_object_get(plan, "simulated_overhead"))
        print_simulation(json_object_get(plan, "schemes"));
    double low = number_at(plan, "stationary_extra_iterations_low");
    if (!isnan(low))
        printf("The stationary method is expected to need at most %s to %s extra iterations "
               "(Theorem 2).\n",
               format_number(low, 2).text,
               format_number(number_at(plan, "stationary_extra_iterations_high"), 2).text);
}

int command_plan(int argc, char **argv)
{
    static struct settings settings;
    struct arguments arguments = arguments_parse(&USAGE, argc, argv);
    struct figures figures = {
        .mtti = NAN, .size = NAN, .iteration = NAN, .iterations = NAN, .stationary = {NAN, NAN}};
    for (size_t i = 0; i < SCHEME_COUNT; i++)
        figures.schemes[i] = (struct scheme){NAN, NAN, 0};
    struct error error;
    const char *events = arguments.values[EVENTS];
    if (events && !read_run(&figures, events, arguments.values[PROBLEM], &error))
        return report_failure(&error);
    figures.mtti = arguments_quantity(&arguments, MTTI, parse_duration, figures.mtti);
    if (!(figures.mtti > 0)) {
        if (!settings_read(&settings, environ, &error))
            return report_failure(&error);
        figures.mtti = settings.mtti;
    }
    read_schemes(&figures, &arguments);
    read_stationary(&figures, &arguments);
    read_delay(&figures, &arguments);
    simulate(&figures, &arguments);
    json_t *plan = plan_of(&figures);
    if (!json_object_size(json_object_get(plan, "schemes")) && isnan(figures.stationary.low))
        arguments_refuse(&arguments, "give --checkpoint, --events or --spectral-radius");
    (arguments.values[JSON] ? print_json : print_plan)(plan);
    json_decref(plan);
    return 0;
}
