"""The verdicts that many tests share."""
from .job import EXIT_BAD_SETTING, EXIT_LAUNCH_AGAIN, reference

# A relaunch repeats the iterations up to its baseline.
BASELINE_ALLOWANCE = 8


def assert_undisturbed(run, program):
    """It did every iteration, and printed what a run without the preload prints."""
    assert run.status == 0
    assert run.stdout == reference(program).stdout


def assert_resumed_exactly(run, program, at_least, allowance=BASELINE_ALLOWANCE):
    """It went on from the solver's iteration `at_least` or later, and printed the same bits.

    The proof is the solver's own progress lines: the first few, a gap, and then all the rest.
    """
    expected = reference(program)
    assert run.status == 0
    assert run.results == expected.results
    assert run.resumed_from is not None
    done, whole = run.progress, expected.progress
    head = next((i for i, pair in enumerate(zip(done, whole)) if pair[0] != pair[1]), len(done))
    tail = done[head:]
    assert tail == whole[len(whole) - len(tail):]
    assert head <= allowance, "it repeated too much before the resume"
    # The iteration that a checkpoint interrupts prints its line after the resume.
    assert len(whole) - len(tail) >= at_least - 1, "it went on from too early an iteration"
    assert len(done) < len(whole), "it skipped nothing"


def assert_resumed_lossily(run, program, at_least, tolerance=1e-8):
    """It skipped that many iterations, less those that the loss cost, and truly converged."""
    assert run.status == 0
    assert run.resumed_from is not None
    assert run.value("true_residual") <= tolerance
    assert len(run.progress) <= len(reference(program).progress) - at_least


def assert_resumes_or_declines(job, program, at=200):
    """Kills a test solver. Either it resumes, or the killed launch had said that it would not."""
    killed = job.crash(program, at, every=30)
    run = job.run(program)
    if killed.said("not protected"):
        assert_declined(run, program)
    else:
        assert_resumed_exactly(run, program, at_least=at // 2, allowance=at // 2)


def assert_set_aside(run):
    """A guard stopped it."""
    assert run.status == EXIT_LAUNCH_AGAIN
    assert any("set aside" in line for line in run.errors)


def assert_refused(run, *words):
    """A bad setting or registration stopped it, with a message that has all the words."""
    assert run.status == EXIT_BAD_SETTING
    assert run.errors
    for word in words:
        assert run.said(word)


def assert_declined(run, program, reason=""):
    """The library said once that it cannot protect the program, and left it alone."""
    assert_undisturbed(run, program)
    lines = [line for line in run.warnings if "not protected" in line]
    assert len(lines) == 1
    assert reason.lower() in lines[0].lower()
