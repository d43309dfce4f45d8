#include "tests/solvers/framework.h"

#include <stdlib.h>

void *__libc_malloc(size_t size);

static double sum;
static int count, scripting;

void *malloc(size_t size)
{
    return __libc_malloc(size);
}

double framework_average(double value)
{
    sum += value;
    return sum / ++count;
}

void Py_Initialize(void)
{
    scripting = 1;
}

int Py_IsInitialized(void)
{
    return scripting;
}
