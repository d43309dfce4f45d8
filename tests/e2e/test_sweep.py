"""Kills the test solvers at seeded random iterations, with random intervals between checkpoints.

E2E_SWEEP is the number of kills, dealt round the scenarios, and E2E_SEED chooses them. A long one:
    E2E_SWEEP=3000 E2E_SEED=2 /usr/bin/python3 -m pytest tests/e2e/test_sweep.py [-k stepper]
"""
import os
import random

import pytest

from scenarios import SCENARIOS

KILLS = int(os.environ.get("E2E_SWEEP", 20))
SEED = os.environ.get("E2E_SEED", "1")
ORDER = random.Random(SEED).sample(SCENARIOS, len(SCENARIOS))


@pytest.mark.parametrize("scenario, turn", [
    (ORDER[kill % len(ORDER)], kill // len(ORDER)) for kill in range(KILLS)], ids=str)
def test_a_kill_anywhere(job, scenario, turn):
    dice = random.Random(f"{SEED} {scenario} {turn}")
    scenario.check(job, at=dice.randrange(1, scenario.iterations), every=dice.randrange(5, 40))
