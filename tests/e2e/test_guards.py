"""Each guard against a wrong answer fires in a case made to trip it."""
import shutil

import pytest

from harness import (Program, assert_declined, assert_resumed_exactly, assert_resumed_lossily,
                     assert_set_aside, assert_undisturbed, demo, reference, solver)


def assert_not_resumed(job, stored, run, expected):
    assert run.status == 0
    assert run.stdout == expected.stdout
    assert run.resumed_from is None
    assert run.said("another problem")
    assert stored and stored.items() <= job.stored().items()


def assert_rejected_then_afresh(job, program):
    rejected, afresh = job.run_until_done(program)
    assert_set_aside(rejected)
    assert_undisturbed(afresh, program)


@pytest.mark.parametrize("options, ranks", [(("--rhs", 1), 2), ((), 3)],
                         ids=["arguments", "rank count"])
def test_fingerprint_of_the_command(job, options, ranks):
    first, other = demo("sor", "--size", 16), demo("sor", "--size", 16, *options, ranks=ranks)
    job.fail(first, at=86, every=80)
    stored = job.stored()
    assert_not_resumed(job, stored, job.run(other), reference(other))
    assert_resumed_exactly(job.run(first), first, at_least=80)


def test_fingerprint_of_the_build(job):
    first, rebuilt = demo("sor", "--size", 16), demo("sor_stripped", "--size", 16)
    program = Program(job.folder / "sor", first.arguments)
    shutil.copy(first.path, program.path)
    job.fail(program, at=86, every=80)
    stored = job.stored()
    program.path.unlink()
    shutil.copy(rebuilt.path, program.path)
    assert_not_resumed(job, stored, job.run(program), reference(rebuilt))


@pytest.mark.parametrize("resume, name, at, guess_at", [
    pytest.param("exact", "places", "pointer:solution", None, marks=pytest.mark.mpich),
    ("continue", "places", "pointer:solution", None),
    ("restart", "staged_cg", "pointer:x", "function:form_residual")])
def test_fingerprint_of_the_data(job, resume, name, at, guess_at):
    program = solver(name)
    job.register_vector(resume, at, guess_at=guess_at)
    job.fail(program, at=106, every=100)
    stored = job.stored()
    assert_not_resumed(job, stored, job.run(program, SOLVER_RHS=1),
                       reference(program, SOLVER_RHS=1))
    assert_resumed_lossily(job.run(program), program, at_least=40)


@pytest.mark.mpich
def test_a_failed_witness_falls_back_to_an_older_checkpoint_and_then_to_the_start(job):
    program = solver("hidden_state", "pipe")
    job.fail(program, at=106, every=50)
    newer, older, afresh = job.run_until_done(program)
    assert_set_aside(newer)
    assert_set_aside(older)
    assert "true_residual" not in newer.stdout
    assert_undisturbed(afresh, program)
    assert len(job.events("set_aside")) == 2


def test_state_in_the_c_library_never_changes_the_answer(job):
    program = solver("hidden_state", "random")
    job.fail(program, at=106, every=100)
    last = job.run_until_done(program)[-1]
    assert last.status == 0
    assert last.results == reference(program).results


@pytest.mark.parametrize("name, vector", [
    pytest.param("places", dict(at="pointer:solution", role="scratch"), id="by the witness"),
    pytest.param("staged_cg", dict(at="pointer:x", bound="abs:1e-2"), id="at the end of CG")])
def test_a_lossy_checkpoint_that_loses_too_much_is_caught(job, name, vector):
    program = solver(name)
    job.register_vector("continue", **vector)
    job.fail(program, at=106, every=100)
    assert_rejected_then_afresh(job, program)


@pytest.mark.parametrize("bound, is_harmless", [("abs:1e-9", False), ("abs:1e-10", True)])
def test_errors_below_the_last_step_may_still_spoil_the_residual(job, bound, is_harmless):
    program = demo("cg", "--size", 24)
    job.register_vector("continue", "alloc:make_solution#1", bound=bound)
    job.fail(program, at=26, every=20)
    runs = job.run_until_done(program)
    assert len(runs) == (1 if is_harmless else 2)
    assert runs[0].resumed_from == 20 and runs[-1].value("true_residual") <= 1e-7


def test_a_time_stepper_gets_no_bound_that_presumes_convergence(job):
    program = solver("wave")
    job.register_vector("continue", "pointer:height", bound="auto")
    job.fail(program, at=106, every=100)
    rejected, afresh = job.run_until_done(program)
    assert rejected.said("still moving")
    assert_undisturbed(afresh, program)


def test_a_time_stepper_gets_the_bound_that_it_was_given(job):
    program = solver("wave")
    job.register_vector("continue", "pointer:height", bound="abs:1e-9")
    job.fail(program, at=106, every=100)
    run = job.run(program)
    assert run.status == 0 and len(run.progress) < 160
    assert run.value("checksum") == pytest.approx(reference(program).value("checksum"), rel=1e-8)


def test_a_guess_must_not_become_the_right_hand_side(job):
    program = solver("stepper")
    job.register_vector("restart", "pointer:temperature", guess_at="function:advance")
    job.crash(program, at=110, every=100)
    rejected, afresh = job.run_until_done(program)
    assert rejected.said("right-hand side")
    assert_undisturbed(afresh, program)


@pytest.mark.parametrize("variant, guess_at", [
    pytest.param("", "function:iterate", id="too late", marks=pytest.mark.mpich),
    pytest.param("", "mpi:MPI_Wtime#3", id="too late, at an MPI call"),
    pytest.param("", "function:clear_solution", id="too early"),
    pytest.param("assume-zero", "function:form_residual", id="never read")])
def test_a_guess_must_count(job, variant, guess_at):
    program = solver("staged_cg", variant)
    job.register_vector("restart", "pointer:x", guess_at=guess_at)
    job.fail(program, at=106, every=100)
    assert_rejected_then_afresh(job, program)


@pytest.mark.parametrize("bound", ["rel:1e-4", "pwrel:1e-4", "residual", "auto"])
def test_no_relative_bound_on_a_recurrence(job, bound):
    program = solver("staged_cg")
    job.register_vector("continue", "changing", bound=bound)
    killed = job.fail(program, at=106, every=100)
    assert sum("losslessly" in line for line in killed.warnings) == 1
    assert_resumed_exactly(job.run(program), program, at_least=100)


def test_an_absolute_bound_on_a_recurrence_is_honoured(job):
    program = solver("staged_cg")
    job.register_vector("continue", "pointer:x", bound="lossless")
    job.fail(program, at=106, every=100, TLC_FRESH="on")
    job.register_vector("continue", "pointer:x", bound="abs:1e-10")
    killed = job.fail(program, at=106, every=100, TLC_FRESH="on")
    assert not killed.said("losslessly")
    lossless, lossy = job.events("checkpoint")
    assert lossy["stored_bytes"] < 0.95 * lossless["stored_bytes"]


@pytest.mark.parametrize("ranks", [pytest.param(2, marks=pytest.mark.mpich), 3])
def test_a_checkpoint_waits_for_a_clean_cut(job, ranks):
    program = solver("in_flight", ranks=ranks)
    job.fail(program, at=120, every=100)
    run = job.run(program)
    assert run.resumed_from in range(104, 109)
    assert_resumed_exactly(run, program, at_least=104)


def test_a_loop_with_no_clean_cut_is_declined(job):
    program = solver("in_flight", "always")
    assert_declined(job.run(program, TLC_INTERVAL="10it"), program, "in flight")
    assert len(job.events("decline")) == 1 and not job.events("checkpoint")
