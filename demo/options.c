#include "demo/options.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static const char usage[] =
    "Solves the 3D Poisson problem, and prints the iterations and the true residual.\n"
    "  --size N             points along each axis (32)\n"
    "  --matrix FILE        cg, gmres, bicgstab: solve with this Matrix Market file instead\n"
    "  --vector FILE        its right-hand side, in the same format (all ones)\n"
    "  --tolerance T        stop when the residual is T times the first one (1e-7)\n"
    "  --max-iterations N   give up after N iterations (1000000)\n"
    "  --rhs N              which right-hand side (0)\n"
    "  --guess V            the value that x starts with (0)\n"
    "  --progress           print a line for each iteration\n"
    "  --omega W            sor: the relaxation factor; 1 is Gauss-Seidel (1.5)\n"
    "  --symmetric          sor: sweep forward and back (SSOR)\n"
    "  --no-preconditioner  cg: leave out block Gauss-Seidel, or with --matrix the diagonal\n"
    "  --eager              gmres: form x at every iteration, not once in a cycle\n"
    "DEMO_PAUSE_MS in the environment makes each iteration that much longer.\n";

/* One of the four targets is set. */
struct option_entry {
    const char *name;
    bool *toggle;
    int *integer;
    double *real;
    const char **path;
    double least, most;
};

static bool parse_value(const struct option_entry *entry, const char *text)
{
    char *end;
    double value = strtod(text, &end);
    if (end == text || *end || !(value >= entry->least && value <= entry->most))
        return false;
    if (entry->real) {
        *entry->real = value;
        return true;
    }
    *entry->integer = (int)value;
    return *entry->integer == value;
}

static enum options_verdict refuse(bool speak, const char *program, const char *option,
                                   const char *why)
{
    if (speak)
        fprintf(stderr, "%s: %s %s\n", program, option, why);
    return OPTIONS_BAD;
}

enum options_verdict options_parse(struct options *options, int argc, char **argv, bool needs_grid,
                                   bool speak)
{
    *options =
        (struct options){.size = 32, .tolerance = 1e-7, .max_iterations = 1000000, .omega = 1.5};
    bool help = false, plain = false;
    const struct option_entry entries[] = {
        {"--size", .integer = &options->size, .least = 1, .most = 40000},
        {"--matrix", .path = &options->matrix},
        {"--vector", .path = &options->vector},
        {"--tolerance", .real = &options->tolerance, .least = 0, .most = 1},
        {"--max-iterations", .integer = &options->max_iterations, .least = 1, .most = 2e9},
        {"--rhs", .integer = &options->rhs, .least = 0, .most = 1000},
        {"--guess", .real = &options->guess, .least = -1e100, .most = 1e100},
        {"--omega", .real = &options->omega, .least = 0.01, .most = 1.99},
        {"--progress", .toggle = &options->progress},
        {"--symmetric", .toggle = &options->symmetric},
        {"--no-preconditioner", .toggle = &plain},
        {"--eager", .toggle = &options->eager},
        {"--help", .toggle = &help},
        {.name = NULL},
    };
    for (int i = 1; i < argc; i++) {
        const struct option_entry *entry = entries;
        while (entry->name && strcmp(entry->name, argv[i]) != 0)
            entry++;
        if (!entry->name) {
            if (speak)
                fprintf(stderr, "%s: unknown option '%s'\n%s", argv[0], argv[i], usage);
            return OPTIONS_BAD;
        }
        if (entry->toggle) {
            *entry->toggle = true;
        } else if (entry->path) {
            if (++i == argc)
                return refuse(speak, argv[0], entry->name, "takes a file");
            *entry->path = argv[i];
        } else if (++i == argc || !parse_value(entry, argv[i])) {
            if (speak)
                fprintf(stderr, "%s: %s takes a %s from %g to %g, not '%s'\n", argv[0], entry->name,
                        entry->real ? "number" : "whole number", entry->least, entry->most,
                        i < argc ? argv[i] : "");
            return OPTIONS_BAD;
        }
    }
    if (options->matrix && needs_grid)
        return refuse(speak, argv[0], "--matrix", "is for cg, gmres and bicgstab");
    if (options->vector && !options->matrix)
        return refuse(speak, argv[0], "--vector", "goes with --matrix");
    options->precondition = !plain;
    if (help && speak)
        fputs(usage, stdout);
    return help ? OPTIONS_HELP : OPTIONS_RUN;
}
