/* Static names that first.c has too. */
static double workspace[20];

static __attribute__((noinline)) void twin(void (*call)(void))
{
    call();
    workspace[0]++;
}

double *run_second(void (*call)(void))
{
    twin(call);
    return workspace;
}
