"""The harness itself: its kills are complete, and its verdicts can fail."""
import dataclasses

import pytest

from harness import KILLED_STATUSES, assert_resumed_exactly, reference, solver
from harness.process import is_alive


@pytest.mark.mpich
def test_a_kill_leaves_no_rank_running(job):
    launch = job.start_slowly(solver("plain"), pause_ms=100, LD_PRELOAD=None)
    launch.wait_until(lambda: "iteration 1 " in launch.printed(), "its first iteration")
    ranks = launch.ranks()
    assert [rank.name() for rank in ranks] == ["plain", "plain"]
    assert launch.kill().status in KILLED_STATUSES
    assert not any(map(is_alive, ranks))


def test_a_hang_fails_the_test(job):
    launch = job.start_slowly(solver("plain"), pause_ms=900, LD_PRELOAD=None)
    with pytest.raises(AssertionError, match="hung"):
        launch.wait(timeout=0.3)
    assert not launch.running


def pretend_to_resume(lines):
    run = reference(solver("plain"))
    return dataclasses.replace(run, stdout="\n".join(lines(run.progress, run.results)),
                               stderr="tlc: resumed from iteration 100\n")


def test_a_true_resume_is_accepted():
    run = pretend_to_resume(lambda progress, results: progress[:3] + progress[99:] + results)
    assert_resumed_exactly(run, solver("plain"), at_least=100)


@pytest.mark.parametrize("lines", [
    lambda progress, results: progress + results,
    lambda progress, results: progress[:3] + progress[90:] + results,
    lambda progress, results: progress[:50] + progress[99:] + results,
    lambda progress, results: progress[:3] + progress[99:-1] + [progress[-1] + "1"] + results,
    lambda progress, results: progress[:3] + progress[99:] + results[:-1] + ["checksum 1"],
], ids=["from the start", "too early", "repeats much", "other bits", "another answer"])
def test_the_librarys_word_alone_is_not(lines):
    with pytest.raises(AssertionError):
        assert_resumed_exactly(pretend_to_resume(lines), solver("plain"), at_least=100)
