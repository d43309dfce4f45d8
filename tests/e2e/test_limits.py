"""State that cannot be rebuilt: one clear line, and a program that runs on untouched."""
import sys

import pytest

from harness import (IS_MPICH, SOURCE, Program, assert_declined, assert_resumed_exactly,
                     assert_resumed_lossily, assert_resumes_or_declines, assert_undisturbed,
                     reference, solver)


@pytest.mark.parametrize("command, reason", [
    pytest.param("window", "window", marks=pytest.mark.mpich), ("gpu", "GPU"),
    ("framed scripted", "Python")])
def test_it_is_declined(job, command, reason):
    program = solver(*command.split())
    assert_declined(job.run(program, TLC_INTERVAL="10it"), program, reason)
    assert len(job.events("decline")) == 1 and not job.events("checkpoint")


@pytest.mark.skipif(IS_MPICH, reason="Debian's mpi4py is built for Open MPI")
def test_an_interpreter_is_declined(job):
    program = Program(sys.executable, (SOURCE / "tests/solvers/interpreted.py",))
    assert_declined(job.run(program, TLC_INTERVAL="10it"), program, "Python")


@pytest.mark.parametrize("variant, ranks", [
    ("idle", 3), ("halves", 4), pytest.param("halves", 2, marks=pytest.mark.mpich)])
def test_a_solve_on_a_sub_communicator(job, variant, ranks):
    assert_resumes_or_declines(job, solver("communicators", variant, ranks=ranks))


@pytest.mark.mpich
def test_two_threads_reducing(job):
    assert_resumes_or_declines(job, solver("two_threads", ranks=1 if IS_MPICH else 2))


def test_a_results_file_past_the_size_limit_is_named(job):
    program = solver("journal", "huge")
    run = job.run(program, TLC_INTERVAL="50it", TLC_WRITE="blocking")
    assert_undisturbed(run, program)
    assert sum("journal.txt" in line for line in run.warnings) == 1
    written, expected = (folder / "journal.txt" for folder in (job.folder,
                                                               reference(program).folder))
    assert written.read_bytes() == expected.read_bytes()


def test_a_resumed_job_ends_well_after_a_loop_on_some_of_its_ranks(job):
    program = solver("communicators", "detour")
    job.crash(program, at=110, every=100)
    assert_resumed_exactly(job.run(program), program, at_least=100)


def test_a_rank_at_guess_at_is_not_taken_for_one_at_a_meeting(job):
    program = solver("staged_cg", "straggler")
    job.register_vector("restart", "pointer:x", guess_at="function:form_residual")
    job.crash(program, at=110, every=100)
    assert_resumed_lossily(job.run(program), program, at_least=40)
