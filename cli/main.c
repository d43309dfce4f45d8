#include "cli/commands.h"

#include <getopt.h>
#include <stdio.h>
#include <string.h>

#include "base/log.h"

static const struct command {
    const char *name;
    int (*run)(int argc, char **argv);
    const char *summary;
} commands[] = {
    {0},
};

static void print_usage(FILE *to)
{
    fputs("Usage: tlc COMMAND [OPTION]...\n\n", to);
    for (const struct command *command = commands; command->name; command++)
        fprintf(to, "  %-12s%s\n", command->name, command->summary);
    fputs("\n`tlc COMMAND --help` describes a command; `tlc --version` prints the version.\n", to);
}

int main(int argc, char **argv)
{
    static const struct option options[] = {
        {"help", no_argument, NULL, 'h'}, {"version", no_argument, NULL, 'V'}, {0}};
    int option = getopt_long(argc, argv, "+hV", options, NULL);
    if (option == 'V')
        return puts("tlc " TLC_VERSION) < 0;
    if (option != -1 || optind == argc) {
        print_usage(option == 'h' ? stdout : stderr);
        return option == 'h' ? 0 : STATUS_USAGE;
    }
    int first = optind;
    optind = 0; /* the subcommand parses afresh */
    for (const struct command *command = commands; command->name; command++)
        if (strcmp(command->name, argv[first]) == 0)
            return command->run(argc - first, argv + first);
    log_error("there is no command \"%s\"; `tlc --help` lists them", argv[first]);
    return STATUS_USAGE;
}
