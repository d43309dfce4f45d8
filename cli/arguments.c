#include "cli/arguments.h"

#include "base/log.h"
#include "cli/commands.h"
#include "config/settings.h"
#include "config/units.h"
#include "config/words.h"

#include <getopt.h>
#include <limits.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

/* getopt's code for a flag with no letter is this plus its index. */
enum { FIRST_LONG_CODE = 256 };

static void print_flag(const struct flag *flag)
{
    char form[80], letter[8] = "";
    if (flag->letter)
        snprintf(letter, sizeof letter, "-%c,", flag->letter);
    snprintf(form, sizeof form, "%-4s--%s %s", letter, flag->name, flag->value ? flag->value : "");
    printf("  %-32s%s\n", form, flag->help);
}

static void print_help(const struct usage *usage)
{
    printf("Usage: tlc %s [OPTION]... %s\n%s\n\n", usage->name, usage->operands, usage->about);
    for (size_t i = 0; i < usage->flag_count; i++)
        print_flag(&usage->flags[i]);
    print_flag(&(struct flag){"help", NULL, "print this", 'h'});
    printf("\nExample:\n  %s\n", usage->example);
}

void arguments_refuse(const struct arguments *arguments, const char *format, ...)
{
    struct error error;
    va_list values;
    va_start(values, format);
    vsnprintf(error.text, sizeof error.text, format, values);
    va_end(values);
    log_error("%s (see `tlc %s --help`)", error.text, arguments->usage->name);
    exit(STATUS_USAGE);
}

void arguments_refuse_value(const struct arguments *arguments, size_t flag, const char *why)
{
    arguments_refuse(arguments, "--%s %.200s: %s", arguments->usage->flags[flag].name,
                     arguments->values[flag], why);
}

static _Noreturn void refuse_unknown(const struct arguments *arguments, const char *word)
{
    const struct usage *usage = arguments->usage;
    char name[80];
    word += strspn(word, "-");
    snprintf(name, sizeof name, "%.*s", (int)strcspn(word, "="), word);
    const char *nearest = "help";
    for (size_t i = 0; i < usage->flag_count; i++)
        if (word_distance(name, usage->flags[i].name) < word_distance(name, nearest))
            nearest = usage->flags[i].name;
    if (strcmp(name, nearest) == 0 && strchr(word, '='))
        arguments_refuse(arguments, "--%s takes no value", name);
    arguments_refuse(arguments, "unknown option '%s'; the nearest is --%s", name, nearest);
}

static void take_flag(struct arguments *arguments, int code)
{
    const struct usage *usage = arguments->usage;
    for (size_t i = 0; i < usage->flag_count; i++) {
        if (code != usage->flags[i].letter && code != FIRST_LONG_CODE + (int)i)
            continue;
        if (arguments->values[i])
            arguments_refuse(arguments, "--%s is given twice", usage->flags[i].name);
        if (usage->flags[i].value && !*optarg)
            arguments_refuse(arguments, "--%s needs a value", usage->flags[i].name);
        arguments->values[i] = usage->flags[i].value ? optarg : "";
    }
}

struct arguments arguments_parse(const struct usage *usage, int argc, char **argv)
{
    struct arguments arguments = {.usage = usage};
    struct option options[MOST_FLAGS + 2] = {{"help", no_argument, NULL, 'h'}};
    char letters[2 * MOST_FLAGS + 4] = "+:h", *end = letters + strlen(letters);
    for (size_t i = 0; i < usage->flag_count; i++) {
        const struct flag *flag = &usage->flags[i];
        options[i + 1] = (struct option){flag->name, flag->value ? required_argument : no_argument,
                                         NULL, FIRST_LONG_CODE + (int)i};
        if (flag->letter)
            *end++ = flag->letter;
        if (flag->letter && flag->value)
            *end++ = ':';
    }
    bool takes_command = usage->most_operands == OPERANDS_ARE_A_COMMAND;
    for (int code;
         (code = getopt_long(argc, argv, letters + !takes_command, options, NULL)) >= 0;) {
        if (code == 'h') {
            print_help(usage);
            exit(0);
        }
        if (code == ':')
            arguments_refuse(&arguments, "%s needs a value", argv[optind - 1]);
        bool is_letter = optopt > 0 && optopt < FIRST_LONG_CODE;
        if (code == '?')
            refuse_unknown(&arguments, is_letter ? (char[]){(char)optopt, '\0'} : argv[optind - 1]);
        take_flag(&arguments, code);
    }
    arguments.operands = argv + optind;
    if (takes_command && optind == argc)
        arguments_refuse(&arguments, "no command follows the options");
    if (!takes_command && argc - optind > usage->most_operands)
        arguments_refuse(&arguments, "unexpected '%s'", argv[optind + usage->most_operands]);
    return arguments;
}

double arguments_quantity(const struct arguments *arguments, size_t flag, quantity_parser *parse,
                          double fallback)
{
    struct error error;
    double value = fallback;
    if (arguments->values[flag] && !parse(arguments->values[flag], &value, &error))
        arguments_refuse_value(arguments, flag, error.text);
    return value;
}

long arguments_count(const struct arguments *arguments, size_t flag, long least, long fallback)
{
    struct error error;
    uint64_t count;
    if (!arguments->values[flag])
        return fallback;
    if (!parse_count(arguments->values[flag], (uint64_t)least, LONG_MAX, &count, &error))
        arguments_refuse_value(arguments, flag, error.text);
    return (long)count;
}

const char *arguments_directory(const struct arguments *arguments)
{
    static struct settings settings;
    struct error error;
    if (arguments->operands[0])
        return arguments->operands[0];
    if (!settings_read(&settings, environ, &error)) {
        log_error("%s", error.text);
        exit(STATUS_BAD_SETTING);
    }
    return settings.store.directory;
}

int report_failure(const struct error *error)
{
    log_error("%s", error->text);
    return STATUS_FAILED;
}
