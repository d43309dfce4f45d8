"""Timed solves under exponential failures: the paper's section 5.4, with time scaled down."""
import itertools
import math
import time
from concurrent.futures import ThreadPoolExecutor, as_completed
from statistics import mean

import numpy as np
from scipy.stats import qmc

from cases import MTTI, POISSON, SECONDS_TO_WRITE_A_VECTOR, UNDISTURBED, schemes
from solve import KILLED, Solve, count_iterations

STRATIFIED_FAILURES = 16


def failure_times(seed):
    """Exponential gaps. The first ones come from a Sobol sequence, so that a few dozen seeds
    cover the distribution evenly."""
    sequence = qmc.Sobol(STRATIFIED_FAILURES, seed=1)
    first = sequence.random_base2(seed.bit_length())[seed]
    rest = iter(np.random.default_rng(seed).random, None)
    return itertools.accumulate(-MTTI * math.log1p(-uniform)
                                for uniform in itertools.chain(first, rest))


class Experiment:
    """`speedup` of the paper's seconds pass in a real one. Records are in the paper's seconds."""

    def __init__(self, build, problem, speedup):
        self.build, self.problem, self.speedup = build, problem, speedup
        self.iterations = count_iterations(build, problem)
        self.bandwidth = f"{8 * problem.unknowns / SECONDS_TO_WRITE_A_VECTOR * speedup:.0f}B/s"
        self.pause_ms = self.find_pause()
        self.intervals = {scheme.name: self.find_interval(scheme) for scheme in schemes(problem)
                          if not scheme.finds_interval}

    def find_pause(self):
        with Solve(self.build, self.problem, UNDISTURBED) as solve:
            start = time.monotonic()
            solve.launch()
            idle = self.problem.solve_seconds / self.speedup - (time.monotonic() - start)
        return max(round(1000 * idle / self.iterations), 0)

    def find_interval(self, scheme):
        with Solve(self.build, self.problem, scheme, TLC_BANDWIDTH=self.bandwidth,
                   TLC_INTERVAL=f"{self.iterations // 6 + 1}it") as solve:
            solve.launch()
            cost = self.speedup * mean(event["blocked_s"] for event in solve.events("checkpoint"))
        return math.sqrt(2 * MTTI * cost)

    def trial(self, scheme, seed):
        interval = self.intervals.get(scheme.name)
        times = iter([math.inf]) if scheme is UNDISTURBED else failure_times(seed)
        failure = next(times)
        with Solve(self.build, self.problem, scheme, DEMO_PAUSE_MS=self.pause_ms,
                   TLC_BANDWIDTH=self.bandwidth, TLC_MTTI=f"{MTTI / self.speedup}s",
                   TLC_INTERVAL=f"{interval / self.speedup}s" if interval else "young") as solve:
            start = time.monotonic()
            while status := solve.launch(kill_at=start + failure / self.speedup):
                if status == KILLED:
                    failure = next(times)
            seconds = (time.monotonic() - start) * self.speedup
            return {"problem": self.problem.name, "scheme": scheme.name, "seed": seed,
                    "speedup": self.speedup, "seconds": seconds, "interval": interval,
                    **solve.outcome(), **self.costs(solve)}

    def costs(self, solve):
        def each(name, key, factor=self.speedup):
            return [event[key] * factor for event in solve.events(name)]

        ready = each("launch", "time", 1)
        launching = [self.speedup * (at - max(start for start in solve.starts if start <= at))
                     for at in ready]
        return {"blocked": each("checkpoint", "blocked_s"),
                "writing": each("checkpoint", "write_s"),
                "bytes": each("checkpoint", "stored_bytes", 1),
                "looseness": each("checkpoint", "looseness", 1),
                "restoring": each("resume", "restore_s"), "launching": launching}


def run(build, rounds, speedup, at_once):
    """Yields a record for each trial. The schemes take turns, undisturbed runs among them, so that
    all meet the same load."""
    experiments = [Experiment(build, problem, speedup) for problem in POISSON]
    with ThreadPoolExecutor(at_once) as pool:
        trials = []
        for number, experiment in itertools.product(rounds, experiments):
            count = experiment.problem.seeds_per_round
            for seed, scheme in itertools.product(range(number * count, (number + 1) * count),
                                                  [UNDISTURBED, *schemes(experiment.problem)]):
                trials.append(pool.submit(experiment.trial, scheme, seed))
                # Launches that all came at once would slow one another.
                time.sleep(0.3 if len(trials) < at_once else 0)
        try:
            yield from (trial.result() for trial in as_completed(trials))
        finally:
            pool.shutdown(cancel_futures=True)
