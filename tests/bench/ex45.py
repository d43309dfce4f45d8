#!/usr/bin/python3
"""Checkpoint sizes and extra iterations of PETSc's ksp ex45, at the paper's tolerances.

One launch saves at each tenth of the solve and is killed. Relaunches then go on from single ones of
its checkpoints. The figures are counts, so they do not depend on the machine's load.
"""
import argparse
import json
import os
import re
import shutil
import statistics
import subprocess
import tempfile
from pathlib import Path

# The KSP type, its tolerance, and the paper's bound.
METHODS = {"richardson": (1e-4, "pwrel:1e-4"), "gmres": (7e-5, "residual"),
           "cg": (1e-7, "pwrel:1e-4")}
FAILURE_TENTHS = 2, 5, 8


def launch(options, method, **variables):
    """The iterations and the true residual, or None if it was killed."""
    grid = [word for axis in "xyz" for word in (f"-da_grid_{axis}", options.size)]
    command = [(options.build / "mpiexec.path").read_text().strip(), "-n", options.ranks,
               options.build / "tests/solvers/petsc_ksp_ex45", *grid, "-ksp_type", method,
               "-pc_type", "bjacobi", "-ksp_rtol", METHODS[method][0], "-ksp_converged_reason"]
    if variables:
        variables.update(LD_PRELOAD=options.build / "libtlc.so", TLC_WRITE="blocking")
    output = subprocess.run(
        list(map(str, command)), capture_output=True, text=True, timeout=3600,
        env={**os.environ, **{name: str(value) for name, value in variables.items()}}).stdout
    match = re.search(r"CONVERGED_RTOL iterations (\d+)\nResidual norm (\S+)", output)
    return match and (int(match[1]), float(match[2]))


def keep_first(count, source, target):
    """Copies a checkpoint folder as it was after that many checkpoints."""
    shutil.copytree(source, target)
    for path in target.glob("*/[0-9]*-*"):
        if int(path.name.split("-")[0]) > count:
            path.unlink()


def measure(options, method, bound, whole, folder):
    iterations, residual = whole
    every = iterations // 10
    stored = folder / "stored"
    launch(options, method, TLC_DIR=stored, TLC_BOUND=bound, TLC_KEEP=10,
           TLC_INTERVAL=f"{every}it", TLC_FAIL=f"{9 * every + 1}it")
    events = map(json.loads, (stored / "events.jsonl").read_text().splitlines())
    ratios = [e["raw_bytes"] / e["stored_bytes"] for e in events if e["event"] == "checkpoint"]
    extra, residuals = [], []
    for tenth in FAILURE_TENTHS:
        keep_first(tenth, stored, folder / str(tenth))
        rest, reached = launch(options, method, TLC_DIR=folder / str(tenth), TLC_INTERVAL="100h")
        extra.append(f"{tenth * every + rest - iterations:+}")
        residuals.append(reached / residual)
    print(f"| {method} | {iterations} | `{bound}` | {statistics.harmonic_mean(ratios):.0f} |",
          f"{min(ratios):.0f} to {max(ratios):.0f} | {' / '.join(extra)} | {max(residuals):.1f} |",
          flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--build", type=Path, default=Path(__file__).parents[2] / "build")
    parser.add_argument("--size", type=int, default=96)
    parser.add_argument("--ranks", type=int, default=2)
    parser.add_argument("--method", choices=METHODS, action="append")
    options = parser.parse_args()
    options.build = options.build.resolve()
    print("| Method | Iterations | Bound | Raw x / stored, all checkpoints | Each checkpoint |",
          "Extra iterations | True residual / undisturbed |\n" + "|---" * 7 + "|")
    for method in options.method or METHODS:
        whole = launch(options, method)
        for bound in "auto", METHODS[method][1]:
            with tempfile.TemporaryDirectory() as folder:
                measure(options, method, bound, whole, Path(folder))


if __name__ == "__main__":
    main()
