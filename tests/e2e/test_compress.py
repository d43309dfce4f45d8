"""tlc compress and tlc decompress, and the format of what they write."""
import re
import subprocess

import numpy as np
import pytest

import codec_decoder
from harness import TLC


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def tlc(*arguments, status=0, **options):
    done = subprocess.run([TLC, *arguments], capture_output=True, timeout=60, **options)
    assert done.returncode == status, done.stderr
    return done


def field(*shape):
    axes = np.meshgrid(*(np.linspace(0, 1, size) for size in shape), indexing="ij")
    return np.sin(sum((3 + i) * axis**2 for i, axis in enumerate(axes))) * np.exp(axes[-1])


def figure(done, name):
    return float(re.search(rf"^{name} +([\d.e+-]+)", done.stdout.decode(), re.M)[1])


@pytest.mark.parametrize("kind", ["abs", "rel", "pwrel"])
def test_raw_file_keeps_the_bound_and_the_figures_are_true(tmp_path, kind):
    x = 7 * field(20, 26, 30).ravel()
    x.tofile("x")
    done = tlc("compress", "--type", "f64", "--bound", f"{kind}:1e-4", "x", "x.tz")
    assert b"30x26x20" in done.stdout and b"MB/s" in done.stdout
    assert figure(tlc("decompress", "x.tz", "back"), "ratio") == figure(done, "ratio") > 5
    assert figure(done, "ratio") == round(x.nbytes / (tmp_path / "x.tz").stat().st_size, 2)
    error = np.abs(np.fromfile("back") - x)
    if kind == "pwrel":
        assert not error[x == 0].any()
        error = error[x != 0] / np.abs(x[x != 0])
    bound = 1e-4 * (np.ptp(x) if kind == "rel" else 1)
    assert bound / 2 < error.max() <= bound
    assert figure(done, "largest error") == pytest.approx(error.max(), rel=1e-5)


@pytest.mark.parametrize("order", ["C", "F"])
@pytest.mark.parametrize("kind", ["f4", "f8", "c8", "c16"])
@pytest.mark.parametrize("shape", [(900,), (9, 30, 17), (2, 3, 1, 4, 5, 20), (0, 3), ()])
def test_npy_file_keeps_its_type_shape_and_order(shape, kind, order):
    x = field(*shape) if shape else np.array(2.5)
    x = np.array(x + 1j / (3 + x) if kind[0] == "c" else x, kind, order=order)
    np.save("x.npy", x)
    tlc("compress", "--bound", "abs:1e-3", "x.npy", "x.tz")
    tlc("decompress", "x.tz", "back.npy")
    back = np.load("back.npy")
    assert (back.dtype, back.shape) == (x.dtype, x.shape)
    assert (np.abs((back - x).real) <= 1e-3).all() and (np.abs((back - x).imag) <= 1e-3).all()


def test_raw_file_becomes_npy_in_the_given_shape():
    field(5, 6, 7).tofile("x")
    tlc("compress", "--type", "f64", "--shape", "7x6x5", "x", "x.tz")
    tlc("decompress", "x.tz", "x.npy")
    assert np.array_equal(np.load("x.npy"), field(5, 6, 7))


def test_range_leaves_out_what_is_not_finite():
    x = field(40, 50)
    x[3, 4:7] = np.nan, np.inf, -np.inf
    np.save("x.npy", x)
    assert figure(tlc("compress", "--bound", "rel:1e-3", "x.npy", "x.tz"), "ratio") > 8
    tlc("decompress", "x.tz", "back.npy")
    np.testing.assert_allclose(np.load("back.npy"), x, 0, 1e-3 * np.ptp(x[np.isfinite(x)]))


def test_pipes_carry_only_the_data():
    data = field(50, 60, 70).tobytes() + b"odd"
    packed = tlc("compress", "--threads", "2", "-", "-", input=data)
    assert b"ratio" in packed.stderr and len(packed.stdout) < len(data) / 1.4
    assert tlc("decompress", "-", "-", input=packed.stdout).stdout == data


