"""What one failure costs in iterations, by the bound and by the moment. Nothing here is timed."""
from cases import with_bound
from solve import KILLED, Solve, count_iterations

# A checkpoint under `continue` is complete only some iterations after it began.
ITERATIONS_TO_THE_KILL = 5


def bounds(problem):
    return ["lossless", "auto", "pwrel:1e-6", "pwrel:1e-4", "pwrel:1e-2",
            *(["residual"] if problem.papers_bound == "residual" else [])]


def run(build, problem, moments):
    """Yields a record for each bound and each moment, a share of the undisturbed solve."""
    whole = count_iterations(build, problem)
    for bound in bounds(problem):
        for moment in moments:
            saved = min(round(moment * whole), whole - ITERATIONS_TO_THE_KILL - 1)
            with Solve(build, problem, with_bound(problem, bound)) as solve:
                status = solve.launch(TLC_INTERVAL=f"{saved}it",
                                      TLC_FAIL=f"{saved + ITERATIONS_TO_THE_KILL}it")
                if status != KILLED:
                    raise RuntimeError(f"{solve.command} was not killed")
                checkpoint = solve.events("checkpoint")[-1]
                while solve.launch():
                    pass
                outcome = solve.outcome()
            # After a restart the solver counts from 0 again.
            skipped = 0 if problem.method == "jacobi" or outcome["set_aside"] else saved
            yield {"problem": problem.name, "bound": bound, "moment": moment, "whole": whole,
                   "unknowns": problem.unknowns, "tolerance": problem.tolerance,
                   "ratio": 8 * problem.unknowns / checkpoint["stored_bytes"],
                   "extra": skipped + outcome["last_iteration"] - whole, **outcome}
