"""A process that is no MPI rank does not notice the preload."""
import sys

import pytest

from harness import LIBRARY, MPIEXEC, built

COMMANDS = {
    "sh": ["sh", "-c", "echo one | cat; echo two >&2; exit 3"],
    "ls": ["ls", "/", "/absent"],
    "python": [sys.executable, "-c", "import json, threading; print(json.dumps([1]))"],
    "mpirun": [MPIEXEC, "-n", "1", "echo", "no rank"],
}


@pytest.mark.mpich
@pytest.mark.parametrize("bind_now", [None, 1])
@pytest.mark.parametrize("name", COMMANDS)
def test_it_is_silent_and_writes_nothing(job, name, bind_now):
    plain = job.run(COMMANDS[name], LD_PRELOAD=None)
    run = job.run(COMMANDS[name], LD_BIND_NOW=bind_now, TLC_LOG="debug", TLC_KEEP="nonsense")
    assert (run.status, run.stdout, run.stderr) == (plain.status, plain.stdout, plain.stderr)
    assert not list(job.folder.iterdir())


@pytest.mark.parametrize("command", [
    ["cat", "/proc/self/maps"], [sys.executable, "-c", "print(open('/proc/self/maps').read())"]])
def test_it_loads_no_mpi_and_no_second_unwinder(job, command):
    maps = job.run(command).stdout
    assert str(LIBRARY.resolve()) in maps
    assert "/libmpi" not in maps and "/libunwind" not in maps


def test_exceptions_run_destructors_in_a_dlopened_library(job):
    run = job.run([built("tests/solvers/module_host"), built("tests/solvers/libthrowing.so")])
    assert (run.status, run.stdout, run.stderr) == (0, "destructors 5\n", "")
