"""One rank with no launcher, so that its processor time and memory are its own."""
import json
import os
import subprocess
import tempfile
import time
from pathlib import Path

TIMEOUT = 600
PAGE = os.sysconf("SC_PAGE_SIZE")
MIB = 1 << 20

SINGLETON = {
    "OMPI_MCA_ess_singleton_isolated": "1",
    "OMPI_MCA_pml": "ob1",
    "OMPI_MCA_btl": "self",
    "OMPI_MCA_osc": "pt2pt",
    "HWLOC_COMPONENTS": "-gl,-opencl,-pci,-linuxio",
    "HWLOC_PLUGINS_PATH": "/nonexistent",
    "OPENBLAS_NUM_THREADS": "1",
}


class Rank:
    """Starts `command` in `folder`. A `core` confines it; `variables` go into its environment."""

    def __init__(self, command, folder, core=None, **variables):
        inherited = {name: value for name, value in os.environ.items()
                     if not name.startswith("TLC_") and name != "LD_PRELOAD"}
        self.command = [str(word) for word in command]
        self.folder = Path(folder)
        self.log = tempfile.TemporaryFile("w+")
        self.resident = []
        self.process = subprocess.Popen(
            self.command, cwd=folder, stdin=subprocess.DEVNULL, stdout=self.log, stderr=self.log,
            env={**inherited, **SINGLETON, "TMPDIR": str(folder),
                 **{name: str(value) for name, value in variables.items()}},
            preexec_fn=None if core is None else lambda: os.sched_setaffinity(0, {core}))

    def wait(self, expect):
        """Samples the resident memory until the end. The output must hold the text `expect`."""
        deadline = time.monotonic() + TIMEOUT
        while not (ended := os.wait4(self.process.pid, os.WNOHANG))[0]:
            if time.monotonic() > deadline:
                self.process.kill()
            pages = Path(f"/proc/{self.process.pid}/statm").read_text().split()[1]
            self.resident.append(int(pages) * PAGE)
            time.sleep(0.02)
        _, self.process.returncode, usage = ended
        self.seconds = usage.ru_utime + usage.ru_stime
        self.peak = usage.ru_maxrss * 1024
        with self.log:
            self.log.seek(0)
            self.output = self.log.read()
        if expect not in self.output:
            raise SystemExit(f"{' '.join(self.command)} did not print '{expect}':\n{self.output}")
        return self

    @property
    def results(self):
        return [line for line in self.output.splitlines() if not line.startswith("tlc: ")]

    def events(self, name):
        lines = (self.folder / "tlc.ckpt/events.jsonl").read_text().splitlines()
        return [event for event in map(json.loads, lines) if event["event"] == name]
