"""Means and 95% intervals from the records of the trials."""
import json
from collections import defaultdict

import numpy as np

from cases import POISSON, UNDISTURBED, schemes

RESAMPLES = 10000
PARTS = ("checkpoints", "recoveries", "launches", "iterations lost or added", "the rest")


def read(path, *keys):
    groups = defaultdict(list)
    for record in map(json.loads, path.read_text().splitlines()):
        groups[tuple(record[key] for key in keys)].append(record)
    return dict(groups)


def with_interval(samples):
    """The figure, which comes first, and the ends of its interval."""
    return (samples[0], *np.percentile(samples[1:], [2.5, 97.5]))


class Cell:
    """One scheme on one problem. Overheads are fractions of the undisturbed solve."""

    def __init__(self, problem, scheme, trials, undisturbed, draws):
        self.problem, self.scheme, self.trials = problem, scheme, trials
        seconds, plain = (np.array([trial["seconds"] for trial in group])
                          for group in (trials, undisturbed))
        self.solve_seconds = plain.mean()
        self.iterations = undisturbed[0]["iterations"]
        self.is_blocking = scheme.variables.get("TLC_WRITE") == "blocking"
        self.overheads = seconds[draws].mean(1) / plain[draws].mean(1) - 1

    @property
    def overhead(self):
        return with_interval(self.overheads)

    def cut_against(self, baseline):
        return with_interval(1 - self.overheads / baseline.overheads)

    def mean(self, key):
        """Of one checkpoint, recovery or launch."""
        values = [value for trial in self.trials for value in trial[key]]
        return np.mean(values) if values else np.nan

    def parts(self):
        """In the order of PARTS. The rest is what a kill cut short, and the machine's noise."""
        known = np.mean([(sum(trial["blocked"]), sum(trial["restoring"]),
                          (trial["launches"] - 1) * self.mean("launching"),
                          (trial["iterations"] / self.iterations - 1) * self.solve_seconds)
                         for trial in self.trials], axis=0) / self.solve_seconds
        return [*known, self.overheads[0] - known.sum()]


def cells_of(problem, groups):
    """The bootstrap draws whole seeds, so the schemes stay paired."""
    by_seed = {scheme: {trial["seed"]: trial for trial in trials}
               for (name, scheme), trials in groups.items() if name == problem.name}
    seeds = sorted(set.intersection(*map(set, by_seed.values())))
    trials = {scheme: [found[seed] for seed in seeds] for scheme, found in by_seed.items()}
    draws = np.random.default_rng(1).integers(len(seeds), size=(RESAMPLES + 1, len(seeds)))
    draws[0] = range(len(seeds))
    return {scheme.name: Cell(problem, scheme, trials[scheme.name], trials[UNDISTURBED.name], draws)
            for scheme in schemes(problem)}


def cells(path):
    """By problem, then by scheme."""
    groups = read(path, "problem", "scheme")
    return {problem.name: cells_of(problem, groups) for problem in POISSON}
