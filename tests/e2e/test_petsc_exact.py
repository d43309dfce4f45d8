"""PETSc's unmodified examples, resumed as any other program is."""
import pytest

from harness import assert_resumed_exactly, assert_undisturbed, reference, solver


def ex2(method, ranks):
    return solver("petsc_ksp_ex2", "-m", 90, "-n", 80, "-ksp_type", method, "-pc_type", "jacobi",
                  "-ksp_rtol", 1e-9, "-ksp_monitor", ranks=ranks)


def ex13(ranks):
    return solver("petsc_ts_ex13", "-da_grid_x", 20, "-da_grid_y", 20, "-ts_max_steps", 80,
                  "-ts_monitor", "-ksp_monitor", "-ts_view_solution", "binary:u.bin", ranks=ranks)


@pytest.mark.parametrize("ranks", [1, 2, 3, 4])
@pytest.mark.parametrize("method", ["cg", "gmres"])
def test_ksp_ex2_resumes(job, method, ranks):
    program = ex2(method, ranks)
    job.fail(program, at=146, every=140, TLC_RESUME="exact")
    run = job.run(program, TLC_RESUME="exact")
    assert_resumed_exactly(run, program, at_least=100, allowance=40)


def test_ksp_ex2_is_not_disturbed(job):
    program = ex2("gmres", 2)
    assert_undisturbed(job.run(program, TLC_RESUME="exact", TLC_INTERVAL="100it"), program)
    assert job.events("checkpoint")


@pytest.mark.parametrize("iteration, ranks", [(41, 1), (50, 2), (51, 2), (52, 2), (63, 2), (70, 3)])
def test_ts_ex13_resumes_from_any_iteration(job, iteration, ranks):
    program = ex13(ranks)
    job.fail(program, at=iteration + 25, every=iteration, TLC_RESUME="exact")
    run = job.run(program, TLC_RESUME="exact")
    assert_resumed_exactly(run, program, at_least=10, allowance=iteration)
    assert (job.folder / "u.bin").read_bytes() == (reference(program).folder / "u.bin").read_bytes()
