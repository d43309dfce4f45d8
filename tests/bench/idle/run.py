#!/usr/bin/python3
"""Measures what libtlc costs a program that is never killed. docs/idle-cost.md has the method."""
import argparse
import math
import os
import re
import statistics
import tempfile
from dataclasses import dataclass
from pathlib import Path

from rank import MIB, Rank

HERE = Path(__file__).resolve().parent
SOURCE = HERE.parents[2]
CORE = max(os.sched_getaffinity(0))


@dataclass
class Case:
    name: str
    command: list
    last_words: str  # that a whole run prints
    registration: str = ""


class Bench:
    def __init__(self, build, quick, folder):
        self.build, self.quick, self.folder = build, quick, folder
        self.repeats = 2 if quick else 5

    def plain(self, case, core=None):
        return Rank(case.command, tempfile.mkdtemp(dir=self.folder), core)

    def preloaded(self, case, core=None, folder=None, interval="1h", **variables):
        return Rank(case.command, folder or tempfile.mkdtemp(dir=self.folder), core,
                    LD_PRELOAD=self.build / "libtlc.so", TLC_INTERVAL=interval,
                    TLC_REGISTRATION=case.registration, **variables)

    def cg(self, mode, size=None, iterations=None):
        size = size or (64 if self.quick else 128)
        limit = ["--tolerance", 0, "--max-iterations", iterations] if iterations else []
        return Case(f"CG demo {size}^3, {mode}", [self.build / "demo/cg", "--size", size, *limit],
                    "solution_norm", SOURCE / "demo/cg.ini" if mode == "restart" else "")

    def sparse_cg(self, iterations):
        side = 48 if self.quick else 96
        return Case(f"sparse CG {side}^3, exact",
                    [self.build / "bench/idle_sparse_cg", side, iterations], "result")

    def cells(self, count, iterations):
        return Case(f"{count:,} cells, exact",
                    [self.build / "bench/idle_cells", count, iterations], "result")

    def petsc(self, side=None, options=("-ksp_rtol", 1e-10)):
        """A list of one case, or none where PETSc is not installed."""
        side = side or (48 if self.quick else 80)
        grid = [word for axis in "xyz" for word in (f"-da_grid_{axis}", side)]
        return [Case(f"PETSc ex45 {side}^3", [program, *grid, *options], "Residual norm")
                for program in self.build.glob("tests/solvers/petsc_ksp_ex45")]

    def run_time(self):
        self.compare_runs("Run time, no checkpoint due",
                          [self.cg("exact"), self.cg("restart"), *self.petsc()])

    def long_run(self):
        """Tells what is paid once from what is paid at each iteration."""
        count = 200 if self.quick else 1200
        endless = "-ksp_type", "richardson", "-ksp_rtol", 1e-30, "-ksp_max_it", count
        self.compare_runs(f"The same for {count} iterations",
                          [self.cg("exact", 64, count), self.cg("restart", 64, count),
                           *self.petsc(48, endless)])

    def compare_runs(self, heading, cases):
        table(heading, "plain s", "extra ms", "extra %", "std. error")
        for case in cases:
            plain, extra = [], []
            for repeat in range(self.repeats // 2 * 2):
                # Sharing a core, the two meet the same disturbances. Each starts first in turn.
                order = 1 if repeat % 2 else -1
                pair = [start(case, CORE) for start in (self.plain, self.preloaded)[::order]]
                without, with_it = [rank.wait(case.last_words).seconds for rank in pair][::order]
                plain.append(without)
                extra.append(with_it - without)
            seconds, more = statistics.mean(plain), statistics.mean(extra)
            error = statistics.stdev(extra) / math.sqrt(len(extra))
            row(case.name, f"{seconds:.2f}", f"{1e3 * more:+.0f}", f"{100 * more / seconds:+.2f}",
                f"{100 * error / seconds:.2f}")

    def compare_times(self, case, *variants):
        """The least time that the program prints for each name: plain, and what each variant of
        the settings adds."""
        least = {}
        for _ in range(self.repeats):
            for column, settings in enumerate((None, *variants)):
                rank = self.preloaded(case, CORE, **settings) if column else self.plain(case, CORE)
                for line in rank.wait(case.last_words).results:
                    name, time = line.split(": ")
                    times = least.setdefault(name, [math.inf] * (1 + len(variants)))
                    times[column] = min(times[column], float(time))
        for name, (plain, *others) in least.items():
            row(name, f"{plain:.1f}", *(f"{time - plain:+.1f}" for time in others))

    def calls(self):
        table("ns for each MPI call of a loop", "plain", "exact", "with a vector")
        for loop in "reduce", "deep", "exchange", "iterate":
            case = Case(loop, [self.build / "bench/idle_calls", loop], loop, HERE / "calls.ini")
            self.compare_times(case, {"TLC_RESUME": "exact"}, {})

    def allocations(self):
        table("ns for malloc and free", "plain", "before a save", "after one")
        case = Case("allocations", [self.build / "bench/idle_allocations"], "replaced")
        self.compare_times(case, {}, {"interval": "20it"})

    def memory(self):
        table("Memory between checkpoints", "plain MiB", "extra MiB", "allowed", "at the peak")
        cells = self.cells(100_000 if self.quick else 1_000_000, 1000)
        for case, interval in ((self.cg("exact"), "40it"), (self.cg("restart"), "40it"),
                               (self.sparse_cg(150), "50it"), (cells, "400it"),
                               *((case, "40it") for case in self.petsc())):
            ranks = (self.plain(case).wait(case.last_words),
                     self.preloaded(case, interval=interval).wait("tlc: saved"))
            without, with_it = (statistics.median(rank.resident[len(rank.resident) // 2:]) / MIB
                                for rank in ranks)
            row(case.name, f"{without:.0f}", f"{with_it - without:+.1f}",
                f"{0.01 * without + 8:+.1f}", f"{(ranks[1].peak - ranks[0].peak) / MIB:+.0f}")

    def blocking(self):
        table("A checkpoint blocks for", "iteration ms", "blocked ms", "iterations", "at most")
        for case in self.cg("restart"), self.sparse_cg(100):
            saves = self.preloaded(case, interval="16it").wait("tlc: saved").events("checkpoint")
            iteration = statistics.median(save["iteration_s"] for save in saves)
            blocked = [save["blocked_s"] for save in saves]
            row(case.name, f"{1e3 * iteration:.1f}", f"{1e3 * statistics.median(blocked):.1f}",
                f"{statistics.median(blocked) / iteration:.2f}", f"{max(blocked) / iteration:.2f}")

    def kill_and_resume(self, case, units):
        plain = self.plain(case).wait(case.last_words)
        killed = self.preloaded(case, interval="10it", TLC_FAIL="16it", TLC_LOG="debug")
        killed.wait("TLC_FAIL: killing")
        resumed = self.preloaded(case, folder=killed.folder).wait("tlc: resumed")
        if resumed.results != plain.results:
            raise SystemExit(f"{case.name} gave other results after a resume:\n{resumed.output}")
        seconds = (float(re.findall(r"took a baseline .* in (\S+) s", killed.output)[-1]),
                   resumed.events("checkpoint")[0]["blocked_s"],
                   resumed.events("resume")[0]["restore_s"])
        row(case.name, f"{units:.3g}", *(f"{1e3 * time / units:.0f}" for time in seconds))

    def growth(self):
        table("Growth, ms for each GiB changed", "GiB", "baseline", "checkpoint", "resume")
        for size in (48, 96) if self.quick else (75, 119, 189, 300):
            self.kill_and_resume(self.cg("exact", size, 18), 5 * 8 * size**3 / (1 << 30))
        table("Growth, ns for each block", "millions", "baseline", "checkpoint", "resume")
        for count in (10_000, 100_000) if self.quick else (30_000, 100_000, 300_000, 1_000_000):
            self.kill_and_resume(self.cells(count, 18), count / 1e6)


def row(name, *cells):
    print(f"{name:<34}" + "".join(f"{cell:>14}" for cell in cells), flush=True)


def table(*headings):
    print()
    row(*headings)


def main():
    parts = "run_time", "long_run", "calls", "allocations", "memory", "blocking", "growth"
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--build", type=Path, default=SOURCE / "build")
    parser.add_argument("--quick", action="store_true", help="smaller problems, fewer repeats")
    parser.add_argument("parts", nargs="*", default=parts, help="any of " + ", ".join(parts))
    options = parser.parse_args()
    for part in set(options.parts) - set(parts):
        parser.error(f"there is no part named {part}")
    if not (options.build / "bench/idle_calls").exists():
        parser.error(f"{options.build} has no benchmarks; build the project first")
    for part in options.parts:
        with tempfile.TemporaryDirectory(prefix="tlc-idle-") as folder:
            getattr(Bench(options.build.resolve(), options.quick, folder), part)()


if __name__ == "__main__":
    main()
