"""Every form of `at`, `guess_at` and `boundary`, and what a wrong name is told."""
import re
import subprocess

import pytest

from harness import (Program, assert_refused, assert_resumed_exactly, assert_resumed_lossily,
                     marked_line, solver)

# x on both ranks. Stored losslessly, it takes more than half of that.
VECTOR_BYTES = 2 * 128 * 96 * 8
ALLOCATION = marked_line("places.c", "allocation")
BEFORE_RESIDUAL = marked_line("staged_cg.c", "before the residual")


def assert_x_is_found(job, program):
    job.fail(program, at=66, every=60)
    assert job.events("checkpoint")[-1]["stored_bytes"] < VECTOR_BYTES / 4
    assert_resumed_lossily(job.run(program), program, at_least=30)


@pytest.mark.parametrize("build, variant, at", [
    ("places", "static", "symbol:field"),
    ("places", "static", "pointer:solution"),
    ("places", "heap", "pointer:solution"),
    ("places", "moving", "pointer:solution"),
    ("places", "heap", "alloc:make_vectors#2"),
    ("places", "heap", f"alloc:{ALLOCATION}"),
    ("places", "heap", "changing"),
    ("places", "moving", "changing"),
    ("places_no_pie", "static", "symbol:field"),
    ("places_no_pie", "heap", f"alloc:{ALLOCATION}"),
    ("places_clang", "heap", "alloc:make_vectors#2"),
    ("places_clang", "heap", f"alloc:{ALLOCATION}"),
    ("fortran_header", "common", "symbol:/state/"),
    ("fortran_module", "module", "symbol:fields::fixed"),
    ("fortran_module", "pointer", "pointer:pointed_x"),
    pytest.param("fortran_f08", "allocatable", "pointer:__fields_MOD_allocated_x",
                 marks=pytest.mark.mpich),
])
def test_at(job, build, variant, at):
    job.register_vector("continue", at)
    assert_x_is_found(job, solver(build, variant))


def test_at_a_return_address_in_a_stripped_program(job):
    original, stripped = solver("places").path, job.folder / "stripped"
    subprocess.run(["strip", "-o", stripped, original], check=True)
    code = subprocess.run(["objdump", "--disassemble=make_vectors", "--no-show-raw-insn", original],
                          check=True, capture_output=True, text=True).stdout
    returns = re.findall(r"call.*<calloc@.*\n\s*([0-9a-f]+):", code)
    job.register_vector("continue", f"alloc:stripped+0x{returns[-1]}")
    assert_x_is_found(job, Program(stripped, ("heap",)))


@pytest.mark.parametrize("kind, value_bytes", [("f32", 4), ("c64", 8), ("c128", 16)])
def test_type(job, kind, value_bytes):
    program = solver(f"typed_{kind}")
    job.register_vector("continue", "pointer:solution", type=kind, shape="128x96")
    job.fail(program, at=56, every=50)
    assert job.events("checkpoint")[-1]["stored_bytes"] < VECTOR_BYTES / 8 * value_bytes / 4
    assert_resumed_lossily(job.run(program), program, at_least=25, tolerance=2e-5)


@pytest.mark.parametrize("build, guess_at", [
    ("staged_cg", "function:form_residual"),
    ("staged_cg", f"line:{BEFORE_RESIDUAL}"),
    pytest.param("staged_cg", "mpi:MPI_Wtime#2", marks=pytest.mark.mpich),
    ("staged_cg_clang", "function:form_residual"),
    ("staged_cg_clang", f"line:{BEFORE_RESIDUAL}"),
])
def test_guess_at(job, build, guess_at):
    program = solver(build)
    job.register_vector("restart", "pointer:x", guess_at=guess_at)
    job.fail(program, at=106, every=100)
    run = job.run(program)
    assert_resumed_lossily(run, program, at_least=40)
    assert run.value("true_residual") > 1e-9


@pytest.mark.parametrize("boundary, passes_an_iteration", [
    (None, 5), ("function:measure", 1), (f"line:{marked_line('two_rates.c', 'once')}", 1),
    ("mpi:MPI_Allgather#1", 1)])
def test_boundary(job, boundary, passes_an_iteration):
    program = solver("two_rates")
    if boundary:
        job.register(f"[solver]\nboundary = {boundary}\n")
    killed = job.fail(program, at=210, every=200)
    assert len(killed.progress) == pytest.approx(210 / passes_an_iteration, abs=3)
    assert_resumed_exactly(job.run(program), program, at_least=200 // passes_an_iteration)


@pytest.mark.parametrize("at, guess_at, line, nearest", [
    ("symbol:feild", None, 4, "field"),
    ("pointer:soluton", None, 4, "solution"),
    ("alloc:make_vector#1", None, 4, "make_vectors"),
    ("alloc:place.c:12", None, 4, "places.c"),
    ("pointer:solution", "function:relaxx", 3, "relax"),
    ("pointer:solution", "mpi:MPI_Wtim#1", 3, "MPI_Wtime"),
])
def test_a_name_that_matches_nothing_lists_the_nearest(job, at, guess_at, line, nearest):
    job.register_vector("restart" if guess_at else "continue", at, guess_at=guess_at)
    run = job.run(solver("places", "heap"))
    assert_refused(run, f"tlc.ini:{line}:")
    assert re.search(rf"\b{re.escape(nearest)}\b", run.stderr)
    assert not run.progress


def test_a_bad_registration_loses_nothing(job):
    program = solver("places", "heap")
    job.register_vector("continue", "pointer:solution")
    job.fail(program, at=66, every=60)
    stored = job.stored()
    job.register_vector("continue", "pointer:solution", type="f128")
    assert_refused(job.run(program), "tlc.ini:5:", "f128", "f64")
    job.register_vector("restart", "pointer:solution")
    assert_refused(job.run(program), "tlc.ini", "guess_at")
    job.register_vector("continue", "pointer:soluton")
    assert_refused(job.run(program), "tlc.ini:4:")
    assert stored and job.stored() == stored
    job.register_vector("continue", "pointer:solution")
    assert_resumed_lossily(job.run(program), program, at_least=30)
