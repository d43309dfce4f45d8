"""The levels on nodes, through the driver. Each character of `nodes` is a rank, and its node."""
import itertools
import shutil

import pytest

from storage import (DAMAGE, drive, faults, files, lose_nodes, node_folder, numbers, on_nodes,
                     sequences)

FOUR_LEVELS = "local:1,partner:2,rs:4,shared:8"


def resumed(job, nodes, levels, *steps):
    return drive(job, *steps, "resume", **on_nodes(job, nodes, levels)).value("resumed")


def test_each_level_keeps_its_own_newest(job):
    drive(job, "save:19", **on_nodes(job, "0123", FOUR_LEVELS))
    local = job.folder / "local"
    assert sequences(local, "*.copy.*") == [16, 18]
    assert sequences(local, "*.parity.*") == [12, 16]
    assert sequences(local, "*.part.*") == [12, 16, 18, 19]
    assert sequences(job.directory, "*.part.*") == [8, 16]
    drive(job, "resume", "set:finished", **on_nodes(job, "0123", FOUR_LEVELS))
    assert not list(job.directory.iterdir()) and not list(local.glob("*/*"))


def test_the_newest_that_can_be_made_whole_is_taken(job):
    drive(job, "save:15", **on_nodes(job, "0123", FOUR_LEVELS))
    assert resumed(job, "0123", FOUR_LEVELS) == 15
    for node, expected in (("1", 14), ("2", 12), ("3", 8), ("0", 8)):
        lose_nodes(job, node)
        assert resumed(job, "0123", FOUR_LEVELS) == expected


@pytest.mark.parametrize("before, after", [("0011", "1100"), ("0011", "0101"), ("0112", "2013")])
def test_ranks_may_land_on_other_nodes(job, before, after):
    drive(job, "save", **on_nodes(job, before, "local"))
    run = drive(job, "resume", "save:2", **on_nodes(job, after, "local"))
    assert run.value("resumed") == 1 and run.said("came from other nodes")
    assert sequences(job.folder / "local") == [2, 3]


@pytest.mark.mpich
@pytest.mark.parametrize("level", ["partner", "rs"])
def test_two_nodes_cover_for_each_other(job, level):
    drive(job, "set:2500000", "save", **on_nodes(job, "01", level))
    lose_nodes(job, "0")
    assert resumed(job, "21", level, "set:2500000") == 1


@pytest.mark.parametrize("level, nodes, losses", [
    ("partner", "00012", 1), ("rs", "0123", 2), ("rs", "01112", 2)])
def test_any_nodes_may_be_lost(job, level, nodes, losses):
    drive(job, "save", **on_nodes(job, nodes, level))
    local, intact = job.folder / "local", job.folder / "intact"
    local.rename(intact)
    for lost in itertools.combinations(sorted(set(nodes)), losses):
        shutil.copytree(intact, local)
        lose_nodes(job, lost)
        assert resumed(job, nodes[::-1], level) == 1
        shutil.rmtree(local)


def test_two_nodes_of_each_of_two_groups(job):
    nodes = "0123456789"
    drive(job, "set:3500000", "save", **on_nodes(job, nodes, "rs"))
    parts, parity = (sum(path.stat().st_size for path in files(job.folder / "local", pattern))
                     for pattern in ("*.part.*", "*.parity.*"))
    assert 0.66 < parity / parts < 0.68  # two chunks for three, in groups of five
    lose_nodes(job, "0149")
    assert resumed(job, "ab23c5678d", "rs", "set:3500000") == 1


def test_damaged_files_count_as_lost(job):
    drive(job, "save", **on_nodes(job, "0123", "partner,rs"))
    for pattern in ("*.part.1", "*.copy.1", "*.part.2", "*.parity.0"):
        DAMAGE["bit in data"](*files(job.folder / "local", pattern))
    run = drive(job, "resume", **on_nodes(job, "0123", "partner,rs"))
    assert run.value("resumed") == 1
    assert run.said("1 of 4 parts came from other nodes")
    assert run.said("1 of 4 parts came from Reed-Solomon parity")


def test_a_full_node_loses_its_levels_only(job):
    variables = on_nodes(job, "01", "local,shared:2")
    run = drive(job, "save:4", **variables,
                **faults("enospc", rank=1, only="write *.node/00000[234]-*", at="1+"))
    assert numbers(run, "complete") == [1, 2, 4] and numbers(run, "failed") == [3]
    assert len(run.warnings) == 1 and run.said("level local") and run.said("No space left")
    assert sequences(job.folder / "local") == [1]
    assert drive(job, "resume", **variables).value("resumed") == 4


def test_the_last_checkpoint_before_a_stop_goes_to_every_level(job):
    drive(job, "save:2", "set:all-levels", "save:2", **on_nodes(job, "01", FOUR_LEVELS))
    assert resumed(job, "23", FOUR_LEVELS) == 3


def test_a_launch_without_the_local_directory_loses_nothing(job):
    drive(job, "save", **on_nodes(job, "01", "local"))
    run = drive(job, "resume", "save", "set:finished")
    assert run.value("resumed") == 0 and run.said("was written with TLC_LOCAL_DIR=")
    assert resumed(job, "01", "local") == 1


def test_one_node_is_told_that_it_has_no_partner(job):
    run = drive(job, "save", **on_nodes(job, "00", "partner,rs"))
    assert numbers(run, "complete") == [1] and run.said("one node")


def test_an_unusable_local_directory_on_one_node_stops_all(job):
    node_folder(job, 1).parent.mkdir()
    node_folder(job, 1).touch()
    run = drive(job, "save", **on_nodes(job, "01", "local"))
    assert "unopened rank 1: TLC_LOCAL_DIR" in run.stdout and "Not a directory" in run.stdout
