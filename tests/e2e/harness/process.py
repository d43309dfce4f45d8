"""One launch: its environment, its processes, and what it printed."""
import contextlib
import os
import re
import shlex
import subprocess
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

import psutil

TIMEOUT = float(os.environ.get("E2E_TIMEOUT", 60))

QUICK_OPEN_MPI = {
    "OMPI_ALLOW_RUN_AS_ROOT": "1",
    "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1",
    "OMPI_MCA_rmaps_base_oversubscribe": "1",
    "OMPI_MCA_mpi_yield_when_idle": "1",
    "OMPI_MCA_hwloc_base_binding_policy": "none",
    "OMPI_MCA_odls_base_sigkill_timeout": "0",
    "OMPI_MCA_plm": "isolated",
    "OMPI_MCA_pml": "ob1",
    "OMPI_MCA_btl": "self,vader",
    "OMPI_MCA_osc": "sm,pt2pt",
    "OMPI_MCA_btl_vader_single_copy_mechanism": "none",
    "HWLOC_COMPONENTS": "-gl,-opencl,-pci,-linuxio",
    "HWLOC_PLUGINS_PATH": "/nonexistent",
}

# Our own solvers' lines, PETSc's -ksp_monitor and its -ts_monitor.
PROGRESS = re.compile(r"iteration (\d+) |\s*(\d+) (?:KSP Residual|TS dt) ")


def environment(scratch, **variables):
    """For quick launches that leave their litter in `scratch`. None unsets a variable."""
    inherited = {name: value for name, value in os.environ.items()
                 if not name.startswith("TLC_") and name != "LD_PRELOAD"}
    merged = {**inherited, **QUICK_OPEN_MPI, "TMPDIR": scratch, "OPENBLAS_NUM_THREADS": 1,
              "OMPI_MCA_btl_vader_backing_directory": scratch, **variables}
    return {name: str(value) for name, value in merged.items() if value is not None}


def is_alive(process):
    """Whether any thread of it is left, which could still hold a file or a lock."""
    with contextlib.suppress(psutil.NoSuchProcess):
        return process.is_running() and (process.status() != psutil.STATUS_ZOMBIE
                                         or process.num_threads() > 1)
    return False


@dataclass(repr=False)
class Run:
    """A launch that has ended."""
    status: int
    stdout: str
    stderr: str
    folder: Path

    def __repr__(self):
        return f"<run with status {self.status}>"

    @property
    def progress(self):
        """The solver's line for each iteration that it really did."""
        return [line for line in self.stdout.splitlines() if PROGRESS.match(line)]

    @property
    def results(self):
        """Its other lines."""
        return [line for line in self.stdout.splitlines() if not PROGRESS.match(line)]

    def value(self, name):
        """The number on the result line `NAME NUMBER`."""
        values = [line.split()[1] for line in self.results if line.startswith(name + " ")]
        assert len(values) == 1, f"expected one line that gives {name}"
        return float(values[0])

    @property
    def messages(self):
        return [line for line in self.stderr.splitlines() if line.startswith("tlc: ")]

    @property
    def warnings(self):
        return [line for line in self.messages if line.startswith("tlc: warning: ")]

    @property
    def errors(self):
        return [line for line in self.messages if line.startswith("tlc: error: ")]

    def said(self, text):
        return any(text in line for line in self.messages)

    @property
    def resumed_from(self):
        """The iteration that the library announced, or None."""
        match = re.search(r"^tlc: resumed from iteration (\d+)", self.stderr, re.MULTILINE)
        return int(match[1]) if match else None


class Launch:
    """A command under way, in a session of its own."""

    def __init__(self, command, folder, variables):
        self.command = [str(word) for word in command]
        self.folder = folder
        self.variables = variables
        self.outputs = [tempfile.TemporaryFile(), tempfile.TemporaryFile()]
        self.process = subprocess.Popen(
            self.command, cwd=folder, env=variables, stdin=subprocess.DEVNULL,
            stdout=self.outputs[0], stderr=self.outputs[1], start_new_session=True)

    @property
    def running(self):
        return self.process.poll() is None

    def descendants(self):
        with contextlib.suppress(psutil.NoSuchProcess):
            if self.running:
                return psutil.Process(self.process.pid).children(recursive=True)
        return []

    def ranks(self):
        """The psutil.Process of each rank, in order."""
        found = {}
        for process in self.descendants():
            with contextlib.suppress(psutil.Error):
                variables = process.environ()
                rank = variables.get("OMPI_COMM_WORLD_RANK", variables.get("PMI_RANK"))
                if rank is not None:
                    found.setdefault(int(rank), process)
        return [found[rank] for rank in sorted(found)]

    def printed(self, stream=0):
        """Standard output so far, or standard error for stream 1."""
        descriptor = self.outputs[stream].fileno()
        return os.pread(descriptor, os.fstat(descriptor).st_size, 0).decode(errors="replace")

    def wait_until(self, condition, what, timeout=TIMEOUT):
        """Fails the test if the launch ends first."""
        deadline = time.monotonic() + timeout
        while not condition():
            if not self.running or time.monotonic() > deadline:
                self.kill()
                raise AssertionError(f"the launch never came to {what}")
            time.sleep(0.005)

    def kill(self):
        """SIGKILL for the launcher and everything under it."""
        victims = self.descendants()
        self.process.kill()
        for victim in victims:
            with contextlib.suppress(psutil.NoSuchProcess):
                victim.kill()
        self.process.wait()
        while any(map(is_alive, victims)):
            time.sleep(0.002)
        return self._ended()

    def wait(self, timeout=TIMEOUT):
        try:
            self.process.wait(timeout)
        except subprocess.TimeoutExpired:
            self.kill()
            raise AssertionError(f"the launch hung for {timeout:g} s") from None
        return self._ended()

    def _ended(self):
        run = Run(self.process.returncode, self.printed(0), self.printed(1), self.folder)
        # pytest shows this transcript when the test fails.
        settings = [f"{name}={value[:200]}" for name, value in self.variables.items()
                    if name.startswith("TLC_") or name == "LD_PRELOAD"]
        print("$", shlex.join(settings + self.command))
        lines = run.stdout.splitlines()
        if len(lines) > 16:
            lines[8:-8] = [f"[{len(lines) - 16} more lines]"]
        print(*lines, run.stderr[:6000] + f"[status {run.status}]\n", sep="\n")
        return run
