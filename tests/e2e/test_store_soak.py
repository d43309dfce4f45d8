"""Kills at random moments, over the demos and the three ways to resume.

SOAK_KILLS and SOAK_SEED set the length and the choices; -s shows the tally:

    SOAK_KILLS=1000 python3 -m pytest -s tests/e2e/test_store_soak.py | grep ^soak
"""
import collections
import contextlib
import itertools
import os
import random
import shutil
import time

import psutil

from harness import Job, demo, demo_registration, reference
from storage import files

KILLS = int(os.environ.get("SOAK_KILLS", 20))
SEED = int(os.environ.get("SOAK_SEED", 1))
KILLS_PER_SOLVE = 4 if KILLS < 100 else 12
TOLERANCE = 1e-7

SOLVES = [("cg", "exact"), ("jacobi", "continue"), ("gmres", "restart"), ("sor", "exact"),
          ("cg", "restart"), ("sor", "continue"), ("gmres", "exact"), ("jacobi", "exact")]
SIZES = {"jacobi": 14, "sor": 20, "cg": 32, "gmres": 24}


def tries(job):
    total = 0
    for path in files(job.directory, "*.tries"):
        with contextlib.suppress(FileNotFoundError):
            total += path.stat().st_size
    return total


def wait_for(launch, condition):
    deadline = time.monotonic() + 60
    while launch.running and not condition():
        assert time.monotonic() < deadline, "the launch hung"
        time.sleep(0.003)


def wait_for_moment(job, launch, moment, chance):
    launches, tried, litter = len(job.events("launch")), tries(job), files(job.directory, "*.tmp")
    if moment == "in start-up":
        time.sleep(chance.uniform(0, 0.15))
    elif moment == "in a write":
        wait_for(launch, lambda: set(files(job.directory, "*.tmp")) - set(litter))
        time.sleep(chance.uniform(0, 0.02))
    elif moment == "in a restore":
        wait_for(launch, lambda: tries(job) > tried or "resumed" in launch.printed(1) or
                 launch.printed().count("\n") > 20)
    else:
        wait_for(launch, lambda: len(job.events("launch")) > launches)
        time.sleep(chance.uniform(0, 0.15))


def kill(launch, chance):
    """One rank, which the launcher must notice, or everything at once."""
    ranks = launch.ranks()
    if not ranks or chance.random() < 0.5:
        return launch.kill()
    with contextlib.suppress(psutil.NoSuchProcess):
        chance.choice(ranks).kill()
    return launch.wait()


def check_nothing_lost(run, newest):
    assert not run.errors and not run.said("set aside")
    if run.resumed_from is not None:
        assert run.resumed_from >= newest
    elif newest:
        assert len(run.progress) <= 10, "it started afresh, though a checkpoint was complete"


def soak_one_solve(job, method, mode, chance, tally):
    program = demo(method, "--size", SIZES[method], ranks=chance.randint(1, 3))
    whole = len(reference(program).progress)
    job.variables.update(
        TLC_RESUME=mode, TLC_KEEP=chance.randint(1, 2), TLC_INTERVAL=f"{chance.randint(3, 9)}it",
        TLC_REGISTRATION=None if mode == "exact" else demo_registration(method),
        TLC_WRITE=chance.choice(["background", "blocking"]), TLC_LOCAL_DIR="local",
        TLC_LEVELS=chance.choice(["shared", "shared", "local,shared:3"]),
        TLC_SHARED_FILES=chance.choice(["per-rank", "per-rank", "one"]))
    for count in itertools.count():
        newest = max((event["iteration"] for event in job.events("checkpoint")), default=0)
        if count == KILLS_PER_SOLVE:
            run = job.run(program, TLC_INTERVAL="100it")
        else:
            moment = chance.choice(["in start-up", "in a write", "in a restore", "in the loop"])
            launch = job.start_slowly(program, max(1, 600 // whole), TLC_BANDWIDTH="10MB/s")
            wait_for_moment(job, launch, moment, chance)
            run = kill(launch, chance)
        check_nothing_lost(run, newest)
        tally["resumes"] += run.resumed_from is not None
        if count == KILLS_PER_SOLVE or run.results:
            break
        tally.update(["kills", f"kills {moment}"])
    assert run.status == 0 or count < KILLS_PER_SOLVE
    assert run.value("true_residual") <= TOLERANCE
    assert mode != "exact" or run.results == reference(program).results
    tally[f"solves by {mode}"] += 1


def test_soak(job):
    tally = collections.Counter()
    for number, (method, mode) in enumerate(itertools.cycle(SOLVES)):
        root = job.scratch / str(number)
        root.mkdir()
        with contextlib.closing(Job(root)) as solve:
            soak_one_solve(solve, method, mode, random.Random(f"{SEED} {number}"), tally)
        shutil.rmtree(root)
        print("soak:", dict(sorted(tally.items())), flush=True)
        if tally["kills"] >= KILLS:
            break
    assert tally["resumes"] > 0
