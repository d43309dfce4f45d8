/* On one rank PETSc's Krylov loops call no MPI function, so KSPMonitor, which each of them calls
 * once an iteration, stands in for a collective. */
#include "mpiwrap/meeting.h"

#include <dlfcn.h>

/* PetscInt may have 32 or 64 bits; either passes through a register of 64. */
typedef int monitor_function(void *ksp, int64_t iteration, double residual);

/* Python loads PETSc with local scope, where only the caller's module leads to it. */
static monitor_function *find_monitor(void *caller)
{
    Dl_info module;
    void *found = dlsym(RTLD_NEXT, "KSPMonitor");
    void *library = !found && dladdr(caller, &module)
                        ? dlopen(module.dli_fname, RTLD_LAZY | RTLD_NOLOAD)
                        : NULL;
    return (monitor_function *)(library ? dlsym(library, "KSPMonitor") : found);
}

EXPORT int KSPMonitor(void *ksp, int64_t iteration, double residual)
{
    static monitor_function *next;
    if (!next)
        next = find_monitor(__builtin_return_address(0));
    int status = next(ksp, iteration, residual);
    if (status == 0 && call_begin("KSPMonitor")) {
        meetings_after_library_pass(&CALL_HERE, residual);
        call_end();
    }
    return status;
}
