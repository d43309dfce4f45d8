"""No wrong registration ends in a wrong answer with exit status 0."""
import pytest

from harness import EXIT_BAD_SETTING, KILLED_STATUSES, assert_set_aside, reference, solver

RIGHT_PLACE = "function:form_residual"

ON_CG = {
    "x as scratch": dict(resume="continue", at="pointer:x", role="scratch"),
    "r as scratch": dict(resume="continue", at="pointer:r", role="scratch"),
    "p as scratch": dict(resume="continue", at="pointer:p", role="scratch"),
    "a loose bound on r": dict(resume="continue", at="pointer:r", bound="abs:1e-6"),
    "a loose bound on all": dict(resume="continue", at="changing", bound="abs:1e-4"),
    "a loose bound on b": dict(resume="continue", at="pointer:b", bound="abs:1e-2"),
    "r as the guess": dict(resume="restart", at="pointer:r", guess_at=RIGHT_PLACE),
    "r as a late guess": dict(resume="restart", at="pointer:r", guess_at="function:iterate"),
    "p as a late guess": dict(resume="restart", at="pointer:p", guess_at="function:iterate"),
    "b as the guess": dict(resume="restart", at="pointer:b", guess_at=RIGHT_PLACE,
                           bound="rel:1e-3"),
    "all as a late guess": dict(resume="restart", at="changing", guess_at="function:iterate"),
    "a guess in the loop": dict(resume="restart", at="pointer:x", guess_at="function:step"),
    "a guess before x exists": dict(resume="restart", at="pointer:x",
                                    guess_at="function:allocate_vectors"),
    "a guess after the loop": dict(resume="restart", at="pointer:x",
                                   guess_at="function:model_finish"),
    "a guess of the wrong type": dict(resume="restart", at="pointer:x", guess_at=RIGHT_PLACE,
                                      type="f32", bound="rel:1e-2"),
    "x of the wrong type": dict(resume="continue", at="pointer:x", type="f32", bound="abs:1e-10"),
}

ON_JACOBI = {
    "the wrong type": dict(resume="continue", at="pointer:solution", type="f32"),
    "the wrong shape": dict(resume="continue", at="pointer:solution", shape="100x100"),
    "the matrix's data": dict(resume="continue", at="alloc:model_create#1", bound="rel:1e-2"),
    "a block that is never made": dict(resume="continue", at="alloc:make_vectors#9"),
    "a pointer taken for an array": dict(resume="continue", at="symbol:solution"),
    "an absurd bound": dict(resume="continue", at="pointer:solution", bound="abs:1e6"),
}


def fail_and_finish(job, program):
    """The launch that ended the job, unless the registration was refused with a reason."""
    last = job.run(program, TLC_INTERVAL="100it", TLC_WRITE="blocking", SOLVER_DIE_AT=110)
    if last.status in KILLED_STATUSES:
        assert job.events("checkpoint") or last.warnings, "it neither saved nor said why not"
        *rejected, last = job.run_until_done(program)
        for run in rejected:
            assert_set_aside(run)
    if last.status == EXIT_BAD_SETTING and last.errors:
        return None
    assert last.status == 0
    return last


def assert_never_wrong(job, program):
    run = fail_and_finish(job, program)
    if run:
        assert run.value("true_residual") <= 1e-8
        assert run.value("checksum") == pytest.approx(reference(program).value("checksum"))


@pytest.mark.parametrize("mistake", ON_CG)
def test_cg(job, mistake):
    job.register_vector(**ON_CG[mistake])
    assert_never_wrong(job, solver("staged_cg"))


@pytest.mark.parametrize("mistake", ON_JACOBI)
def test_jacobi(job, mistake):
    job.register_vector(**ON_JACOBI[mistake])
    assert_never_wrong(job, solver("places", "heap"))


@pytest.mark.parametrize("guess_at", ["function:advance", "function:conjugate_gradients"])
def test_restart_on_a_time_stepper(job, guess_at):
    program = solver("stepper")
    job.register_vector("restart", "pointer:temperature", guess_at=guess_at)
    run = fail_and_finish(job, program)
    if run:
        assert run.value("exposure") == pytest.approx(reference(program).value("exposure"))


@pytest.mark.parametrize("resume, guess_at", [("continue", None), ("restart", "function:residual")])
def test_a_boundary_condition_inside_x_is_not_disturbed(job, resume, guess_at):
    job.register_vector(resume, "pointer:solution", guess_at=guess_at)
    run = fail_and_finish(job, solver("fixed_edge"))
    assert run.value("edge_drift") == 0
