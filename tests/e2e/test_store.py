"""The shared level, through the driver: keeping, finding, marking and sharing checkpoints."""
import os
import shutil

import psutil
import pytest

from storage import (DAMAGE, drive, faults, files, go, lose_nodes, numbers, on_nodes, pause,
                     problems, seconds, sequences, start)

both_layouts = pytest.mark.parametrize("layout", ["per-rank", "one"])


def test_no_folder_is_made_before_the_first_checkpoint(job):
    assert drive(job, "resume").value("resumed") == 0
    assert list(job.directory.iterdir()) == []


@pytest.mark.mpich
@both_layouts
@pytest.mark.parametrize("write", ["background", "blocking"])
def test_round_trip_then_a_clean_finish_removes_all(job, layout, write):
    job.variables.update(TLC_SHARED_FILES=layout, TLC_WRITE=write)
    first = drive(job, "set:300000", "save:2", "submit", "poll")
    assert numbers(first, "complete") == [1, 2, 3] and not first.warnings
    assert len(files(job.directory)) == (4 if layout == "one" else 6)
    again = drive(job, "set:300000", "resume", "save", "set:finished", TLC_SHARED_FILES=None)
    assert numbers(again, "found") == [3, 2] and again.value("resumed") == 3
    assert list(job.directory.iterdir()) == []


def test_outcome_sums_over_the_ranks(job):
    words = drive(job, "save", ranks=3).results[1].split()
    assert int(words[3]) == sum(path.stat().st_size for path in files(job.directory, "*.part.*"))
    assert int(words[5]) == sum(8 + 10 * (3000 + rank * 7919 % 1501) for rank in range(3))


@pytest.mark.parametrize("damage", DAMAGE)
def test_all_ranks_fall_back_together(job, damage):
    drive(job, "save:2", ranks=3)
    DAMAGE[damage](*files(job.directory, "000002-*.part.1"))
    run = drive(job, "resume", "save", ranks=3)
    assert run.value("resumed") == 1
    assert "part.1" in run.stdout + run.stderr
    # The damaged one neither counts towards TLC_KEEP nor lends its number.
    assert sequences(job.directory) == [1, 3]


@pytest.mark.parametrize("name", ["all", "manifest"])
@pytest.mark.parametrize("damage", ["cut short", "bit in data"])
def test_damage_to_a_file_of_all_ranks(job, name, damage):
    drive(job, "save:2", TLC_SHARED_FILES="one")
    DAMAGE[damage](*files(job.directory, f"000002-*.{name}"))
    assert drive(job, "resume").value("resumed") == 1


def test_a_part_under_another_name_is_refused(job):
    drive(job, "save:3", TLC_KEEP=3)
    shutil.copy(*files(job.directory, "000003-*.part.0"), *files(job.directory, "000003-*.part.1"))
    shutil.copy(*files(job.directory, "000001-*.part.1"), *files(job.directory, "000002-*.part.1"))
    run = drive(job, "resume")
    assert run.value("resumed") == 1
    assert run.said("belongs to another rank") and run.said("belongs to another checkpoint")


def test_killed_just_after_a_background_write(job):
    launch = pause(job, "submit", "await:go")
    launch.wait_until(lambda: len(files(job.directory, "*.part.?")) == 2, "both parts")
    launch.kill()
    assert drive(job, "resume").value("resumed") == 1


def test_killed_before_the_one_file_is_renamed(job):
    drive(job, "save", "submit", "die", TLC_SHARED_FILES="one", TLC_WRITE="blocking")
    assert files(job.directory, "000002-*.all.tmp")
    assert drive(job, "resume").value("resumed") == 2


@both_layouts
def test_files_stay_bounded_over_hundreds_of_checkpoints(job, layout):
    drive(job, "save:200", TLC_KEEP=3, TLC_SHARED_FILES=layout)
    assert sequences(job.directory) == [198, 199, 200]
    assert len(list(job.directory.glob("*/*"))) == (6 if layout == "one" else 9)


def test_the_last_of_each_epoch_outlives_keep(job):
    drive(job, "save:3", "set:epoch", "save:2", "set:epoch", "save", TLC_KEEP=1)
    drive(job, "resume", "save:2", TLC_KEEP=1)
    assert sequences(job.directory) == [3, 5, 8]


def test_launches_that_never_finish_a_write_leave_one_folder(job):
    for _ in range(3):
        run = start(job, "resume", "save", **faults("kill", rank=0, only="rename *.part.*", at=1))
        assert run.wait().status != 0
    assert len(problems(job)) == 1 and sequences(job.directory) == [3]


def test_tries_count_until_a_resume_gets_through_and_crashes_once_for_all_ranks(job):
    drive(job, "save", "resume", "mark:begins", "mark:crash", "die")
    assert "tries 1 crashes 1" in drive(job, "resume", "mark:begins", "die").stdout
    run = drive(job, "resume", "mark:begins", "mark:succeeded", "mark:crash", "survey")
    assert "tries 2 crashes 1" in run.stdout and "tries 0 crashes 2" in run.stdout


def test_set_aside_is_hidden_kept_and_bounded(job):
    drive(job, "save:2")
    assert numbers(drive(job, "resume", "aside", "survey"), "found") == [2, 1, 1]
    assert files(job.directory, "000002-*.aside")[0].read_text() == "the test said so"
    assert sequences(job.directory, "*.part.1") == [1, 2]
    drive(job, "resume", "save:2", "aside:all")
    for _ in range(2):
        assert drive(job, "resume", "save:2", "aside:all").value("resumed") == 0
    assert len(problems(job)) == 1 and len(sequences(job.directory)) <= 4


