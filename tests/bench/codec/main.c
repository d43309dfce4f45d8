/* Ratio and speed of the codec beside its peers, on one thread. */
#include <getopt.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "base/export.h"
#include "config/forms.h"
#include "tests/bench/codec/methods.h"
#include "tests/bench/codec/scaling.h"

static const char usage[] =
    "Usage: bench_codec [OPTION]... [reference | other | scaling | small | FILE:SHAPE]...\n"
    "Without arguments, all four. A FILE holds doubles; SHAPE is such as 96x80x72.\n"
    "  --alone         no peers\n"
    "  --bound B       only this bound: rel:E, pwrel:E or lossless\n"
    "  --fresh         our codec maps its scratch memory anew for each call\n"
    "  --kernels NAME  avx512, avx2 or portable, instead of the fastest\n"
    "  --tell-shape    tell our codec the shape too\n";

struct options {
    struct trial trial;
    bool alone, one_bound;
};

static void print_result(struct result result)
{
    printf(" | %7.2f", result.ratio);
    if (result.compress > 0)
        printf(" %6.0f %6.0f", result.compress, result.decompress);
    else
        printf(" %6s %6s", "-", "-");
}

static struct result geometric_mean(struct result (*results)[METHODS], size_t count, int method)
{
    struct result mean = {1, 1, 1};
    for (size_t i = 0; i < count; i++) {
        mean.ratio *= pow(results[i][method].ratio, 1 / (double)count);
        mean.compress *= pow(results[i][method].compress, 1 / (double)count);
        mean.decompress *= pow(results[i][method].decompress, 1 / (double)count);
    }
    return mean;
}

static void report_bound(struct trial trial, int methods, const struct vector *vectors,
                         size_t count)
{
    struct result(*results)[METHODS] = allocate(count * sizeof *results), means[METHODS];
    for (size_t i = 0; i < count; i++) {
        trial.vector = &vectors[i];
        for (int method = 0; method < methods; method++)
            results[i][method] = measure(method, &trial);
    }
    printf("\n%-13s", format_bound(trial.bound).text);
    for (int method = 0; method < methods; method++) {
        means[method] = geometric_mean(results, count, method);
        if (means[method].ratio > 0)
            printf(" | %7s %6s %6s", method_name(method), "MB/s", "back");
    }
    for (size_t i = 0; i <= count; i++) {
        printf("\n%-13s", i < count ? vectors[i].name : "geom. mean");
        for (int method = 0; method < methods; method++)
            if (means[method].ratio > 0)
                print_result(i < count ? results[i][method] : means[method]);
    }
    for (int method = OURS + 1; method < methods; method++) {
        if (means[method].ratio > 0)
            printf("\nagainst %s: ratio %.2fx", method_name(method),
                   means[OURS].ratio / means[method].ratio);
        if (means[method].compress > 0)
            printf(", compress %.2fx, decompress %.2fx",
                   means[OURS].compress / means[method].compress,
                   means[OURS].decompress / means[method].decompress);
    }
    printf("\n");
    fflush(stdout);
    free(results);
}

/* Also frees the vectors. */
static void report(const struct options *options, struct bytes *set)
{
    static const struct bound bounds[] = {
        {BOUND_REL, 1e-4}, {BOUND_REL, 1e-8}, {BOUND_PWREL, 1e-4}, {BOUND_LOSSLESS, 0}};
    struct vector *vectors = BYTES_ITEMS(*set, struct vector);
    size_t count = BYTES_COUNT(*set, struct vector);
    for (size_t i = 0; count > 0 && i < (options->one_bound ? 1 : COUNT_OF(bounds)); i++) {
        struct trial trial = options->trial;
        trial.bound = options->one_bound ? trial.bound : bounds[i];
        report_bound(trial, options->alone ? 1 : METHODS, vectors, count);
    }
    for (size_t i = 0; i < count; i++)
        free(vectors[i].values);
    bytes_free(set);
}

static bool choose_kernels(const char *name, struct trial *trial, struct error *error)
{
    for (size_t rank = 0; (trial->kernels = kernels_available(rank)); rank++)
        if (strcmp(trial->kernels->name, name) == 0)
            return true;
    return failure(error, "this processor has no kernels named %s", name);
}

static bool choose_bound(const char *text, struct bound *bound, struct error *error)
{
    return parse_bound(text, bound, error) &&
           (bound->kind == BOUND_REL || bound->kind == BOUND_PWREL ||
            bound->kind == BOUND_LOSSLESS ||
            failure(error, "the bound is rel:E, pwrel:E or lossless"));
}

static bool run(const struct options *options, char **arguments, struct error *error)
{
    struct bytes files = {0};
    bool sound = true;
    for (; *arguments && sound; arguments++) {
        struct bytes set = {0};
        if (strcmp(*arguments, "reference") == 0)
            add_reference_vectors(&set);
        else if (strcmp(*arguments, "other") == 0)
            add_other_vectors(&set);
        else if (strcmp(*arguments, "scaling") == 0)
            report_scaling();
        else if (strcmp(*arguments, "small") == 0)
            report_small_calls();
        else
            sound = add_file_vector(&files, *arguments, error);
        report(options, &set);
    }
    if (sound)
        report(options, &files);
    return sound;
}

int main(int argc, char **argv)
{
    static const struct option known[] = {{"alone", no_argument, NULL, 'a'},
                                          {"bound", required_argument, NULL, 'b'},
                                          {"kernels", required_argument, NULL, 'k'},
                                          {"tell-shape", no_argument, NULL, 't'},
                                          {"fresh", no_argument, NULL, 'f'},
                                          {"help", no_argument, NULL, 'h'},
                                          {0}};
    static char *all[] = {"scaling", "small", "reference", "other", NULL};
    struct options options = {.trial.kernels = kernels_available(0)};
    struct error error;
    bool sound = true;
    for (int option; sound && (option = getopt_long(argc, argv, "", known, NULL)) != -1;) {
        if (option == 'h' || option == '?') {
            fputs(usage, option == 'h' ? stdout : stderr);
            return option == 'h' ? 0 : 2;
        }
        options.alone |= option == 'a';
        options.one_bound |= option == 'b';
        options.trial.fresh |= option == 'f';
        options.trial.tell_shape |= option == 't';
        if (option == 'b')
            sound = choose_bound(optarg, &options.trial.bound, &error);
        if (option == 'k')
            sound = choose_kernels(optarg, &options.trial, &error);
    }
    if (sound && run(&options, optind < argc ? argv + optind : all, &error))
        return 0;
    fprintf(stderr, "bench_codec: %s\n", error.text);
    return 1;
}
