#include "preload/program/signals.h"

#include "base/export.h"
#include "base/interpose.h"
#include "base/spinlock.h"

#include <errno.h>
#include <pthread.h>
#include <ucontext.h>
#include <unistd.h>

static struct claim {
    signal_listener *_Atomic listener; /* NULL: not claimed */
    struct sigaction programs;         /* under `lock` */
} claims[NSIG];

static spinlock lock;
/* A vfork child shares `claims` with its parent, but not the dispositions that they describe. */
static _Atomic pid_t owner;

static int real_sigaction(int number, const struct sigaction *action, struct sigaction *old)
{
    return NEXT(sigaction)(number, action, old);
}

static int real_sigmask(int how, const sigset_t *set, sigset_t *old)
{
    return NEXT(pthread_sigmask)(how, set, old);
}

/* dlsym is not safe in a signal handler, where these may first be needed. */
__attribute__((constructor)) static void find_real_functions(void)
{
    real_sigaction(SIGUSR1, NULL, NULL);
    real_sigmask(SIG_BLOCK, NULL, NULL);
}

/* With all signals blocked, so that a handler never waits for its own thread. */
static sigset_t lock_claims(void)
{
    sigset_t all, mask;
    sigfillset(&all);
    real_sigmask(SIG_SETMASK, &all, &mask);
    spin_lock(&lock);
    return mask;
}

static void unlock_claims(const sigset_t *mask)
{
    spin_unlock(&lock);
    real_sigmask(SIG_SETMASK, mask, NULL);
}

static bool is_claimed(int number)
{
    return number > 0 && number < NSIG && claims[number].listener && owner == getpid();
}

static bool has_handler(const struct sigaction *action)
{
    return action->sa_handler != SIG_DFL && action->sa_handler != SIG_IGN;
}

static bool is_fault(int number)
{
    return number == SIGTRAP || number == SIGSEGV || number == SIGBUS || number == SIGILL ||
           number == SIGFPE;
}

static void unblock(int number, sigset_t *old)
{
    sigset_t only;
    sigemptyset(&only);
    sigaddset(&only, number);
    real_sigmask(SIG_UNBLOCK, &only, old);
}

static void take_default_action(int number)
{
    struct sigaction standard = {.sa_handler = SIG_DFL}, ours;
    sigset_t mask;
    real_sigaction(number, &standard, &ours);
    unblock(number, &mask);
    raise(number);
    real_sigmask(SIG_SETMASK, &mask, NULL);
    real_sigaction(number, &ours, NULL);
}

static void run_handler(const struct sigaction *action, int number, siginfo_t *info, void *context)
{
    sigset_t mask, blocked = action->sa_mask;
    if (!(action->sa_flags & SA_NODEFER))
        sigaddset(&blocked, number);
    pthread_sigmask(SIG_BLOCK, &blocked, &mask);
    if ((action->sa_flags & SA_NODEFER) && !sigismember(&blocked, number))
        unblock(number, NULL);
    if (action->sa_flags & SA_SIGINFO)
        action->sa_sigaction(number, info, context);
    else
        action->sa_handler(number);
    real_sigmask(SIG_SETMASK, &mask, NULL);
}

static void act_as_program(int number, siginfo_t *info, void *context)
{
    sigset_t mask = lock_claims();
    struct sigaction action = claims[number].programs;
    if (has_handler(&action) && (action.sa_flags & SA_RESETHAND))
        claims[number].programs.sa_handler = SIG_DFL;
    unlock_claims(&mask);
    /* The kernel does not let a program ignore a fault of its own. */
    bool forced = is_fault(number) && info->si_code > 0;
    if (has_handler(&action))
        run_handler(&action, number, info, context);
    else if (action.sa_handler == SIG_DFL || forced)
        take_default_action(number);
}

static void hear(int number, siginfo_t *info, void *context)
{
    int saved_errno = errno;
    signal_listener *listener = is_claimed(number) ? claims[number].listener : NULL;
    if (!listener || !listener(number, info, context))
        act_as_program(number, info, context);
    errno = saved_errno;
}

static void release_in_child(void)
{
    spin_unlock(&lock); /* its holder was not copied */
    signals_release();
}

static void watch_forks(void)
{
    pthread_atfork(NULL, NULL, release_in_child);
}

