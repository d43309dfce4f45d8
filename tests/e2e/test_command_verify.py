"""`tlc verify`: it passes what is right, and fails what only looks so."""
import json
import os
import pty
import subprocess

import pytest

from harness import TLC, demo, demo_registration, environment, solver


def cg():
    return demo("cg", "--size", 24)


def verify(job, program, *options, **variables):
    return job.start([TLC, "verify", *options, "--", *program.command], LD_PRELOAD=None,
                     **variables).wait(timeout=300)


def only_point(job, program, *options, **variables):
    run = verify(job, program, "--json", "--points", 1, *options, **variables)
    report = json.loads(run.stdout)
    assert run.status == (0 if report["verified"] else 1)
    [point] = report["points"]
    assert report["verified"] == (point["verdict"] == "agrees")
    return point


@pytest.mark.mpich
def test_a_right_registration_passes_and_the_users_checkpoints_stay(job):
    job.variables["TLC_REGISTRATION"] = demo_registration("cg")
    job.fail(cg(), at=25, every=20)
    before = job.stored(), job.events()
    run = verify(job, cg(), "--json")
    assert run.status == 0 and "up to 7 times" in run.stderr.splitlines()[0]
    points = json.loads(run.stdout)["points"]
    assert len({point["iteration"] for point in points}) == 3
    for point in points[1:]:
        assert 0 < point["difference"] < point["allowed"] < 1e-5
        assert point["stored_bytes"] < point["raw_bytes"] / 2
        assert point["extra_iterations"] < point["iteration"]
    assert (job.stored(), job.events()) == before


def test_a_wrong_resume_that_passes_the_guards_is_caught_by_its_vectors(job):
    job.register_vector("continue", "pointer:height", bound="abs:1e-4")
    point = only_point(job, solver("wave"), "--keep")
    assert point["verdict"] == "wrong" and point["difference"] > point["allowed"]
    assert list(job.folder.glob("tlc.ckpt.rehearsal.*/run-3.log"))


def test_a_registration_that_makes_cg_converge_falsely_fails(job):
    job.register_vector("continue", "alloc:make_solution#1", bound="abs:3e-9")
    run = verify(job, cg(), "--points", 1)
    assert run.status == 1 and "set the checkpoint aside" in run.stdout


def test_a_tolerance_takes_the_place_of_the_solvers_own(job):
    point = only_point(job, cg(), "--tolerance", 1e-13, TLC_REGISTRATION=demo_registration("cg"))
    assert point["verdict"] == "wrong" and point["difference"] > point["allowed"] == 1e-13


def test_a_solution_that_the_program_clears_is_compared_as_it_was(job):
    job.register_vector("continue", "changing")
    point = only_point(job, solver("several_solves", "loop"))
    assert point["verdict"] == "agrees" and point["difference"] > 0


@pytest.mark.parametrize("at, words", [("alloc:make_solution#1", "stored losslessly"),
                                       ("changing", "no loss showed")])
def test_a_registration_that_had_no_effect_is_pointed_out(job, at, words):
    job.register_vector("continue", at)
    assert words in verify(job, cg(), "--points", 1).stdout


def test_never_saving_is_no_success(job):
    job.register_vector("restart", "alloc:make_solution#1", guess_at="function:true_residual")
    assert only_point(job, cg())["verdict"] == "unsaved"


def test_a_bad_registration_is_refused_before_any_run(job):
    job.register("[solver]\nresme = exact\n")
    run = verify(job, cg())
    assert run.status == 78 and run.said("tlc.ini:2") and not run.said("runs the program")


def test_an_exact_resume_is_identical_and_a_terminal_sees_progress(job):
    ours, theirs = pty.openpty()
    run = subprocess.run([TLC, "verify", "--points", "1", *cg().command], cwd=job.folder,
                         stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, stderr=theirs, text=True,
                         env=environment(job.scratch), timeout=300)
    os.close(theirs)
    with open(ours, "rb", buffering=0) as terminal:
        assert b"run 3 of 3" in terminal.read(4096)
    [row] = (line.split() for line in run.stdout.splitlines() if " exact " in line)
    assert run.returncode == 0 and row[-2:] == ["0", "identical"]


def test_a_signal_ends_it_and_leaves_nothing(job):
    launch = job.start_slowly([TLC, "verify", *demo("jacobi").command], LD_PRELOAD=None)
    launch.wait_until(lambda: any(job.folder.glob("*/undisturbed/events.jsonl")), "its first run")
    launch.process.terminate()
    run = launch.wait()
    assert run.status == 1 and run.said("stopped by a signal") and not any(job.folder.iterdir())
