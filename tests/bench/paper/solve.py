"""One solve, launched again after each kill, on one rank and without mpirun."""
import json
import math
import os
import select
import subprocess
import tempfile
import time
from pathlib import Path

from cases import UNDISTURBED

# Any other file system would add its own time to the one that TLC_BANDWIDTH imitates.
IN_MEMORY = "/dev/shm"
LONGEST_LAUNCH = 3600
KILLED, LAUNCH_AGAIN = -9, 75

QUICK_START = {"OMPI_MCA_ess_singleton_isolated": "1", "OMPI_MCA_pml": "ob1",
               "OMPI_MCA_btl": "self", "OMPI_MCA_osc": "sm", "OMPI_MCA_plm": "isolated",
               "HWLOC_COMPONENTS": "-gl,-opencl,-pci,-linuxio",
               "HWLOC_PLUGINS_PATH": "/nonexistent"}


class Solve:
    def __init__(self, build, problem, scheme, **variables):
        self.scratch = tempfile.TemporaryDirectory(prefix="tlc-bench-", dir=IN_MEMORY)
        self.folder = Path(self.scratch.name)
        self.command = [build / (scheme.program or f"demo/{problem.method}"), *problem.arguments]
        self.variables = {name: value for name, value in os.environ.items()
                          if not name.startswith(("TLC_", "DEMO_", "LD_PRELOAD"))}
        self.variables.update(QUICK_START, TMPDIR=self.folder)
        if scheme is not UNDISTURBED and not scheme.program:
            self.variables.update(LD_PRELOAD=build / "libtlc.so",
                                  TLC_REGISTRATION=problem.registration)
        self.variables.update(scheme.variables, **variables)
        self.starts = []  # of the launches, in Unix seconds

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.scratch.cleanup()

    def launch(self, kill_at=math.inf, **variables):
        """Returns the exit status. `kill_at` is a time of time.monotonic()."""
        variables = {name: str(value) for name, value in {**self.variables, **variables}.items()}
        self.starts.append(time.time())
        with open(self.folder / "output", "a") as output, open(self.folder / "log", "a") as log:
            process = subprocess.Popen(self.command, cwd=self.folder, env=variables,
                                       stdin=subprocess.DEVNULL, stdout=output, stderr=log)
        # Popen.wait polls when it has a time-out, which would blur the moment of the end.
        with open(os.pidfd_open(process.pid)) as end:
            patience = max(kill_at - time.monotonic(), 0)
            if not select.select([end], [], [], min(patience, LONGEST_LAUNCH))[0]:
                process.kill()
                if patience > LONGEST_LAUNCH:
                    raise RuntimeError(f"{self.command} hung")
        if process.wait() not in (0, KILLED, LAUNCH_AGAIN):
            raise RuntimeError(f"{self.command} ended with status {process.returncode}:\n"
                               + (self.folder / "log").read_text())
        return process.returncode

    def events(self, name):
        path = self.folder / "tlc.ckpt/events.jsonl"
        lines = path.read_text().splitlines() if path.exists() else []
        return [event for event in map(json.loads, lines) if event["event"] == name]

    def outcome(self):
        """What the solver printed. The iterations are those of all launches."""
        lines = (self.folder / "output").read_text().splitlines()
        last = {words[0]: words[-1] for words in map(str.split, lines) if words}
        return {"iterations": sum(line.startswith("iteration ") for line in lines),
                "last_iteration": int(last["iterations"]),
                "true_residual": float(last["true_residual"]), "launches": len(self.starts),
                "set_aside": [event["reason"] for event in self.events("set_aside")]}


def count_iterations(build, problem):
    with Solve(build, problem, UNDISTURBED) as solve:
        solve.launch()
        return solve.outcome()["iterations"]
