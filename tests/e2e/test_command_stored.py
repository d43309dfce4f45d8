"""`tlc inspect`, `export` and `clean`, on what real jobs left behind."""
import json
import shutil

import numpy
import pytest

from harness import TLC, Job, demo, demo_registration

SIZE = 24


def tlc(job, *words):
    return job.run([TLC, *words], LD_PRELOAD=None)


def problems(job, *words):
    return json.loads(tlc(job, "inspect", "--json", *words).stdout)["problems"]


@pytest.fixture(scope="module")
def left_behind(tmp_path_factory):
    """The same solve, stored without loss and then, as another problem, within a bound."""
    job = Job(tmp_path_factory.mktemp("stored"))
    for bound, tolerance in ("lossless", 1e-9), ("abs:1e-5", 2e-9):
        job.fail(demo("cg", "--size", SIZE, "--tolerance", tolerance), at=35,
                 TLC_REGISTRATION=demo_registration("cg"), TLC_BOUND=bound)
    return job.directory


@pytest.fixture
def stored(job, left_behind):
    shutil.copytree(left_behind, job.directory)
    return job


def test_inspect_lists_what_the_library_recorded(stored):
    lossy, lossless = problems(stored, "--check")
    event, checkpoint = stored.events("checkpoint")[-1], lossy["checkpoints"][0]
    assert lossy["key"] == event["problem"] and "2e-09" in lossy["arguments"]
    assert not lossy["running"]
    assert [checkpoint[key] for key in ("iteration", "state", "mode", "ranks", "levels")] == [
        event["iteration"], "complete", "restart", 2, ["shared"]]
    [x] = checkpoint["vectors"]
    assert (x["name"], x["type"], x["bound"]) == ("x", "f64", "abs:1e-05")
    assert x["values"] >= SIZE ** 3 and x["stored_bytes"] < x["raw_bytes"] == 8 * x["values"]
    assert lossless["checkpoints"][0]["vectors"][0]["bound"] == "lossless"
    run = tlc(stored, "inspect")
    assert run.status == 0 and f"iteration {event['iteration']}: complete" in run.stdout


def test_a_flipped_bit_fails_the_check_and_the_export(stored):
    newest = problems(stored)[0]
    sequence = newest["checkpoints"][0]["sequence"]
    path = sorted((stored.directory / newest["name"]).glob(f"{sequence:06}-*part*"))[-1]
    contents = bytearray(path.read_bytes())
    contents[-20] ^= 1
    path.write_bytes(contents)
    run = tlc(stored, "inspect", "--check")
    assert run.status == 1 and run.stdout.count(": damaged") == 1 and path.name in run.stdout
    assert tlc(stored, "export").status == 1 and not list(stored.folder.glob("x.npy*"))


def test_export_writes_the_vector_within_its_bound(stored):
    def export(*words):
        assert tlc(stored, "export", *words).status == 0
        return numpy.load(stored.folder / "x.npy")

    lossy, exact = export(), export("--problem", problems(stored)[1]["name"])
    assert 0 < numpy.abs(lossy - exact).max() <= 1e-5 < numpy.abs(exact).max() / 100
    blocks = [export("--rank", rank, "--vector", "x").ravel() for rank in (0, 1)]
    assert numpy.array_equal(numpy.concatenate(blocks), lossy)
    older = problems(stored)[0]["checkpoints"][1]["iteration"]
    assert not numpy.array_equal(export("--iteration", older), lossy)
    for word, reason in (("--vector=y", "among: x"), ("--rank=2", "0 to 1"),
                         ("--iteration=999", "no complete"), ("--problem=zz", "no problem")):
        run = tlc(stored, "export", word)
        assert run.status == 1 and run.said(reason)


def test_clean_removes_only_what_is_asked_for(stored):
    before = stored.stored()
    for words in [], ["--older-than", "1h"], ["--all", "--dry-run"]:
        assert tlc(stored, "clean", *words).status == 0 and stored.stored() == before
    newer, older = problems(stored)
    assert tlc(stored, "clean", "--problem", older["key"]).status == 0
    assert problems(stored) == [newer]
    notes = stored.directory / newer["name"] / "notes.txt"
    notes.write_text("mine")
    assert "removed" in tlc(stored, "clean", "--older-than", "1ms").stdout
    assert list(stored.stored()) == [notes] and stored.events()


def test_clean_spares_a_running_job(job):
    launch = job.start_slowly(demo("jacobi", "--size", SIZE), TLC_INTERVAL="10it")
    launch.wait_until(lambda: job.events("checkpoint"), "a checkpoint")
    assert "its job is running" in tlc(job, "clean", "--all").stdout
    assert problems(job)[0]["checkpoints"]
