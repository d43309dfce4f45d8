#!/usr/bin/env bash
#SBATCH --requeue
#SBATCH --open-mode=append
#
# Runs a solver under libtlc, and requeues the job until the solve is done:
#
#   sbatch --ntasks=64 --time=4:00:00 requeue.sbatch mpirun ./solver input
#
# LIBTLC is the library, if the loader does not find libtlc.so by itself. MOST_REQUEUES (100) ends a
# job that never gets anywhere. TLC_* settings pass through.
set -u

if (($# == 0)); then
    echo "usage: sbatch [OPTION...] requeue.sbatch LAUNCHER [ARGUMENT...]" >&2
    exit 64
fi

# The loader would only grumble, and the solver would run unprotected.
library=${LIBTLC:-libtlc.so}
if [[ $(env LD_PRELOAD="$library" true 2>&1) ]]; then
    echo "cannot preload $library: set LIBTLC to the full path of libtlc.so" >&2
    exit 78
fi

# On scancel and pre-emption Slurm sends SIGTERM, and itself decides whether to requeue. The shell
# runs the trap after the command has ended, which leaves the ranks their time to save.
terminated=false
trap 'terminated=true' TERM

LD_PRELOAD=$library${LD_PRELOAD:+:$LD_PRELOAD} "$@"
status=$?
$terminated && exit $status

# 75: libtlc stopped it in time. 137, or 9 from MPICH: a rank was killed. Any other failure is the
# solver's own, and would only repeat.
case $status in
75 | 137 | 9) ;;
*) exit $status ;;
esac

if ((${SLURM_RESTART_COUNT:-0} >= ${MOST_REQUEUES:-100})); then
    echo "giving up after ${SLURM_RESTART_COUNT:-0} requeues" >&2
    exit $status
fi
echo "exit status $status: requeueing job $SLURM_JOB_ID" >&2
scontrol requeue "$SLURM_JOB_ID"
exit $status
