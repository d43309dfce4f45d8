"""Trouble with storage, as a solver under the preload meets it."""
import os
import signal
import subprocess

import pytest

from harness import assert_resumed_exactly, assert_undisturbed, demo
from storage import DAMAGE, faults, files, preload_with_faults, sequences


@pytest.fixture
def jacobi():
    return demo("jacobi", "--size", 12)


def saved(job):
    return [event["iteration"] for event in job.events("checkpoint")]


@pytest.mark.parametrize("damage", ["missing", "cut short", "bit in data"])
def test_one_bad_file_sends_all_ranks_to_the_checkpoint_before(job, jacobi, damage):
    job.fail(jacobi, at=130, every=50)
    DAMAGE[damage](*files(job.directory, "000002-*.part.1"))
    run = job.run(jacobi)
    assert_resumed_exactly(run, jacobi, at_least=45)
    assert run.resumed_from == saved(job)[0] and run.said("part.1")


def test_another_rank_count_is_told_and_the_files_kept(job, jacobi):
    job.fail(jacobi, at=130, every=50)
    before = job.stored()
    other = demo("jacobi", "--size", 12, ranks=3)
    run = job.run(other)
    assert_undisturbed(run, other)
    assert run.said("2 ranks")
    assert {path: data for path, data in job.stored().items() if path in before} == before


def test_kills_in_the_midst_of_resuming_leave_the_checkpoint_in_use(job, jacobi):
    job.fail(jacobi, at=130, every=50)
    for count in (1, 2, 3):
        launch = job.start_slowly(jacobi, 40)
        launch.wait_until(lambda: "resumed" in launch.printed(1), "a resume")
        launch.ranks()[count % 2].kill()
        launch.wait()
    run = job.run(jacobi)
    assert_resumed_exactly(run, jacobi, at_least=95)
    assert not run.warnings


def test_three_crashes_set_a_checkpoint_aside_however_late_they_come(job, jacobi):
    job.fail(jacobi, at=130, every=50)
    older, newer = saved(job)
    for rank, crash, lines in ((1, signal.SIGSEGV, 0), (0, signal.SIGABRT, 30),
                               (1, signal.SIGFPE, 30)):
        launch = job.start_slowly(jacobi, 10)
        launch.wait_until(lambda: "resumed" in launch.printed(1) and
                          launch.printed().count("\n") > lines, "a resume")
        launch.ranks()[rank].send_signal(crash)
        crashed = launch.wait()
        assert crashed.resumed_from == newer and crashed.status == 128 + crash
        assert "Process received signal" in crashed.stderr, "Open MPI's own handler was to run"
    run = job.run(jacobi)
    assert_resumed_exactly(run, jacobi, at_least=45)
    assert run.resumed_from == older and run.said("3 relaunches from it have crashed")


@pytest.mark.parametrize("rehearsal, survives", [(None, False), ("exp:1000h:1", True)])
def test_ten_resumes_that_end_without_a_trace_set_it_aside(job, jacobi, rehearsal, survives):
    job.fail(jacobi, at=130, every=50)
    manifest, = files(job.directory, "000002-*.manifest")
    manifest.with_suffix(".tries").write_bytes(bytes(10))
    run = job.run(jacobi, TLC_FAIL=rehearsal)
    assert_resumed_exactly(run, jacobi, at_least=45)
    assert run.resumed_from == saved(job)[survives] and run.said("set aside") != survives


@pytest.mark.parametrize("operation", ["write", "rename"])
def test_a_disk_that_stays_bad_on_one_rank_costs_a_warning(job, jacobi, operation):
    job.variables["LD_PRELOAD"] = preload_with_faults()
    failing = job.fail(jacobi, at=230, every=20, TLC_KEEP=1,
                       **faults("enospc", rank=1, only=f"{operation} *", at="1+", since="/000002-"))
    assert failing.said("No space left") and len(failing.progress) > 200
    assert len(failing.warnings) <= 3, "ten failures need not be told ten times"
    assert sequences(job.directory) == [1]
    assert_resumed_exactly(job.run(jacobi), jacobi, at_least=15)


@pytest.mark.mpich
@pytest.mark.parametrize("layout", ["per-rank", "one"])
def test_a_file_system_that_really_fills_up(job, layout):
    """Of 400 kB, which hold one checkpoint but not two."""
    isolate = ["unshare", "--mount", *(["--map-root-user"] if os.geteuid() else [])]
    mount = f"mount -t tmpfs -o size=400k none {job.directory}"
    job.directory.mkdir()
    if subprocess.run([*isolate, "sh", "-c", mount], capture_output=True).returncode != 0:
        pytest.skip("mount namespaces are not allowed here")
    cg = demo("cg", "--size", 20)
    script = f'{mount}; TLC_INTERVAL=10it TLC_FAIL=27it "$@" >/dev/null; "$@"'
    run = job.run([*isolate, "sh", "-c", script, "sh", *cg.command], TLC_CODEC="none",
                  TLC_SHARED_FILES=layout, TLC_WRITE="blocking")
    assert_resumed_exactly(run, cg, at_least=9)
    assert run.resumed_from < 20 and (run.said("No space left") or run.said("MPI-IO"))


@pytest.mark.mpich
def test_one_file_in_the_background(job, jacobi):
    job.variables["TLC_SHARED_FILES"] = "one"
    job.kill(jacobi, every=20, checkpoints=2, pause_ms=10)
    assert files(job.directory, "*.all") and not files(job.directory, "*.part.*")
    assert_resumed_exactly(job.run(jacobi), jacobi, at_least=35)


def test_checkpoints_space_out_on_a_slow_disk(job, jacobi):
    """One is asked for every 2 ms, and takes 200 ms or more to write."""
    launch = job.start_slowly(jacobi, 2, TLC_INTERVAL="1it", TLC_CODEC="none",
                              TLC_BANDWIDTH="35kB/s")
    while launch.running and len(saved(job)) < 3:
        assert len(sequences(job.directory, "*.tmp")) <= 1
    launch.kill()
    first, second, *_ = saved(job)
    assert second - first > 5


def test_finalize_does_not_wait_for_a_write_of_hours(job, jacobi):
    assert_undisturbed(job.run(jacobi, TLC_INTERVAL="50it", TLC_BANDWIDTH="1B/s"), jacobi)
    assert [path.name for path in job.directory.iterdir()] == ["events.jsonl"]
