"""Runs with several library solves, and when the adapters hand over to `exact`."""
import pytest

from harness import assert_resumed_exactly, reference, solver


@pytest.fixture(autouse=True)
def blocking_writes(job):
    job.variables["TLC_WRITE"] = "blocking"


def petsc(*options, ranks=2):
    return solver("petsc_solves", "-ksp_type", "cg", "-pc_type", "jacobi", "-ksp_monitor", *options,
                  ranks=ranks)


def modes(job):
    return [event["mode"] for event in job.events("checkpoint")]


def test_a_checkpoint_goes_back_into_its_own_solve(job):
    program = petsc("-warm_up", 2)
    job.fail(program, at=111, every=110)
    run = job.run(program)
    assert modes(job) == ["restart"]
    assert run.progress[:8] == reference(program).progress[:8]
    assert len(run.progress) < len(reference(program).progress) - 70
    assert run.value("true_residual") < 1e-9


@pytest.mark.parametrize("ranks", [1, 2])
def test_many_short_solves_are_protected_as_a_whole(job, ranks):
    program = petsc("-solves", 60, "-ksp_max_it", 12, ranks=ranks)
    job.fail(program, at=510, every=250)
    assert set(modes(job)) == {"exact"}
    assert_resumed_exactly(job.run(program), program, at_least=400, allowance=100)


def test_many_hypre_solves_are_protected_as_a_whole(job):
    program = solver("hypre", "pcg", 12)
    job.fail(program, at=1000, every=100)
    assert modes(job)[0] == "restart" and modes(job)[-1] == "exact"
    assert_resumed_exactly(job.run(program), program, at_least=4, allowance=0)


def test_later_solves_rest_on_a_resumed_one(job):
    """The third launch must come to the generic baseline from the same guess as the second."""
    program = petsc("-solves", 5)
    job.fail(program, at=61, every=30)
    assert job.fail(program, at=330, every=30).resumed_from == 60
    assert modes(job)[:3] == ["restart"] * 3 and modes(job)[-1] == "exact"
    run = job.run(program)
    assert [event["mode"] for event in job.events("resume")] == ["restart", "restart", "exact"]
    assert len(run.progress) < len(reference(program).progress) - 300
    assert run.value("true_residual") < 1e-9
    assert run.value("has_guess") == 0
    assert run.value("solution_norm") == pytest.approx(reference(program).value("solution_norm"))


def test_a_restart_that_would_cost_too_much_gives_way_to_exact(job):
    """Theorem 1: with slow iterations and frequent failures, the Krylov space is worth storing."""
    program = petsc()
    job.fail(program, at=110, every=20, SOLVER_PAUSE_MS=25, TLC_MTTI="0.05s", TLC_CODEC="none")
    assert modes(job)[0] == "restart" and modes(job)[-1] == "exact"
    assert_resumed_exactly(job.run(program), program, at_least=80)


def test_a_newton_step_that_runs_long_gives_way_to_exact(job):
    program = solver("petsc_snes_ex5", "-da_grid_x", 150, "-da_grid_y", 140, "-pc_type", "jacobi",
                     "-ksp_type", "cg", "-ksp_rtol", 1e-8, "-snes_max_it", 1, "-ksp_monitor")
    job.run(program, TLC_MTTI="20ms", TLC_INTERVAL="5ms")
    (event,) = job.events("hand_over")
    assert "takes too long" in event["reason"]
    assert modes(job)[-1] == "exact"
