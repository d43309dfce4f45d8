"""The demos with their registrations: what a lossy checkpoint saves, and what it costs."""
import pytest

from harness import (assert_resumed_lossily, assert_undisturbed, demo, demo_registration,
                     reference)

TOLERANCE = 1e-7


def fail_half_way(job, program, **variables):
    """Returns the checkpoint's iteration and its size."""
    half = len(reference(program).progress) // 2
    job.fail(program, at=half + 6, every=half, **variables)
    return half, job.events("checkpoint")[-1]["stored_bytes"]


@pytest.mark.parametrize("method, options, ranks", [
    ("jacobi", (), 1), pytest.param("jacobi", (), 2, marks=pytest.mark.mpich), ("jacobi", (), 4),
    ("sor", (), 2), ("sor", ("--omega", 1), 3), ("sor", ("--symmetric",), 1), ("red_black", (), 2)])
def test_stationary_methods_lose_at_most_one_percent(job, method, options, ranks):
    program = demo(method, "--size", 24, *options, ranks=ranks)
    job.variables["TLC_REGISTRATION"] = demo_registration(method)
    half, stored = fail_half_way(job, program)
    assert stored < 8 * 24 ** 3 * 0.75
    run = job.run(program)
    assert_resumed_lossily(run, program, at_least=half * 0.8, tolerance=TOLERANCE)
    assert run.value("iterations") <= 1.01 * reference(program).value("iterations")


@pytest.mark.parametrize("method, size, ranks", [
    ("cg", 40, 1), pytest.param("cg", 40, 2, marks=pytest.mark.mpich), ("cg", 40, 4),
    ("gmres", 32, 1), ("gmres", 32, 2), ("gmres", 32, 3)])
def test_krylov_methods_lose_at_most_five_points_more_than_from_an_exact_x(job, method, size,
                                                                           ranks):
    program = demo(method, "--size", size, ranks=ranks)
    job.variables["TLC_REGISTRATION"] = demo_registration(method)
    iterations, stored = {}, {}
    for codec in ("lossless", "lossy"):
        half, stored[codec] = fail_half_way(job, program, TLC_CODEC=codec)
        run = job.run(program, TLC_CODEC=codec)
        assert_resumed_lossily(run, program, at_least=half / 4, tolerance=TOLERANCE)
        iterations[codec] = len(run.progress)
    whole = reference(program).value("iterations")
    assert iterations["lossy"] - iterations["lossless"] <= 0.05 * whole
    assert stored["lossy"] < stored["lossless"] / 3


@pytest.mark.parametrize("method", ["cg", "gmres", "bicgstab"])
def test_a_restart_stops_at_the_first_launchs_threshold(job, method):
    program = demo(method, "--size", 40)
    job.variables["TLC_REGISTRATION"] = demo_registration(method)
    late = len(reference(program).progress) * 2 // 3
    job.fail(program, at=late + 6, every=late)
    run = job.run(program)
    assert_resumed_lossily(run, program, at_least=late / 4, tolerance=TOLERANCE)
    assert run.value("true_residual") > TOLERANCE / 20


def test_the_threshold_outlives_a_second_failure(job):
    program = demo("cg", "--size", 48, "--no-preconditioner")
    job.variables["TLC_REGISTRATION"] = demo_registration("cg")
    job.fail(program, at=86, every=80)
    assert job.kill(program, every=20, pause_ms=30).resumed_from == 80
    run = job.run(program)
    assert_resumed_lossily(run, program, at_least=20, tolerance=TOLERANCE)
    assert run.resumed_from != 80
    assert run.value("true_residual") > TOLERANCE / 20


@pytest.mark.parametrize("method", ["sor", "cg"])
def test_lossy_checkpoints_leave_the_running_solve_alone(job, method):
    program = demo(method, "--size", 24)
    run = job.run(program, TLC_REGISTRATION=demo_registration(method), TLC_INTERVAL="15it")
    assert_undisturbed(run, program)
    assert job.events("checkpoint") and not run.warnings


def test_a_krylov_basis_is_not_taken_for_data_made_from_the_guess(job):
    program = demo("gmres", "--size", 32, "--eager")
    job.variables.update(TLC_REGISTRATION=demo_registration("gmres"), TLC_CODEC="lossless")
    job.fail(program, at=83, every=20)
    assert_resumed_lossily(job.run(program), program, at_least=40, tolerance=TOLERANCE)
