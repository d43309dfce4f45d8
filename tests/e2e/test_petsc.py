"""PETSc programs with no registration: the adapters for KSP, SNES and TS."""
import re
import sys
from dataclasses import replace
from pathlib import Path

import numpy
import pytest

from harness import (SOURCE, Program, assert_resumed_exactly, assert_set_aside, assert_undisturbed,
                     built, reference, solver)


@pytest.fixture(autouse=True)
def blocking_writes(job):
    """So that a checkpoint is never passed over for the one before it."""
    job.variables["TLC_WRITE"] = "blocking"


def number_after(words, run):
    return float(re.search(re.escape(words) + r" *([-+.\deE]+)", run.stdout)[1])


def kill(job, program, at, every, mode="restart", **variables):
    """Until then the run, checkpoints and all, prints what an undisturbed one does."""
    killed = job.fail(program, at, every, **variables)
    lines = killed.stdout.splitlines()[:-1]
    assert lines == reference(program).stdout.splitlines()[:len(lines)]
    assert {event["mode"] for event in job.events("checkpoint")} == {mode}


def ex2(*options, name="petsc_ksp_ex2"):
    return solver(name, "-m", 60, "-n", 50, "-ksp_rtol", 1e-10, "-ksp_monitor", *options)


def own(*options):
    return solver("petsc_solves", "-ksp_type", "cg", "-pc_type", "jacobi", "-ksp_monitor", *options)


def vector_in(run):
    """After the class and the length, in PETSc's binary format."""
    return numpy.fromfile(run.folder / "u.bin", ">f8", offset=8)


@pytest.mark.parametrize("options", [
    "cg -ksp_diagonal_scale", "gmres", "richardson", "bcgs -ksp_pc_side right", "fbcgs", "pipecg"])
def test_ksp_ex2_resumes(job, options):
    program = ex2("-ksp_type", *options.split())
    whole = reference(program)
    saved = len(whole.progress) * 4 // 5
    kill(job, program, at=saved + 2, every=saved)
    run = job.run(program)
    assert run.resumed_from == saved
    assert len(run.progress) < 0.7 * len(whole.progress)
    assert number_after("Norm of error", run) < 1e-9 * 60 * 50
    assert not job.stored()


def test_a_method_that_misuses_a_guess_is_left_to_exact(job):
    program = ex2("-ksp_type", "cgs", "-ksp_pc_side", "right")
    kill(job, program, at=40, every=30, mode="exact")
    assert_resumed_exactly(job.run(program), program, at_least=20)


def test_iterations_are_the_solvers_and_not_those_of_its_set_up(job):
    program = ex2("-pc_type", "hypre")
    kill(job, program, at=5, every=4)
    assert len(job.run(program).progress) <= len(reference(program).progress) - 3


def test_sigterm_saves_the_iterate(job):
    program = own()
    launch = job.start_slowly(program, pause_ms=10)
    launch.wait_until(lambda: " 20 KSP" in launch.printed(), "its 20th iteration")
    launch.ranks()[1].terminate()
    assert launch.wait().said("on SIGTERM")
    run = job.run(program)
    assert run.resumed_from >= 20
    assert run.value("true_residual") < 1e-9


def test_ksp_ex2f_resumes(job):
    program = ex2(name="petsc_ksp_ex2f")
    kill(job, program, at=85, every=40)
    run = job.run(program)
    assert len(run.progress) < len(reference(program).progress) - 50
    assert number_after("Norm of error", run) < 1e-9 * 60 * 50


def test_ksp_ex45_resumes_on_other_ranks_again_and_again(job):
    program = solver("petsc_ksp_ex45", "-da_grid_x", 26, "-da_grid_y", 23, "-da_grid_z", 19,
                     "-pc_type", "jacobi", "-ksp_rtol", 1e-9, "-ksp_monitor", "-ksp_view_solution",
                     "binary:u.bin", ranks=4)
    kill(job, program, at=42, every=40)
    assert job.fail(replace(program, ranks=3), at=82, every=40).resumed_from == 40
    run = job.run(replace(program, ranks=1))
    assert run.resumed_from == 80
    assert len(run.progress) < len(reference(program).progress) - 60
    assert abs(vector_in(run) - vector_in(reference(program))).max() < 1e-6
    assert all(e["raw_bytes"] > 4 * e["stored_bytes"] for e in job.events("checkpoint"))


@pytest.mark.parametrize("options", [
    "-ksp_view", "-guess 300 -ksp_initial_guess_nonzero -ksp_converged_use_initial_residual_norm"])
def test_threshold_and_flags_are_the_first_launchs(job, options):
    program = own(*options.split())
    whole = reference(program)
    kill(job, program, at=101, every=100, TLC_RESUME="restart")
    run = job.run(program, TLC_RESUME="restart")
    assert run.resumed_from == 100
    residuals = [float(line.split()[-1]) for line in run.progress]
    assert residuals[-1] <= 1e-9 * float(whole.progress[0].split()[-1]) < residuals[-2]
    assert run.value("true_residual") < 2 * whole.value("true_residual")
    changed = {line.split()[0] for line in set(run.results) ^ set(whole.results)}
    assert changed == {"true_residual", "solution_norm"}


