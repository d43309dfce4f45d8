"""With no registration, a relaunch ends bit for bit as an undisturbed run does."""
import pytest

from harness import assert_resumed_exactly, assert_undisturbed, demo, reference, solver

OPTIONS = {"jacobi": ("--size", 16), "sor": ("--size", 20), "gmres": ("--size", 24),
           "cg": ("--size", 36, "--tolerance", 1e-12)}
METHODS = list(OPTIONS)


def stripped(method, ranks=2):
    return demo(f"{method}_stripped", *OPTIONS[method], ranks=ranks)


@pytest.mark.parametrize("ranks", [1, pytest.param(2, marks=pytest.mark.mpich), 3, 4])
@pytest.mark.parametrize("method", METHODS)
def test_a_stripped_demo_resumes(job, method, ranks):
    program = stripped(method, ranks)
    half = len(reference(program).progress) // 2
    job.fail(program, at=half + 6, every=half)
    run = job.run(program)
    assert_resumed_exactly(run, program, at_least=half)
    assert run.resumed_from == half


@pytest.mark.parametrize("method, ranks", list(zip(METHODS, (4, 3, 2, 1))))
def test_three_failures_in_a_row(job, method, ranks):
    program = stripped(method, ranks)
    fifth = len(reference(program).progress) // 5
    for failure in (1, 2, 3):
        killed = job.fail(program, at=failure * fifth + 6, every=fifth)
        assert len(killed.progress) <= fifth + 16
        assert set(killed.progress[:-1]) <= set(reference(program).progress)
    assert_resumed_exactly(job.run(program), program, at_least=3 * fifth)


@pytest.mark.parametrize("method", ["jacobi", pytest.param("gmres", marks=pytest.mark.mpich)])
def test_a_sigkill_from_outside(job, method):
    program = stripped(method)
    job.kill(program, every=20, pause_ms=30)
    assert_resumed_exactly(job.run(program), program, at_least=20)


@pytest.mark.parametrize("method, ranks", list(zip(METHODS, (1, 2, 3, 4))))
def test_checkpoints_leave_the_output_alone(job, method, ranks):
    program = stripped(method, ranks)
    run = job.run(program, TLC_INTERVAL="30it", TLC_WRITE="blocking")
    assert_undisturbed(run, program)
    assert job.events("checkpoint")
    assert not run.warnings and run.stderr.splitlines() == run.messages


@pytest.mark.mpich
def test_a_finished_job_leaves_nothing_to_resume(job):
    program = solver("plain")
    job.fail(program, at=106, every=100)
    assert job.stored()
    assert_resumed_exactly(job.run(program), program, at_least=100)
    assert not job.stored()
    assert_undisturbed(job.run(program), program)


def test_killed_before_the_first_checkpoint(job):
    program = solver("plain")
    job.fail(program, at=50, every=100)
    run = job.run(program)
    assert_undisturbed(run, program)
    assert run.resumed_from is None


def test_killed_after_a_resume_and_before_the_next_checkpoint(job):
    program = solver("plain")
    for at in (106, 120, 130, 140, 150):
        job.fail(program, at, every=100)
    assert_resumed_exactly(job.run(program), program, at_least=100)


def test_the_events_tell_the_story(job):
    program = solver("plain")
    job.fail(program, at=106, every=100)
    job.run(program)
    story = [event["event"] for event in job.events()
             if event["event"] not in ("boundary", "progress")]
    assert story == ["launch", "checkpoint", "launch", "resume", "finish"]
    assert job.events("boundary")
    (checkpoint,), (resume,) = job.events("checkpoint"), job.events("resume")
    assert checkpoint["iteration"] == resume["iteration"] == 100
    assert 0 < checkpoint["stored_bytes"] < checkpoint["raw_bytes"]
    assert checkpoint["blocked_s"] > 0 and checkpoint["write_s"] > 0
