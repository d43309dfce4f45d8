"""Real solvers on several hosts, to which nothing is passed on but what the launcher sends."""
import sys

import pytest

from harness import (BUILD, EXIT_BAD_SETTING, IS_MPICH, LIBRARY, MPIEXEC, assert_refused,
                     assert_resumed_exactly, demo)
from hosts import Hosts
from storage import files

open_mpi_only = pytest.mark.skipif(IS_MPICH, reason="these are options of Open MPI's mpirun")


@pytest.fixture
def hosts(job):
    hosts = Hosts(job, 5)
    try:
        hosts.create()
        yield hosts
    finally:
        job.close()
        hosts.close()


def on(numbers):
    return [f"host{number}" for number in numbers]


@pytest.mark.mpich
def test_the_plain_command_protects_remote_ranks(job, hosts):
    """Not even the launcher's own host has a rank, and the library is found by a search path."""
    cg = demo("cg", "--size", 20, ranks=2)
    job.variables.update(LD_PRELOAD=LIBRARY.name, LD_LIBRARY_PATH=BUILD)
    killed = job.run(hosts.command(cg, on("12")), TLC_INTERVAL="20it", TLC_FAIL="25it")
    # When a remote rank dies, MPICH's launcher now and then fails too, with status 255.
    assert killed.status != 0 and "true_residual" not in killed.stdout
    assert_resumed_exactly(job.run(hosts.command(cg, on("21"))), cg, at_least=20)


@open_mpi_only
@pytest.mark.parametrize("options, variables", [
    (["-x", "MINE=a"], {}),
    (["--mca", "mca_base_env_list", "MINE=a"], {}),
    ([], {"OMPI_MCA_mca_base_env_list": "MINE", "MINE": "a"}),
    (["--tune", "tune.conf"], {}),
])
def test_the_users_own_forwarding_still_works(job, hosts, options, variables):
    (job.folder / "tune.conf").write_text("-x MINE=a\n")
    command = hosts.command(demo("cg", ranks=1), on("1"), *options)
    command[command.index("-n") + 2:] = ["printenv", "MINE", "TLC_DIR", "LD_PRELOAD"]
    run = job.run(command, TLC_DIR="a b;c", **variables)
    assert run.results == ["a", "a b;c", str(LIBRARY.resolve())] and not run.messages


@pytest.mark.parametrize("level, lost, after, iteration, source", [
    ("partner", "1", "0423", 30, "other nodes"),
    ("rs", "13", "4202", 30, "Reed-Solomon parity"),
    ("rs", "123", "0123", 20, "the shared level"),
])
def test_lost_nodes(job, hosts, level, lost, after, iteration, source):
    cg = demo("cg", "--size", 32, ranks=4)
    job.variables.update(TLC_LEVELS=f"{level}:1,shared:2", TLC_LOCAL_DIR=hosts.local)
    job.fail(hosts.command(cg, on("0123")), at=37, every=10)
    saved = [event["iteration"] for event in job.events("checkpoint")]
    assert len(saved) == 3
    for rank in range(4):
        assert {path.suffix for path in files(hosts.disk(f"host{rank}"), "*.part.*")} == {
            f".{rank}"}
    hosts.wipe(*on(lost))
    run = job.run(hosts.command(cg, on(after)))
    assert_resumed_exactly(run, cg, at_least=iteration - 5)
    assert run.resumed_from == saved[iteration // 10 - 1] and run.said(f"came from {source}")
    assert not any(files(hosts.disk(name)) for name in on(after))


def test_a_directory_that_the_hosts_do_not_share_is_refused(job, hosts):
    run = job.run(hosts.command(demo("cg"), on("01")), TLC_DIR=hosts.local)
    assert_refused(run, "TLC_DIR", "all nodes share")


WILDCARD_RECEIVER = """
from mpi4py import MPI
import time
for _ in range(6000):
    if MPI.COMM_WORLD.iprobe():
        print("got a message", flush=True)
    time.sleep(0.01)
"""


@pytest.mark.mpich
def test_a_job_with_only_some_ranks_preloaded_stops_and_says_what_to_add(job):
    """The launches wait side by side. The bare rank is at a collective, or takes any message."""
    cg = demo("cg", "--size", 8).command[3:]
    bare = ["env", "-u", "LD_PRELOAD"]
    mixes = [(cg, bare + cg)]
    if not IS_MPICH:
        mixes += [(bare + [sys.executable, "-c", WILDCARD_RECEIVER], cg)]
    launches = [job.start(["nice", MPIEXEC, "-n", 1, *first, ":", "-n", 1, *second])
                for first, second in mixes]
    for launch in launches:
        run = launch.wait()
        # MPICH's launcher may report the rank that it has ended, in place of the one that left.
        assert run.status != 0 if IS_MPICH else run.status == EXIT_BAD_SETTING
        assert len(run.errors) == 1 and run.said("-x LD_PRELOAD")
        assert "got a message" not in run.stdout and not run.progress