def test_other_data_leaves_a_checkpoint_alone(job):
    program = own()
    kill(job, program, at=101, every=100)
    stored = job.stored()
    for other in {"SOLVER_RHS": 1}, {"SOLVER_MATRIX": 1}, {"PETSC_OPTIONS": "-ksp_atol 1e-30"}:
        run = job.run(program, **other)
        assert run.said("another problem")
        assert run.stdout == reference(program, **other).stdout
    assert job.stored() == stored


def test_false_convergence_after_a_resume_stops_the_job(job):
    program = own()
    kill(job, program, at=101, every=100)
    assert_set_aside(job.run(program, SOLVER_SABOTAGE=1))
    assert_undisturbed(job.run(program), program)


def test_a_solve_that_stalls_is_not_relaunched_for_ever(job):
    program = own("-ksp_type", "richardson", "-ksp_max_it", 50, "-ksp_converged_reason")
    job.fail(program, at=46, every=45)
    job.fail(program, at=91, every=45)
    run = job.run(program)
    assert "DIVERGED_ITS" in run.stdout
    assert len(run.progress) < 20


@pytest.mark.parametrize("example, options, saved, ranks", [
    ("ex5", "-da_grid_x 33 -da_grid_y 30 -par 6.8 -mms 0", 4, 3),
    ("ex19", "-da_refine 2 -lidvelocity 100 -grashof 1e3", 2, 2)])
def test_snes_resumes(job, example, options, saved, ranks):
    program = solver(f"petsc_snes_{example}", *options.split(), "-snes_rtol", 1e-10,
                     "-snes_monitor", "-snes_view_solution", "binary:u.bin")
    whole = reference(program)
    kill(job, program, at=saved + 1, every=saved)
    run = job.run(replace(program, ranks=ranks))
    assert run.resumed_from == saved
    assert run.stdout.count("SNES Function") <= whole.stdout.count("SNES Function") - saved + 1
    assert abs(vector_in(run) - vector_in(whole)).max() < 1e-7 * abs(vector_in(whole)).max()


def ex13(*options):
    return solver("petsc_ts_ex13", "-da_grid_x", 20, "-da_grid_y", 20, "-ts_max_steps", 30,
                  "-ts_monitor", "-ts_view_solution", "binary:u.bin", *options)


@pytest.mark.parametrize("options", ["beuler", "rk -ts_adapt_type basic"])
def test_ts_ex13_gives_the_same_bits(job, options):
    program = ex13("-ts_type", *options.split())
    kill(job, program, at=25, every=10, mode="continue")
    run = job.run(program)
    assert_resumed_exactly(run, program, at_least=20, allowance=1)
    assert (vector_in(run) == vector_in(reference(program))).all()


def test_ts_ex13_resumes_within_a_bound_on_other_ranks(job):
    program = ex13("-ts_dt", 1e-4, "-ksp_rtol", 1e-12)
    kill(job, program, at=25, every=10, mode="continue", TLC_BOUND="abs:1e-6")
    run = job.run(replace(program, ranks=3))
    assert len(run.progress) == 12
    assert 1e-10 < abs(vector_in(run) - vector_in(reference(program))).max() <= 1e-6


@pytest.mark.parametrize("program", [
    lambda: ex13("-ts_type", "bdf", "-ts_dt", 1e-4, "-ts_adapt_type", "none"),
    lambda: own("-steps", 100, "-ts_monitor", "-averaged", 1)], ids=["bdf", "callback"])
def test_a_ts_with_a_history_is_left_to_exact(job, program):
    kill(job, program(), at=26, every=20, mode="exact")
    assert_resumed_exactly(job.run(program()), program(), at_least=2, allowance=10)


def test_state_in_a_right_hand_side_stops_the_job(job):
    program = own("-steps", 60, "-ts_monitor", "-forced", 1)
    kill(job, program, at=55, every=25, mode="continue")
    run = job.run(program)
    assert_set_aside(run)
    assert run.said("TLC_RESUME=exact")


def test_petsc4py_resumes_in_the_solve_that_it_left(job):
    # Debian keeps it beside the PETSc that it belongs to.
    packages = Path("/usr/lib/petscdir").glob("petsc[0-9].*/*-real/lib/python3/*/petsc4py")
    job.variables["PYTHONPATH"] = built(next(packages, "petsc4py")).parent
    script = Program(Path(sys.executable), (
        SOURCE / "tests/solvers/petsc_script.py", "-ksp_type", "cg", "-pc_type", "jacobi",
        "-ksp_rtol", 1e-10, "-ksp_monitor", "-solves", 2))
    killed = job.fail(script, at=262, every=130)
    (warning,) = killed.warnings
    assert "repeat the solves" in warning
    run = job.run(script)
    starts = [i for i, line in enumerate(run.progress) if line.startswith("  0 ")]
    assert run.progress[:starts[1]] == killed.progress[:starts[1]]
    assert run.resumed_from == 260
    assert len(run.progress) < 1.6 * starts[1]
    assert run.value("error") < 1e-8
