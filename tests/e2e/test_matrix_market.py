"""The demos on matrices from files."""
import numpy as np
import pytest

from harness import assert_resumed_lossily, demo, demo_registration, reference

HEADER = "%%MatrixMarket matrix coordinate real general\n"


def write_matrix(path, matrix, symmetry):
    stored = {"general": matrix, "symmetric": np.tril(matrix)}[symmetry]
    entries = [f"{i + 1} {j + 1} {stored[i, j]:.17g}" for i, j in zip(*stored.nonzero())]
    path.write_text("\r\n".join([HEADER.replace("general\n", symmetry), "% " + "long " * 400, "",
                                 f"{len(matrix)} {len(matrix)} {len(entries)}", *entries]))
    return path


def write_vector(path, values):
    path.write_text(f"%%MatrixMarket matrix array real general\n{len(values)} 1\n"
                    + "".join(f" {value:.17g}\n" for value in values))
    return path


@pytest.mark.parametrize("method, symmetry, ranks", [
    ("cg", "symmetric", 3), ("gmres", "general", 2), ("bicgstab", "general", 1)])
def test_the_solution_is_that_of_a_direct_solver(tmp_path, method, symmetry, ranks):
    random = np.random.default_rng(1)
    matrix = random.normal(size=(40, 40)) * (random.random((40, 40)) < 0.1) + 9 * np.eye(40)
    matrix += matrix.T * (symmetry == "symmetric")
    b = random.normal(size=40)
    run = reference(demo(method, "--matrix", write_matrix(tmp_path / "a", matrix, symmetry),
                         "--vector", write_vector(tmp_path / "b", b), ranks=ranks))
    assert run.value("solution_norm") == pytest.approx(np.linalg.norm(np.linalg.solve(matrix, b)))


@pytest.mark.parametrize("text, reason", [
    ("2 2 1\n", "a:1: it does not begin"),
    (HEADER.replace("real", "complex"), "must be real"),
    (HEADER + "2 3 0\n", "must be square"),
    (HEADER + "2 2 2\n1 1 1\n", "ends before"),
    (HEADER + "2 2 1\n1 1 1\n2 2 1\n", "a:4: there are more entries"),
    (HEADER + "2 2 1\n3 1 1\n", "a:3: the entry lies outside"),
    (HEADER + "2 2 1\n1 1 1,5\n", "not an entry")], ids=range(7))
def test_a_bad_file_is_refused(job, text, reason):
    (job.folder / "a").write_text(text)
    run = job.run(demo("cg", "--matrix", "a", ranks=1).command[3:], LD_PRELOAD=None,
                  OMPI_MCA_ess_singleton_isolated=1)
    assert run.status == 2 and reason in run.stderr


def test_gmres_resumes_on_a_saddle_point_where_every_other_step_is_nothing(job):
    side = 20
    difference = np.eye(side, side + 1, 1) - np.eye(side, side + 1)
    b = np.hstack([np.kron(difference, np.eye(side)), np.kron(np.eye(side), difference)])
    matrix = np.block([[np.eye(b.shape[1]), b.T], [b, np.zeros((len(b), len(b)))]])
    source = np.concatenate([np.zeros(b.shape[1]), np.linspace(1, 2, len(b))])
    program = demo("gmres", "--eager",
                   "--matrix", write_matrix(job.folder / "a", matrix, "symmetric"),
                   "--vector", write_vector(job.folder / "b", source), ranks=1)
    job.variables["TLC_REGISTRATION"] = demo_registration("gmres")
    half = len(reference(program).progress) // 2
    killed = job.fail(program, at=half + 3, every=21)
    assert not killed.warnings
    sizes = [event["stored_bytes"] for event in job.events("checkpoint")]
    assert max(sizes) - min(sizes) < source.nbytes / 4
    assert_resumed_lossily(job.run(program), program, at_least=half / 2, tolerance=1e-7)
