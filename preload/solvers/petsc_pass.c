/* On one rank PETSc's Krylov loops call no MPI function, so KSPMonitor, which each of them calls
 * once an iteration, stands in for a collective. */
#include "preload/solvers/petsc.h"

EXPORT IN_PROGRAM_STACK int KSPMonitor(void *ksp, petsc_int iteration, petsc_real residual)
{
    int status = HIDDEN(KSPMonitor)(ksp, iteration, residual);
    if (status == 0 && job.world.size == 1 && call_on_main_thread && call_begin("KSPMonitor")) {
        meetings_after_library_pass(&CALL_HERE, petsc_has_doubles() ? residual[0] : 0);
        call_end();
    }
    return status;
}
