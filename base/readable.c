#include "base/readable.h"

#include <errno.h>
#include <signal.h>
#include <sys/syscall.h>
#include <unistd.h>

uintptr_t readable_pages[READABLE_PAGES_KEPT];

/* The kernel reads a signal mask before it refuses the request, so this changes nothing. */
bool probe_page(uintptr_t page)
{
    int saved_errno = errno;
    syscall(SYS_rt_sigprocmask, -1, page * READABLE_PAGE, NULL, (size_t)(_NSIG / 8));
    bool readable = errno != EFAULT;
    errno = saved_errno;
    if (readable)
        readable_pages[page % READABLE_PAGES_KEPT] = page;
    return readable;
}
