"""A fault at each write, fsync, rename and unlink of one checkpoint in turn.

The checkpoint is the second, and TLC_KEEP is 1, so the first is its only fall-back and is removed
in its course. A relaunch must end right, from one of the two.
"""
import os
import shutil
from concurrent.futures import ThreadPoolExecutor

import pytest

from harness import Job, assert_resumed_exactly, demo, reference
from storage import drive, faults, numbers, on_nodes, preload_with_faults, start

FAULTS_OF = {
    "write": ["kill", "kill-after", "enospc", "eio", "short", "torn"],
    "fsync": ["kill", "enospc", "eio"],
    "rename": ["kill", "enospc", "eio"],
    "unlink": ["kill", "eio"],
}
EVERY_FAULT = bool(os.environ.get("E2E_LONG"))


def operations(job, launch, rank):
    """Those of the second checkpoint, in an undisturbed launch."""
    log = job.scratch / "operations"
    log.unlink(missing_ok=True)
    launch(job, faults("none", rank=rank, log=log, since="/000002-"))
    lines = log.read_text().splitlines()
    end = next((i for i, line in enumerate(lines) if "/000003-" in line), len(lines))
    return [line.split()[0] for line in lines[:end]]


def each_fault(job, launch, relaunch, ranks):
    """Operations of a kind take turns with its faults; under E2E_LONG each gets them all."""
    def fresh_job(name):
        (job.scratch / name).mkdir()
        return Job(job.scratch / name)

    def try_one(case):
        rank, at, fault = case
        trial = fresh_job(f"{rank}-{at}-{fault}")
        log = trial.scratch / "operations"
        try:
            first = launch(trial, faults(fault, rank=rank, at=at, log=log, since="/000002-"))
            assert "struck" in log.read_text(), case
            return relaunch(trial, first, fault)
        finally:
            trial.close()
            shutil.rmtree(trial.folder.parent)

    cases, seen = [], {name: 0 for name in FAULTS_OF}
    for rank in ranks:
        for at, name in enumerate(operations(fresh_job(f"count-{rank}"), launch, rank), 1):
            kinds = FAULTS_OF[name]
            chosen = kinds if EVERY_FAULT else [kinds[seen[name] % len(kinds)]]
            cases += [(rank, at, fault) for fault in chosen]
            seen[name] += 1
    assert all(seen.values())
    print(len(cases), "faults at", seen)
    with ThreadPoolExecutor(2) as pool:
        assert len(set(pool.map(try_one, cases))) == 2, "both checkpoints were to be resumed from"


def test_under_a_solver(job):
    cg = demo("cg", "--size", 20)
    reference(cg)

    def launch(trial, variables):
        trial.variables["LD_PRELOAD"] = preload_with_faults()
        return trial.fail(cg, at=27, every=10, TLC_KEEP=1, **variables)

    def relaunch(trial, first, fault):
        saved = [event["iteration"] for event in trial.events("checkpoint")]
        assert bool(first.warnings) == (fault in ("enospc", "eio", "torn"))
        run = trial.run(cg)
        assert_resumed_exactly(run, cg, at_least=9)
        assert run.resumed_from >= saved[-1]
        return run.resumed_from

    each_fault(job, launch, relaunch, ranks=[0, 1])


@pytest.mark.parametrize("levels, layout, rank", [("partner,rs", "auto", 1), ("shared", "one", 0)])
def test_on_the_other_levels(job, levels, layout, rank):
    def launch(trial, variables):
        return start(trial, "save:2", TLC_KEEP=1, TLC_SHARED_FILES=layout,
                     **on_nodes(trial, "01", levels), **variables).wait()

    def relaunch(trial, first, fault):
        assert (first.status != 0) == fault.startswith("kill")
        resumed = drive(trial, "resume", **on_nodes(trial, "01", levels)).value("resumed")
        assert resumed in (1, 2) and resumed >= max(numbers(first, "complete"), default=1)
        return resumed

    each_fault(job, launch, relaunch, ranks=[rank])
