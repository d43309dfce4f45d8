"""What `tlc plan` expects from the measured costs: for the real runs, and for many ranks."""
import json
import subprocess

import numpy as np

from cases import MTTI, SECONDS_TO_WRITE_A_VECTOR

# The paper's Table 3.
PAPERS_RANKS, PAPERS_VECTOR_BYTES = 2048, 39.4e6
RANKS = (2048, 8192, 32768, 131072, 1000000)


def plan(build, **options):
    words = [f"--{name.replace('_', '-')}={value}" for name, value in options.items()]
    command = [build / "tlc", "plan", "--json", "--simulate", f"--mtti={MTTI}s", *words]
    schemes = json.loads(subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout)
    return {key: np.inf if value is None else value
            for key, value in schemes["schemes"]["lossy"].items()}


def extra_iterations(cell, moments):
    """Of one recovery, from the runs with one failure each, which the trials have no part in."""
    variables = cell.scheme.variables
    if "TLC_REGISTRATION" in variables or cell.scheme.program == "bench/traditional_cg":
        return 0
    bound = "lossless" if "TLC_CODEC" in variables else variables.get("TLC_BOUND", "auto")
    return np.mean([record["extra"] for record in moments[cell.problem.name, bound]])


def solve_options(cell, moments):
    return {"solve": f"{cell.solve_seconds}s", "launch": f"{cell.mean('launching')}s",
            "iteration": f"{cell.solve_seconds / cell.iterations}s",
            "extra_iterations": extra_iterations(cell, moments)}


def for_cell(build, cell, moments):
    """Any scheme goes in as the lossy one, since only that can have extra iterations."""
    options = {"lossy_checkpoint": f"{cell.mean('blocked')}s", **solve_options(cell, moments)}
    if not np.isnan(cell.mean("restoring")):
        options["lossy_recovery"] = f"{cell.mean('restoring')}s"
    if not cell.is_blocking:
        options["lossy_write"] = f"{cell.mean('writing')}s"
    return plan(build, **options)


def unprotected(cell):
    """The overhead of starting afresh after each failure."""
    failures = cell.solve_seconds / MTTI
    return np.expm1(failures) / failures - 1


def at_scale(build, cell, moments, ranks):
    """Each rank holds the paper's share. The bandwidth is the paper's at its 2,048 ranks, and
    grows as the square root of their number."""
    vector_bytes = 8 * cell.problem.unknowns
    making = (cell.mean("blocked") - cell.mean("writing")) / cell.trials[0]["speedup"]
    bandwidth = (PAPERS_VECTOR_BYTES / SECONDS_TO_WRITE_A_VECTOR * (PAPERS_RANKS * ranks) ** 0.5)
    return plan(build, ranks=ranks, size=f"{PAPERS_VECTOR_BYTES:.0f}B",
                bandwidth=f"{bandwidth:.0f}B/s", lossy_ratio=vector_bytes / cell.mean("bytes"),
                lossy_speed=f"{vector_bytes / making:.0f}B/s",
                **solve_options(cell, moments))["simulated_overhead"]
