"""Where things were built, and the programs that tests launch."""
import os
import subprocess
from dataclasses import dataclass
from pathlib import Path

import pytest

SOURCE = Path(__file__).resolve().parents[3]
BUILD = Path(os.environ.get("E2E_BUILD", SOURCE / "build")).resolve()
LIBRARY = BUILD / "libtlc.so"
TLC = BUILD / "tlc"
MPIEXEC = (BUILD / "mpiexec.path").read_text().strip()
IS_MPICH = b"HYDRA" in subprocess.run([MPIEXEC, "--version"], capture_output=True).stdout


@dataclass(frozen=True)
class Program:
    path: Path
    arguments: tuple = ()
    ranks: int = 2

    @property
    def command(self):
        return [MPIEXEC, "-n", str(self.ranks), str(self.path), *map(str, self.arguments)]


def built(relative_path):
    """A file of the build. One that needs an optional tool skips the test, except in CI."""
    path = BUILD / relative_path
    if not path.exists():
        missing = pytest.fail if os.environ.get("E2E_NO_SKIP") else pytest.skip
        missing(f"{relative_path} was not built")
    return path


def demo(name, *arguments, ranks=2):
    """A program of demo/, printing its progress. NAME_stripped is the -O3 build."""
    return Program(built(f"demo/{name}"), ("--progress", *arguments), ranks)


def demo_registration(name):
    return SOURCE / "demo" / f"{name}.ini"


def solver(name, *arguments, ranks=2):
    """A program of tests/solvers/."""
    return Program(built(f"tests/solvers/{name}"), arguments, ranks)


def marked_line(file, mark):
    """FILE:LINE of the comment `mark: MARK` in a test solver's source."""
    lines = (SOURCE / "tests/solvers" / file).read_text().splitlines()
    (number,) = (i for i, line in enumerate(lines, 1) if f"mark: {mark} " in line)
    return f"{file}:{number}"
