"""Programs that name their state through tlc.h or its modules. None of them is preloaded."""
import shutil
import signal
import sys
from pathlib import Path

import pytest

from harness import (EXIT_LAUNCH_AGAIN, LIBRARY, SOURCE, Program, assert_refused,
                     assert_resumed_exactly, assert_resumed_lossily, assert_undisturbed, built,
                     demo, reference, solver)


@pytest.fixture(autouse=True)
def without_preload(job):
    job.variables = {}


def test_cg_restarts_from_a_lossy_solution(job):
    cg = demo("protected_cg", "--size", 32, "--tolerance", 1e-8)
    job.fail(cg, at=105, every=50)
    assert all(e["raw_bytes"] > 5 * e["stored_bytes"] for e in job.events("checkpoint"))
    assert_resumed_lossily(job.run(cg), cg, at_least=60)
    assert not job.stored()


@pytest.mark.mpich
@pytest.mark.parametrize("variant", ["plain", "implicit"])
def test_lossless_arrays_give_the_same_bits(job, variant):
    program = solver("named", variant)
    job.crash(program, at=130, every=40, TLC_BOUND="rel:0.1")
    run = job.run(program)
    assert run.resumed_from == 120
    assert_resumed_exactly(run, program, at_least=120, allowance=1)


def test_other_data_or_ranks_leave_a_checkpoint_alone(job):
    program = solver("named", "plain")
    job.crash(program, at=130, every=40)
    stored = job.stored()
    run = job.run(program, SOLVER_RHS=1)
    assert run.said("other data")
    assert run.stdout == reference(program, SOLVER_RHS=1).stdout
    alone = solver("named", "plain", ranks=1)
    run = job.run(alone)
    assert run.said("another number of ranks")
    assert_undisturbed(run, alone)
    assert job.stored() == stored


def test_an_unfinished_program_keeps_its_checkpoints(job):
    program = solver("named", "unfinished")
    job.run(program, TLC_INTERVAL="40it", TLC_WRITE="blocking")
    assert job.run(program).resumed_from == 120


def test_a_signal_and_the_wall_time_save(job):
    program = solver("named", "plain")
    launch = job.start_slowly(program, TLC_WALLTIME="3s", pause_ms=40)
    launch.wait_until(lambda: "iteration 2 " in launch.printed(), "its second iteration")
    launch.ranks()[1].send_signal(signal.SIGUSR1)
    stopped = launch.wait()
    assert stopped.status == EXIT_LAUNCH_AGAIN
    assert stopped.said("SIGUSR1")
    assert_resumed_exactly(job.run(program), program, at_least=len(stopped.progress), allowance=0)


@pytest.mark.parametrize("variant, words", [
    ("bad_bound", "much"), ("bounded_integers", "only floating-point"), ("null", "NULL"),
    ("bad_shape", "product"), ("one_rank_only", "rank 1 gives other names"),
    ("late", "must come before")])
def test_misuse_stops_the_job(job, variant, words):
    assert_refused(job.run(solver("named", variant)), words)


def test_fortran_module(job):
    heat = Program(built("demo/protected_heat"))
    job.fail(heat, at=330, every=100)
    assert_resumed_exactly(job.run(heat), heat, at_least=300, allowance=0)


def python(job, script, *arguments):
    job.variables.update(PYTHONPATH=SOURCE / "preload/api", LIBTLC=LIBRARY)
    return Program(Path(sys.executable), ("-B", script, *arguments))


@pytest.mark.parametrize("preload", [None, LIBRARY], ids=["loaded", "preloaded"])
def test_python_module(job, preload):
    jacobi = python(job, SOURCE / "demo/protected_jacobi.py", 12)
    job.fail(jacobi, at=450, every=200, TLC_WRITE="blocking", LD_PRELOAD=preload)
    run = job.run(jacobi, LD_PRELOAD=preload)
    assert run.progress[0].startswith("iteration 401 ")
    assert run.value("true_residual") <= 1e-8
    assert not run.warnings
    assert not job.stored()


def test_python_stops_before_the_wall_time_and_keeps_its_checkpoint(job):
    jacobi = python(job, SOURCE / "demo/protected_jacobi.py", 12)
    assert job.run(jacobi, TLC_WALLTIME="0.1s", LD_PRELOAD=None).status == EXIT_LAUNCH_AGAIN
    assert job.stored() and not job.events("finish")


def test_python_keeps_checkpoints_after_an_exception_and_tells_scripts_apart(job):
    script = Path(shutil.copy(SOURCE / "demo/protected_jacobi.py", job.folder))
    original = script.read_text()
    script.write_text(original + "raise OSError\n")
    jacobi = python(job, script, 12)
    assert job.run(jacobi, TLC_INTERVAL="200it", TLC_WRITE="blocking").status == 1
    assert job.stored()
    script.write_text(original)
    run = job.run(jacobi)
    assert run.said("other data")
    assert run.progress[0].startswith("iteration 1 ")
