"""Sharing a process with other tools, allocators, threads and loaders."""
import ctypes.util
import os
import re

import pytest

from harness import (BUILD, IS_MPICH, LIBRARY, assert_refused, assert_resumed_exactly,
                     assert_resumed_lossily, assert_resumes_or_declines, assert_undisturbed, built,
                     reference, solver)

pytestmark = pytest.mark.mpich


@pytest.mark.parametrize("binding", ["header", "module", "f08"])
def test_each_fortran_call_is_seen_once(job, binding):
    program = solver(f"fortran_{binding}")
    assert len(job.fail(program, at=66, every=60).progress) in (65, 66)
    assert_resumed_exactly(job.run(program), program, at_least=60)


@pytest.mark.skipif(not IS_MPICH, reason="Open MPI 4 has no large-count calls")
def test_a_large_count_call_is_seen(job):
    program = solver("collectives", "large-count")
    assert len(job.fail(program, at=66, every=60).progress) in (65, 66)
    assert_resumed_exactly(job.run(program), program, at_least=60)


def counted(run):
    return re.findall(r"counter: (\d+) calls", run.stderr)


@pytest.mark.parametrize("tool_first", [True, False])
def test_a_second_pmpi_tool_sees_every_call_and_so_does_the_library(job, tool_first):
    program, tool = solver("plain"), built("tests/solvers/libcall_counter.so")
    alone = job.run(program, LD_PRELOAD=tool)
    job.variables["LD_PRELOAD"] = f"{tool}:{LIBRARY}" if tool_first else f"{LIBRARY}:{tool}"
    together = job.run(program, TLC_INTERVAL="60it")
    assert_undisturbed(together, program)
    assert len(counted(alone)) == 2 and counted(together) == counted(alone)
    assert len(job.fail(program, at=66, every=60).progress) in (65, 66)
    assert_resumed_exactly(job.run(program), program, at_least=60)


@pytest.mark.parametrize("module", ["plain_module", "containers_module"])
def test_mpi_loaded_with_local_scope(job, module):
    program = solver("module_host", built(f"tests/solvers/lib{module}.so"))
    assert_resumes_or_declines(job, program)


@pytest.mark.parametrize("allocator_first", [True, False])
@pytest.mark.parametrize("name", ["jemalloc", "tcmalloc_minimal"])
def test_another_allocator(job, name, allocator_first):
    allocator = ctypes.util.find_library(name)
    assert allocator, f"lib{name} is not installed: see packages.txt"
    order = (allocator, LIBRARY) if allocator_first else (LIBRARY, allocator)
    job.variables["LD_PRELOAD"] = "{}:{}".format(*order)
    assert_resumes_or_declines(job, solver("containers"))


def test_children_leave_the_checkpoints_alone(job):
    program = solver("forking")
    killed = job.fail(program, at=130, every=100)
    assert not killed.warnings
    assert len(job.events("launch")) == 1 and not job.events("finish")
    assert_resumed_exactly(job.run(program), program, at_least=100)


def test_a_checkpoint_at_every_iteration_with_a_slow_rank_and_messages_pending(job):
    program = solver("in_flight", "slow", ranks=2 if IS_MPICH else 3)
    job.fail(program, at=60, every=1)
    assert_resumed_exactly(job.run(program, TLC_INTERVAL="1it"), program, at_least=0, allowance=18)


@pytest.mark.parametrize("build", ["openmp", "openmp_clang"])
def test_sums_that_differ_in_their_last_bits_pass_the_witness(job, build):
    program = solver(build)
    job.variables["OMP_WAIT_POLICY"] = "passive"
    job.fail(program, at=56, every=50)
    job.fail(program, at=106, every=50)
    run = job.run(program)
    assert_resumed_lossily(run, program, at_least=85)
    assert run.resumed_from == 100 and not job.events("set_aside")
    assert run.value("checksum") == pytest.approx(reference(program).value("checksum"))


OTHER_BUILD = os.environ.get("E2E_OTHER_BUILD")


@pytest.mark.skipif(not OTHER_BUILD, reason="E2E_OTHER_BUILD names no build for another MPI")
@pytest.mark.parametrize("foreign", ["library", "program"])
def test_the_build_for_the_other_mpi_says_so(job, foreign):
    program_build, library_build = (BUILD, OTHER_BUILD)[::1 if foreign == "library" else -1]
    with open(f"{program_build}/mpiexec.path") as file:
        command = [file.read().strip(), "-n", 2, f"{program_build}/tests/solvers/plain"]
    run = job.run(command, LD_PRELOAD=f"{library_build}/libtlc.so")
    assert_refused(run, "MPICH", "Open MPI")