@pytest.mark.parametrize("arguments, status, words", [
    ("compress --bound rel:1e-4 raw out", 1, "needs --type"),
    ("compress --type c128 raw out", 1, "not a whole number of c128"),
    ("compress --type f64 --shape 4x4 raw out", 1, "15 values do not fill the shape 4x4"),
    ("compress --type f64 --bound auto raw out", 2, "needs a running solver"),
    ("compress --type f64 --bound rel:-1 raw out", 2, "--bound"),
    ("compress --type f32 x.npy out", 1, "holds f64 values, not f32"),
    ("compress short.npy out", 1, "promises 15 values"),
    ("compress stub.npy out", 1, "cut short"),
    ("compress integers.npy out", 1, '"<i8"'),
    ("compress swapped.npy out", 1, '">f8"'),
    ("compress absent out", 1, "cannot open absent"),
    ("compress . out", 1, "cannot read ."),
    ("compress raw absent/out", 1, "absent/out"),
    ("compress out ./out", 2, "both the input and the output"),
    ("compress raw", 2, "output file"),
    ("decompress raw out", 1, "not a stream"),
    ("decompress short.tz out", 1, "cut short"),
    ("decompress altered.tz out", 1, "header that it keeps is damaged"),
])
def test_mistake_is_named_and_loses_nothing(tmp_path, arguments, status, words):
    field(15).tofile("raw")
    for name, kind in ("x", "f8"), ("integers", "i8"), ("swapped", ">f8"):
        np.save(name, field(15).astype(kind))
    npy, packed = (tmp_path / "x.npy").read_bytes(), tlc("compress", "x.npy", "-").stdout
    files = {"short.npy": npy[:-8], "stub.npy": npy[:40], "short.tz": packed[:-1],
             "altered.tz": packed.replace(b"(15,)", b"(14,)"), "out": b"precious"}
    for name, data in files.items():
        (tmp_path / name).write_bytes(data)
    before = set(tmp_path.iterdir())
    assert words in tlc(*arguments.split(), status=status).stderr.decode()
    assert (tmp_path / "out").read_bytes() == b"precious" and set(tmp_path.iterdir()) == before


def test_the_format_page_is_enough_to_decode():
    random = np.random.default_rng(1)
    holed = field(13, 37, 22) + 1e-5 * random.normal(size=(13, 37, 22))
    holed[5, 6, 7:11] = np.nan, np.inf, 0.0, -0.0
    steps = random.integers(0, 9, 5000).cumsum()
    cases = [
        (holed, "--type f64 --bound abs:1e-6"),
        (holed, "--type f64 --bound pwrel:1e-3"),
        (holed.astype("f4"), "--type f32"),
        (field(20, 32, 33), ""),
        (field(130, 110), ""),
        (np.pad(field(9, 12, 14), [(1, 0), (2, 2), (1, 1)]), "--type f64 --bound rel:1e-5"),
        (field(2, 9, 12, 40), "--type c128 --bound rel:1e-4 --shape 20x12x9x2"),
        (random.normal(size=17000).astype("f4"), "--type f32 --bound abs:0.1"),
        (steps.astype("i4"), ""),
        (steps * 48 + 2**46, ""),
        (np.tile(random.normal(size=101), 30)[:-7], "--type f64"),
        (np.zeros(100), ""),
        (holed, "--codec zlib"),
        (holed, "--codec none"),
    ]
    for values, options in cases:
        stream = tlc("compress", *options.split(), "-", "-", input=values.tobytes()).stdout
        same = codec_decoder.decode(stream) == tlc("decompress", "-", "-", input=stream).stdout
        assert same, options
    parts = {"ghosts", "cut", "components", "history", "patches", "escapes", "1 lanes", "32 lanes",
             "64 lanes", "128 lanes",
             *(f"{what} {number}" for what in ("box", "piece") for number in range(5))}
    assert set(+codec_decoder.met) == parts
