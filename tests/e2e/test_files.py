"""After a resume, every file ends as in an undisturbed run."""
import shutil

import pytest

from harness import (Job, assert_declined, assert_resumed_exactly, assert_undisturbed, reference,
                     solver)

INPUT = "".join(f"{line * 37 % 101}\n" for line in range(400))


def files_in(folder):
    return {path.relative_to(folder): path.read_bytes() for path in folder.rglob("*")
            if path.is_file() and "tlc.ckpt" not in path.parts}


def assert_same_files(folder, expected):
    found, wanted = files_in(folder), files_in(expected)
    assert sorted(found) == sorted(wanted)
    assert [name for name in wanted if found[name] != wanted[name]] == []


@pytest.mark.parametrize("way, ranks", [
    ("handed-over", 2), pytest.param("in-turns", 2, marks=pytest.mark.mpich), ("unflushed", 3),
    ("at-offsets", 3), ("late", 2), ("running-total", 1), ("closed-early", 1), ("temporary", 1),
    ("wandering", 2), ("cleared", 1), ("folders", 2), ("mpi-io", 2)])
def test_a_way_of_writing_survives_two_kills(job, way, ranks):
    program = solver("outputs", way, ranks=ranks)
    job.crash(program, 140, 100)
    job.crash(program, 225, 100)
    assert_resumed_exactly(job.run(program), program, at_least=195)
    assert_same_files(job.folder, reference(program).folder)


def test_a_file_that_the_loop_opens_and_keeps_moves_the_baseline(job):
    program = solver("outputs", "opened-late")
    job.crash(program, 200, 30)
    assert_resumed_exactly(job.run(program), program, at_least=150, allowance=100)
    assert_same_files(job.folder, reference(program).folder)


def test_a_relaunch_goes_from_one_baseline_to_the_next_despite_clocks_and_litter(job):
    program = solver("stages")
    job.crash(program, 180, 30)
    job.crash(program, 230, 30)
    run = job.run(program)
    assert run.status == 0 and run.results == reference(program).results
    assert len(run.progress) < 90 and not run.said("another problem")
    assert_same_files(job.folder, reference(program).folder)


def test_files_are_right_when_the_later_baselines_checkpoints_cannot_be_read(job):
    program = solver("stages")
    job.crash(program, 180, 30, TLC_KEEP=1)
    newest = max(job.directory.glob("*/*.part.1"))
    newest.write_bytes(newest.read_bytes()[:-9] + b"scribbled")
    run = job.run(program)
    assert run.status == 0 and run.results == reference(program).results
    assert 120 < len(run.progress) < len(reference(program).progress) - 50
    assert_same_files(job.folder, reference(program).folder)


def test_thousands_of_snapshots_do_not_swell_a_checkpoint(job):
    program = solver("outputs", "snapshots")
    job.crash(program, 230, 50)
    sizes = [event["raw_bytes"] for event in job.events("checkpoint")]
    assert len(sizes) == 4 and sizes[-1] < sizes[0] + 2000
    assert_resumed_exactly(job.run(program), program, at_least=195)
    assert_same_files(job.folder, reference(program).folder)


@pytest.mark.parametrize("program", [("journal", "flushed"), ("outputs", "in-turns")], ids=str)
def test_a_relaunch_that_dies_in_its_set_up_loses_nothing(job, program):
    program = solver(*program)
    job.crash(program, 140, 100)
    job.crash(program, 1, 100)
    assert_resumed_exactly(job.run(program), program, at_least=95)
    assert_same_files(job.folder, reference(program).folder)


def test_a_copy_of_the_folder_resumes_and_leaves_the_original_alone(job):
    program = solver("outputs", "late")
    job.crash(program, 140, 100)
    before = files_in(job.folder)
    (job.scratch / "copy").mkdir()
    copy = Job(job.scratch / "copy")
    shutil.copytree(job.folder, copy.folder, dirs_exist_ok=True)
    assert_resumed_exactly(copy.run(program), program, at_least=95)
    assert_same_files(copy.folder, reference(program).folder)
    assert files_in(job.folder) == before


def test_a_log_past_the_limit_is_cut_back_if_the_relaunch_kept_it(job):
    program = solver("outputs", "huge-log", ranks=1)
    job.crash(program, 140, 100)
    assert_resumed_exactly(job.run(program), program, at_least=95)
    assert_same_files(job.folder, reference(program).folder)


def test_the_loss_of_a_file_past_the_limit_is_reported(job):
    program = solver("outputs", "huge-log", ranks=1)
    job.crash(program, 140, 100)
    (job.folder / "huge.txt").write_text("emptied")
    run = job.run(program)
    assert_resumed_exactly(run, program, at_least=95)
    assert any("huge.txt" in line and "not those of" in line for line in run.warnings)


def fortran_pair(job, *arguments):
    """The program, and its undisturbed run in a folder of its own."""
    program = solver("units", *arguments)
    (job.scratch / "plain").mkdir()
    plain = Job(job.scratch / "plain")
    for folder in job.folder, plain.folder:
        (folder / "input.txt").write_text(INPUT)
    return program, plain.run(program, LD_PRELOAD=None)


@pytest.mark.mpich
def test_fortran_units_random_numbers_and_intrinsic_results(job):
    program, expected = fortran_pair(job)
    job.crash(program, 140, 100)
    job.crash(program, 225, 100)
    run = job.run(program)
    assert run.status == 0 and run.results == expected.results and len(run.progress) < 80
    assert_same_files(job.folder, expected.folder)


def test_an_edited_input_is_another_problem_and_stays_as_edited(job):
    program, expected = fortran_pair(job)
    job.crash(program, 140, 100)
    edited = INPUT.replace("\n74\n", "\n75\n") + "1\n"
    (job.folder / "input.txt").write_text(edited)
    run = job.run(program)
    assert run.status == 0 and run.progress == expected.progress
    assert (job.folder / "input.txt").read_text() == edited


def test_a_reduction_inside_a_fortran_write_is_declined(job):
    program, expected = fortran_pair(job, "in-write")
    run = job.run(program, TLC_INTERVAL="10it")
    assert run.status == 0 and run.stdout == expected.stdout
    assert run.said("READ or WRITE")
    assert_same_files(job.folder, expected.folder)


def test_checkpoints_leave_the_generators_as_they_were(job):
    program = solver("libc_state")
    assert_undisturbed(job.run(program, TLC_INTERVAL="30it"), program)
    assert job.events("checkpoint")


def test_a_loop_that_reads_standard_input_is_never_resumed_at_the_wrong_place(job):
    program = solver("reader", "standard-input")
    (job.folder / "input").write_text(INPUT * 20)
    command = ["sh", "-c", 'exec "$@" < input', "sh", *program.command]
    expected = job.run(command, LD_PRELOAD=None)
    job.crash(command, 200, 30)
    assert not job.events("checkpoint")
    run = job.run(command)
    assert run.status == 0 and run.stdout == expected.stdout


def test_a_thread_that_lives_on_is_declined(job):
    program = solver("libc_state", "idle")
    assert_declined(job.run(program, TLC_INTERVAL="10it"), program, "threads")
