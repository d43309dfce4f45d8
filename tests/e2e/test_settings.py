"""Each setting does what it says, and a bad one stops the job at once."""
import pytest

from harness import (KILLED_STATUSES, assert_refused, assert_resumed_exactly,
                     assert_resumed_lossily, assert_undisturbed, solver)


@pytest.fixture
def jacobi():
    return solver("places", "heap")


def stored_bytes(job, program, **variables):
    job.fail(program, at=66, every=60, **variables)
    return job.events("checkpoint")[-1]["stored_bytes"]


def test_dir(job, jacobi):
    job.directory = job.folder / "some where" / "else"
    job.variables["TLC_DIR"] = job.directory
    job.fail(jacobi, at=66, every=60)
    assert job.stored() and not (job.folder / "tlc.ckpt").exists()
    assert_resumed_exactly(job.run(jacobi), jacobi, at_least=60)


def test_registration_and_resume(job, jacobi):
    moved = job.register_vector("continue", "pointer:solution").rename(job.folder / "other.ini")
    job.variables["TLC_REGISTRATION"] = moved
    exact = stored_bytes(job, jacobi, TLC_RESUME="exact")
    assert_resumed_exactly(job.run(jacobi, TLC_RESUME="exact"), jacobi, at_least=60)
    assert stored_bytes(job, jacobi) < exact / 3


def test_interval_in_iterations(job, jacobi):
    job.run(jacobi, TLC_INTERVAL="70it", TLC_WRITE="blocking")
    assert [event["iteration"] for event in job.events("checkpoint")] == [70, 140, 210]


@pytest.mark.parametrize("variables", [
    dict(TLC_INTERVAL="100ms"), dict(TLC_INTERVAL="young", TLC_MTTI="1s"),
    dict(TLC_INTERVAL="daly", TLC_MTTI="1s")], ids=["duration", "young", "daly"])
def test_interval_by_the_clock(job, jacobi, variables):
    job.kill(jacobi, checkpoints=2, pause_ms=30, **variables)
    saved = job.events("checkpoint")[1]["iteration"]
    assert_resumed_exactly(job.run(jacobi), jacobi, at_least=saved)


@pytest.mark.parametrize("variables", [{}, dict(TLC_INTERVAL="1h30m"), dict(TLC_MTTI="1-12:00:00")])
def test_a_short_run_needs_no_checkpoint(job, jacobi, variables):
    assert_undisturbed(job.run(jacobi, **variables), jacobi)
    assert job.events("finish") and not job.events("checkpoint")


def test_codec(job, jacobi):
    job.register_vector("continue", "pointer:solution")
    size = {}
    for codec in ("none", "zlib", "lossless"):
        size[codec] = stored_bytes(job, jacobi, TLC_CODEC=codec)
        assert_resumed_exactly(job.run(jacobi, TLC_CODEC=codec), jacobi, at_least=60)
    size["lossy"] = stored_bytes(job, jacobi, TLC_CODEC="lossy")
    assert size["none"] >= 2 * 128 * 96 * 8
    assert size["none"] > max(size["zlib"], size["lossless"])
    assert size["lossy"] < min(size["zlib"], size["lossless"]) / 3


@pytest.mark.parametrize("bound", ["pwrel:1e-4", "rel:1e-4", "abs:1e-3", "residual", "auto"])
def test_bound_overrides_the_registration(job, jacobi, bound):
    job.register_vector("continue", "pointer:solution", bound="lossless")
    assert stored_bytes(job, jacobi, TLC_BOUND=bound) < 2 * 128 * 96 * 8 / 4
    assert_resumed_lossily(job.run(jacobi, TLC_BOUND=bound), jacobi, at_least=15)


def test_a_tighter_bound_stores_more(job, jacobi):
    job.register_vector("continue", "pointer:solution")
    loose, tight, exact = (stored_bytes(job, jacobi, TLC_BOUND=bound, TLC_FRESH="on")
                           for bound in ("rel:1e-3", "rel:1e-10", "lossless"))
    assert loose < tight < exact


