#include "base/export.h"
#include "base/log.h"
#include "cli/commands.h"
#include "config/settings.h"
#include "config/words.h"

#include <errno.h>
#include <stdio.h>
#include <string.h>

static int command_help(int argc, char **argv);

static const struct command {
    const char *name;
    int (*run)(int argc, char **argv);
    const char *summary;
} COMMANDS[] = {
    {"run", command_run, "preload libtlc, and relaunch a job until it finishes"},
    {"learn", command_learn, "rehearse a job, and write its registration file"},
    {"verify", command_verify, "kill and resume a job, and compare it with an undisturbed run"},
    {"plan", command_plan, "work out the best interval and the expected overhead"},
    {"inspect", command_inspect, "list the stored checkpoints, and check them"},
    {"export", command_export, "write a stored vector as a .npy file"},
    {"clean", command_clean, "remove the checkpoints of old problems"},
    {"report", command_report, "show what happened in a solve, as one HTML page"},
    {"compress", command_compress, "compress a raw or .npy array within an error bound"},
    {"decompress", command_decompress, "restore an array that `tlc compress` wrote"},
    {"help", command_help, "describe a command, or with `help settings` the TLC_* variables"},
};

static void print_overview(FILE *to)
{
    fputs("Usage: tlc COMMAND [OPTION]...\n"
          "Checkpoint and resume an unmodified MPI solver.\n\n",
          to);
    for (size_t i = 0; i < COUNT_OF(COMMANDS); i++)
        fprintf(to, "  %-12s%s\n", COMMANDS[i].name, COMMANDS[i].summary);
    fputs("\n`tlc COMMAND --help` describes a command; `tlc --version` prints the version.\n"
          "\nExample:\n  tlc run --mtti 1h -- mpirun -n 64 ./solver input\n",
          to);
}

static void print_settings(void)
{
    puts("The environment variables that libtlc reads. An empty one is unset.");
    const struct setting *setting;
    for (size_t i = 0; (setting = setting_at(i)); i++)
        printf("\n%-18s(default: %s)\n    %s\n", setting->name, setting->fallback, setting->help);
    puts("\nDurations: 90s, 1.5h, 1h30m, 01:30:00, 1-12:00:00.");
}

static int run_command(int argc, char **argv)
{
    struct choice names[COUNT_OF(COMMANDS)];
    for (size_t i = 0; i < COUNT_OF(COMMANDS); i++)
        names[i] = (struct choice){COMMANDS[i].name, (int)i};
    int index;
    struct error error;
    if (parse_choice(argv[0], "command", names, COUNT_OF(names), &index, &error))
        return COMMANDS[index].run(argc, argv);
    log_error("%s", error.text);
    return STATUS_USAGE;
}

static bool asks_for_help(const char *word)
{
    return strcmp(word, "--help") == 0 || strcmp(word, "-h") == 0;
}

static int command_help(int argc, char **argv)
{
    if (argc == 1 || asks_for_help(argv[1]))
        print_overview(stdout);
    else if (same_word(argv[1], "settings"))
        print_settings();
    else
        return run_command(2, (char *[]){argv[1], "--help", NULL});
    return 0;
}

int main(int argc, char **argv)
{
    int status = 0;
    if (argc < 2) {
        print_overview(stderr);
        status = STATUS_USAGE;
    } else if (asks_for_help(argv[1])) {
        print_overview(stdout);
    } else if (strcmp(argv[1], "--version") == 0 || strcmp(argv[1], "-V") == 0) {
        puts("tlc " TLC_VERSION);
    } else {
        status = run_command(argc - 1, argv + 1);
    }
    if (fflush(stdout) == 0 && !ferror(stdout))
        return status;
    log_error("cannot write to standard output: %s", strerror(errno));
    return STATUS_FAILED;
}