@both_layouts
def test_another_rank_count_can_read_every_part(job, layout):
    drive(job, "save", ranks=3, TLC_SHARED_FILES=layout)
    before = job.stored()
    run = drive(job, "read-all", "survey", "save", "set:finished")
    assert run.value("read") == 3 and "found 1 ranks 3" in run.stdout
    assert job.stored() == before


@both_layouts
def test_bandwidth_caps_writes_and_reads_but_not_the_solver(job, layout):
    job.variables.update(TLC_BANDWIDTH="1MB/s", TLC_SHARED_FILES=layout)
    run = drive(job, "set:500000", "submit", "poll", "resume")
    assert seconds(run, "submitted")[0] < seconds(run, "complete")[0] - 0.2
    assert seconds(run, "complete")[0] >= 0.5 and seconds(run, "loaded")[0] >= 0.5


@both_layouts
def test_closing_abandons_a_write_of_a_quarter_of_an_hour(job, layout):
    run = drive(job, "set:1000000", "submit", "set:finished", TLC_BANDWIDTH="1kB/s",
                TLC_SHARED_FILES=layout)
    assert run.value("closed") < 10
    assert list(job.directory.iterdir()) == []


def test_no_file_goes_while_a_rank_is_slow_to_commit(job):
    launch = start(job, "save", "submit", "poll", TLC_KEEP=1,
                   **faults("slow", rank=1, only="rename *000002-*", at=1))
    while launch.running:
        old, new = (len(files(job.directory, f"00000{n}-*.part.?")) for n in (1, 2))
        assert old == 2 or new != 1
    assert numbers(launch.wait(), "complete") == [1, 2]


def test_no_file_goes_while_a_rank_is_slow_to_restore(job):
    drive(job, "save", ranks=3)
    run = drive(job, "read-all", "resume", "save:2", "set:finished", ranks=3, TLC_KEEP=1,
                **faults("slow", rank=2, only="read *.part.0", at=1))
    assert run.value("read") == 3 and run.value("resumed") == 1


def test_teams_share_a_directory(job):
    drive(job, "save:2", ranks=4, DRIVER_TEAMS=2)
    assert len(problems(job)) == 2
    assert numbers(drive(job, "resume", ranks=4, DRIVER_TEAMS=2), "resumed") == [2, 2]
    drive(job, "resume", "set:finished")
    assert len(problems(job)) == 1


def test_a_running_jobs_checkpoints_are_left_alone(job):
    first = pause(job, "save:2", "await:go", "save")
    second = drive(job, "resume", "save:5", "set:finished")
    assert second.value("resumed") == 0 and second.said("still running")
    assert sequences(job.directory) == [1, 2]
    go(job)
    assert not first.wait().warnings
    assert drive(job, "resume").value("resumed") == 3


def test_of_two_relaunches_one_adopts(job):
    drive(job, "save", "die")
    slower = pause(job, "survey", "await:go", "adopt")
    faster = pause(job, "resume", "await:never")
    go(job)
    assert "refused another job has taken" in slower.wait().stdout
    assert faster.kill().value("resumed") == 1


def test_relaunch_at_once_after_only_the_launcher_was_killed(job):
    launch = pause(job, "save", "fork:go", "await:never")
    leftovers = launch.descendants()
    launch.process.kill()
    try:
        assert drive(job, "resume").value("resumed") == 1
    finally:
        go(job)
        for process in leftovers:
            try:
                process.kill()
            except psutil.NoSuchProcess:
                pass


def test_a_folder_removed_in_mid_run_is_made_again(job):
    launch = pause(job, "save", "await:go", "save")
    shutil.rmtree(job.directory)
    go(job)
    assert launch.wait().said("removed or taken")
    assert drive(job, "resume").value("resumed") == 2


@both_layouts
def test_a_part_is_never_held_twice(job, layout):
    size = 64_000_000
    run = drive(job, "memory", f"set:{size}", "save", "resume", "memory", ranks=1,
                TLC_SHARED_FILES=layout)
    idle, peak = numbers(run, "peak")
    assert run.value("resumed") == 1 and 0.9 * size < peak - idle < 1.5 * size


long = pytest.mark.skipif(not os.environ.get("E2E_LONG"), reason="set E2E_LONG=1 to run it")


@pytest.mark.parametrize("levels, layout, nodes", [
    ("shared", "per-rank", "0"), pytest.param("shared", "one", "0", marks=long),
    pytest.param("partner", "auto", "01", marks=long),
    pytest.param("rs", "auto", "01", marks=long)])
def test_a_vector_above_2_gib(job, levels, layout, nodes):
    if psutil.virtual_memory().available < len(nodes) ** 2 * 3 << 30:
        pytest.skip("there is too little free memory")
    variables = {**on_nodes(job, nodes, levels), "TLC_SHARED_FILES": layout}
    size = f"set:{(1 << 31) + 12345}"
    assert start(job, size, "save", **variables).wait(600).status == 0
    lose_nodes(job, nodes[1:])
    run = start(job, size, "resume", **variables).wait(600)
    assert run.status == 0 and run.value("resumed") == 1