void signals_claim(int number, signal_listener *listener)
{
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    pthread_once(&once, watch_forks);
    struct sigaction ours = {.sa_sigaction = hear, .sa_flags = SA_SIGINFO | SA_RESTART};
    sigset_t mask = lock_claims();
    if (number == SIGTRAP) {
        ours.sa_flags |= SA_NODEFER;
        sigdelset(&mask, SIGTRAP);
    } else if (is_fault(number)) {
        ours.sa_flags |= SA_ONSTACK; /* where a program handles the overflow of its stack */
    }
    owner = getpid();
    if (!atomic_exchange(&claims[number].listener, listener))
        real_sigaction(number, &ours, &claims[number].programs);
    unlock_claims(&mask);
}

void signals_release(void)
{
    sigset_t mask = lock_claims();
    for (int number = 1; number < NSIG; number++) {
        if (claims[number].listener)
            real_sigaction(number, &claims[number].programs, NULL);
        claims[number].listener = NULL;
    }
    unlock_claims(&mask);
}

bool signals_program_handles(int number)
{
    struct sigaction action;
    return sigaction(number, NULL, &action) == 0 && has_handler(&action);
}

void signals_deliver(int number)
{
    if (!is_claimed(number)) {
        raise(number);
        return;
    }
    siginfo_t info = {.si_signo = number, .si_code = SI_USER};
    ucontext_t context;
    getcontext(&context);
    act_as_program(number, &info, &context);
}

EXPORT int sigaction(int number, const struct sigaction *action, struct sigaction *old)
{
    if (!is_claimed(number))
        return real_sigaction(number, action, old);
    sigset_t mask = lock_claims();
    int status = 0;
    if (claims[number].listener) {
        struct sigaction last = claims[number].programs;
        if (action)
            claims[number].programs = *action;
        if (old)
            *old = last;
    } else {
        status = real_sigaction(number, action, old);
    }
    unlock_claims(&mask);
    return status;
}

EXPORT int __sigaction(int number, const struct sigaction *action, struct sigaction *old)
{
    return sigaction(number, action, old);
}

static sighandler_t set_handler(int number, sighandler_t handler, unsigned flags)
{
    struct sigaction action = {.sa_handler = handler, .sa_flags = (int)flags}, old;
    if (handler == SIG_ERR) {
        errno = EINVAL;
        return SIG_ERR;
    }
    return sigaction(number, &action, &old) == 0 ? old.sa_handler : SIG_ERR;
}

/* glibc's versions of these reach the kernel without passing through sigaction above. */
#define INTERPOSE_SIGNAL(name, flags)                                                              \
    EXPORT sighandler_t name(int number, sighandler_t handler)                                     \
    {                                                                                              \
        return is_claimed(number) ? set_handler(number, handler, flags)                            \
                                  : NEXT(name)(number, handler);                                   \
    }

INTERPOSE_SIGNAL(signal, SA_RESTART)
INTERPOSE_SIGNAL(bsd_signal, SA_RESTART)
INTERPOSE_SIGNAL(ssignal, SA_RESTART)
INTERPOSE_SIGNAL(sysv_signal, SA_RESETHAND | SA_NODEFER)
/* What `signal` compiles to in strict ISO C. */
INTERPOSE_SIGNAL(__sysv_signal, SA_RESETHAND | SA_NODEFER)

EXPORT sighandler_t sigset(int number, sighandler_t handler)
{
    if (!is_claimed(number))
        return NEXT_NAMED(__typeof__(&signal), "sigset")(number, handler);
    sigset_t only, mask;
    sigemptyset(&only);
    sigaddset(&only, number);
    struct sigaction old, action = {.sa_handler = handler};
    sigaction(number, handler == SIG_HOLD ? NULL : &action, &old);
    pthread_sigmask(handler == SIG_HOLD ? SIG_BLOCK : SIG_UNBLOCK, &only, &mask);
    return sigismember(&mask, number) ? SIG_HOLD : old.sa_handler;
}

EXPORT int sigignore(int number)
{
    return set_handler(number, SIG_IGN, 0) == SIG_ERR ? -1 : 0;
}

static const sigset_t *sparing_traps(int how, const sigset_t *set, sigset_t *copy)
{
    if (!set || how == SIG_UNBLOCK || !claims[SIGTRAP].listener)
        return set;
    *copy = *set;
    sigdelset(copy, SIGTRAP);
    return copy;
}

EXPORT int pthread_sigmask(int how, const sigset_t *set, sigset_t *old)
{
    sigset_t copy;
    return real_sigmask(how, sparing_traps(how, set, &copy), old);
}

EXPORT int sigprocmask(int how, const sigset_t *set, sigset_t *old)
{
    int failed = pthread_sigmask(how, set, old);
    if (failed)
        errno = failed;
    return failed ? -1 : 0;
}
