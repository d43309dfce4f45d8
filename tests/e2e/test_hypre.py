"""hypre's solvers with no registration."""
from dataclasses import replace

import pytest

from harness import assert_undisturbed, reference, solver


@pytest.mark.parametrize("method, ranks", [
    ("pcg", 2), ("gmres", 3), ("bicgstab", 2), ("amg", 2), ("amg_pcg", 1)])
def test_resumes(job, method, ranks):
    program = solver("hypre", method)
    iterations = int(reference(program).value("iterations"))
    saved = iterations * 3 // 4
    job.fail(program, at=saved + (21 if method == "gmres" else 1), every=saved,
             TLC_WRITE="blocking")
    (checkpoint,) = job.events("checkpoint")
    assert checkpoint["mode"] == "restart"
    assert checkpoint["raw_bytes"] > 2 * checkpoint["stored_bytes"]
    run = job.run(replace(program, ranks=ranks))
    assert run.value("iterations") < 0.6 * iterations
    assert run.value("true_residual") < (1e-8 if method == "amg_pcg" else 1e-9)


@pytest.mark.parametrize("method", ["gmres", "amg_pcg"])
def test_checkpoints_change_no_result(job, method):
    program = solver("hypre", method)
    assert_undisturbed(job.run(program, TLC_INTERVAL="10it", TLC_BOUND="residual"), program)
    assert job.events("checkpoint")


def test_other_data_leaves_a_checkpoint_alone(job):
    program = solver("hypre", "pcg")
    job.fail(program, at=101, every=100)
    stored = job.stored()
    for other in "SOLVER_RHS", "SOLVER_MATRIX":
        run = job.run(program, **{other: 1})
        assert run.said("other data")
        assert run.resumed_from is None
    assert job.stored() == stored
