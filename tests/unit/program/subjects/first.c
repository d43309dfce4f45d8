/* test_symbols.c names lines of this file. */
typedef void callback(void);

double pressure[100];
const double table_of_weights[4] = {1, 2, 3, 4};
_Thread_local double per_thread[4];
static double workspace[10];
static volatile int steps;

static inline __attribute__((always_inline)) void inlined_step(callback *call)
{
    call();
    steps++;
}

/* Its unused parameter makes GCC clone it. */
static __attribute__((noinline)) void cloned_step(callback *call, int unused)
{
    (void)unused;
    call();
    steps++;
}

static __attribute__((noinline)) void twin(callback *call)
{
    call();
    steps++;
}

/* Calls back four times. */
double *run_first(callback *call)
{
    inlined_step(call);
    cloned_step(call, 1);
    twin(call);
    call();
    steps++;
    return workspace;
}