@pytest.mark.parametrize("keep, expected", [(1, 1), (None, 2), (4, 4)])
def test_keep(job, jacobi, keep, expected):
    job.fail(jacobi, at=196, every=20, TLC_KEEP=keep)
    one = job.events("checkpoint")[-1]["stored_bytes"]
    assert round(sum(map(len, job.stored().values())) / one) == expected


def test_fresh(job, jacobi):
    job.fail(jacobi, at=66, every=60)
    run = job.run(jacobi, TLC_FRESH="on")
    assert_undisturbed(run, jacobi)
    assert run.resumed_from is None


@pytest.mark.parametrize("write", ["blocking", "background"])
def test_write_and_bandwidth(job, jacobi, write):
    each_rank = stored_bytes(job, jacobi, TLC_WRITE=write, TLC_BANDWIDTH="0.1MB/s") / 2
    (checkpoint,) = job.events("checkpoint")
    assert checkpoint["write_s"] >= 0.7 * each_rank / 1e5
    assert (checkpoint["blocked_s"] >= 0.9 * checkpoint["write_s"]) == (write == "blocking")


def test_fail_at_an_iteration(job, jacobi):
    assert len(job.fail(jacobi, at=77).progress) in (76, 77)


def test_fail_at_random(job, jacobi):
    killed = job.start_slowly(jacobi, pause_ms=100, TLC_FAIL="exp:200ms", TLC_INTERVAL="5it").wait()
    assert killed.status in KILLED_STATUSES
    run = job.run(jacobi)
    assert run.status == 0 and run.value("true_residual") <= 1e-8


def test_log(job, jacobi):
    lines = {}
    for level in ("quiet", "info", "debug"):
        job.fail(jacobi, at=66, every=60)
        lines[level] = job.run(jacobi, TLC_LOG=level).stderr.splitlines()
    assert not lines["quiet"]
    assert 0 < len(lines["info"]) < min(10, len(lines["debug"]))


def test_empty_means_unset(job, jacobi):
    names = "DIR REGISTRATION MTTI INTERVAL RESUME CODEC BOUND KEEP FRESH WRITE BANDWIDTH FAIL LOG"
    assert_undisturbed(job.run(jacobi, **{f"TLC_{name}": "" for name in names.split()}), jacobi)
    assert job.events("finish")


BAD_SETTINGS = [
    ("TLC_MTTI", "soon", "90s"), ("TLC_INTERVAL", "-5it", "daly"),
    ("TLC_RESUME", "approximate", "continue"), ("TLC_CODEC", "gzip2", "zlib"),
    ("TLC_BOUND", "rel:", "rel:1e-4"), ("TLC_KEEP", "0", "1"), ("TLC_FRESH", "perhaps", "off"),
    ("TLC_WRITE", "later", "blocking"), ("TLC_BANDWIDTH", "fast", "MB/s"),
    ("TLC_FAIL", "%s%n", "exp:"), ("TLC_LOG", "loud", "debug"),
    ("TLC_REGISTRATION", "absent.ini", "No such file"),
]


@pytest.mark.mpich
def test_a_bad_setting_stops_the_job_and_loses_nothing(job, jacobi):
    job.fail(jacobi, at=66, every=60)
    stored = job.stored()
    for name, value, hint in BAD_SETTINGS:
        run = job.run(jacobi, **{name: value})
        assert_refused(run, value, hint)
        assert name == "TLC_REGISTRATION" or run.said(name)
        assert len(run.errors) == 1 and not run.progress
    assert stored and job.stored() == stored
    assert_resumed_exactly(job.run(jacobi), jacobi, at_least=60)


@pytest.mark.parametrize("name", ["TLC_DIR", "TLC_BOUND"])
def test_a_very_long_setting(job, jacobi, name):
    assert_refused(job.run(jacobi, **{name: "x" * 20000}), name)


def test_a_dir_that_cannot_be_made(job, jacobi):
    (job.folder / "file").write_text("mine")
    assert_refused(job.run(jacobi, TLC_DIR="file/checkpoints"), "file/checkpoints")
    assert (job.folder / "file").read_text() == "mine"


def test_a_way_to_resume_that_needs_a_registration(job, jacobi):
    assert_refused(job.run(jacobi, TLC_RESUME="restart"), "restart")
