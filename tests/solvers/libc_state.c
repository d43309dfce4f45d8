/* Jacobi that leans on libc: its random numbers, "strings" that it allocates, a "worker" thread in
 * the first iterations, or an "idle" thread all along. What they gave is printed at the end. */
#include "tests/solvers/model.h"

#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum { TEXTS = 4 };

static double draw(void)
{
    return rand() / 0x1p31 + drand48();
}

static void make_texts(char **texts, int step)
{
    size_t size = 0;
    for (int i = 0; i < TEXTS; i++)
        free(texts[i]);
    require(asprintf(&texts[0], "%d\n", step * step) > 0, "memory");
    texts[1] = strdup(texts[0]);
    texts[2] = strndup(texts[0], 2);
    texts[3] = NULL;
    FILE *stream = fmemopen(texts[0], strlen(texts[0]), "r");
    require(stream && getline(&texts[3], &size, stream) > 0, "a line");
    fclose(stream);
}

static void *wait_for_byte(void *descriptor)
{
    char byte;
    require(read(*(int *)descriptor, &byte, 1) == 1, "a byte");
    return NULL;
}

static void stop(pthread_t thread, const int *ends)
{
    require(write(ends[1], "", 1) == 1 && pthread_join(thread, NULL) == 0, "the thread to end");
}

int main(int argc, char **argv)
{
    struct model *model = model_start(&argc, &argv, JACOBI_DIAGONAL);
    double *x = new_vector(), sum = 0;
    char *texts[TEXTS] = {0};
    int ends[2] = {-1, -1};
    pthread_t thread = 0;
    if (variant_is(argv, "worker") || variant_is(argv, "idle"))
        require(pipe(ends) == 0 && pthread_create(&thread, NULL, wait_for_byte, ends) == 0,
                "a thread");
    lcong48((unsigned short[]){1, 2, 3, 0xe66d, 0xdeec, 7, 11});
    while (!converged(model, relax(model, x))) {
        sum += draw();
        if (variant_is(argv, "strings") && model->iterations < 80)
            make_texts(texts, model->iterations);
        if (variant_is(argv, "worker") && model->iterations == 15)
            stop(thread, ends);
    }
    if (variant_is(argv, "idle"))
        stop(thread, ends);
    for (int i = 0; i < TEXTS; i++) {
        sum += texts[i] ? strtod(texts[i], NULL) : 0;
        free(texts[i]);
    }
    report_sum(model, "from_libc", sum);
    return model_finish(model, x);
}
