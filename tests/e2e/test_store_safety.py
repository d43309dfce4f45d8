"""Checkpoints are private, and the store touches nothing but its own files."""
import os
import stat

import psutil
import pytest

from storage import drive, files, go, numbers, on_nodes, pause, problems, sequences

as_root = pytest.mark.skipif(os.geteuid() != 0, reason="only root can give a file away")
NOBODY = 65534


def test_files_are_private_whatever_the_umask(job):
    before = os.umask(0)
    try:
        drive(job, "save", "resume", "mark:begins", "aside", "die", TLC_SHARED_FILES="one",
              **on_nodes(job, "01", "partner,rs,shared"))
    finally:
        os.umask(before)
    made = [job.directory, *job.directory.glob("**/*"), *job.folder.glob("local/*/**/*")]
    assert len(made) > 12
    assert {stat.S_IMODE(path.stat().st_mode) for path in made} == {0o600, 0o700}


@as_root
@pytest.mark.parametrize("pattern", ["*", "*/*.manifest", "*/*.part.1"])
def test_another_users_checkpoint_is_refused_and_kept(job, pattern):
    drive(job, "save")
    os.chown(*job.directory.glob(pattern), NOBODY, NOBODY)
    foreign = list(job.directory.glob(pattern))
    run = drive(job, "resume", "save:3", "set:finished")
    assert run.value("resumed") == 0 and run.said("belongs to another user")
    assert foreign[0].exists()


def test_a_link_in_place_of_a_problem_is_not_followed(job):
    drive(job, "save")
    problem, elsewhere = *problems(job), job.folder / "elsewhere"
    problem.rename(elsewhere)
    problem.symlink_to(elsewhere)
    run = drive(job, "resume", "save:3", "set:finished")
    assert run.value("resumed") == 0 and run.said("is a link")
    assert len(files(elsewhere)) == 3


@pytest.mark.parametrize("plant", [os.symlink, lambda _, path: os.mkfifo(path)],
                         ids=["link", "fifo"])
def test_a_link_or_fifo_in_place_of_a_part_is_not_read(job, plant):
    drive(job, "save:2")
    part, = files(job.directory, "000002-*.part.1")
    plant(part.rename(job.folder / "moved"), part)
    assert drive(job, "resume", "set:finished").value("resumed") == 1
    assert (job.folder / "moved").exists()


@pytest.mark.parametrize("link", [os.symlink, os.link])
def test_nothing_is_written_through_a_link(job, link):
    thesis = job.folder / "thesis"
    thesis.write_text("years of work")
    launch = pause(job, "save", "resume", "await:go", "mark:begins", "save:2", "aside")
    manifest, = files(job.directory, "*.manifest")
    second = manifest.name.replace("000001", "000002")
    for name in (manifest.with_suffix(".tries").name, manifest.with_suffix(".aside").name,
                 second.replace("manifest", "part.1.tmp")):
        link(thesis, manifest.with_name(name))
    go(job)
    assert numbers(launch.wait(), "failed") == [2]
    assert thesis.read_text() == "years of work"


def test_only_its_own_files_are_removed(job):
    drive(job, "save")
    part, = files(job.directory, "*.part.0")
    users = [part.with_name(name) for name in ("notes", part.name + ".bak", "owner.x", "1.part.0")]
    for path in users:
        path.write_text("mine")
    drive(job, "resume", "save:3", "set:finished")
    assert sorted(job.directory.glob("*/*")) == sorted(users)


def test_a_directory_that_cannot_be_made_is_an_error_on_every_rank(job):
    (job.folder / "file").touch()
    run = drive(job, "save", TLC_DIR="file/below")
    assert "unopened TLC_DIR: cannot make the folder" in run.stdout


def test_a_deep_directory_with_an_odd_name(job):
    job.variables.update(TLC_DIR="a b/ufs:%s/é", TLC_SHARED_FILES="one")
    drive(job, "save")
    assert drive(job, "resume").value("resumed") == 1
    assert sequences(job.folder / "a b") == [1]


def test_its_thread_takes_no_signal_and_its_descriptors_close_on_exec(job):
    launch = pause(job, "await:first", "submit", "await:go", TLC_BANDWIDTH="100B/s")
    rank = launch.ranks()[0]
    others = {thread.id for thread in rank.threads()}
    (job.folder / "first").touch()
    launch.wait_until(lambda: files(job.directory, "*.manifest.tmp"), "a write")
    ours = {thread.id for thread in rank.threads()} - others
    assert len(ours) == 2
    for thread in ours:
        status = open(f"/proc/{rank.pid}/task/{thread}/status").read()
        blocked = int(status.split("SigBlk:")[1].split()[0], 16)
        assert blocked & 0x7fffffff == 0x7ffbfeff  # all but SIGKILL and SIGSTOP
    opened = [file for file in psutil.Process(rank.pid).open_files() if "tlc.ckpt" in file.path]
    assert len(opened) == 2 and all(file.flags & os.O_CLOEXEC for file in opened)
