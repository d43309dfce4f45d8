"""Launches that share a working folder, as a job and its relaunches do."""
import atexit
import functools
import json
import re
import shutil
import tempfile
from pathlib import Path

from .build import LIBRARY, Program
from .process import Launch, environment

EXIT_LAUNCH_AGAIN = 75
EXIT_BAD_SETTING = 78

# As a shell reports it, as Python does, and as MPICH's launcher does.
KILLED_STATUSES = (137, -9, 9)


class Job:
    def __init__(self, root):
        self.folder = root / "work"
        self.scratch = root / "tmp"
        self.folder.mkdir()
        self.scratch.mkdir()
        self.directory = self.folder / "tlc.ckpt"  # the default TLC_DIR
        self.variables = {"LD_PRELOAD": LIBRARY}  # of every launch; tests may add to it
        self.launches = []

    def close(self):
        for launch in self.launches:
            if launch.running:
                launch.kill()

    def register(self, text):
        """Writes tlc.ini, which launches then find by default."""
        path = self.folder / "tlc.ini"
        path.write_text(text)
        return path

    def register_vector(self, resume, at, guess_at=None, boundary=None, **keys):
        """The same for one vector, x. Further keywords are its keys."""
        sections = {"solver": {"resume": resume, "guess_at": guess_at, "boundary": boundary},
                    "vector x": {"at": at, **keys}}
        return self.register("".join(
            f"[{name}]\n" + "".join(f"{key} = {value}\n" for key, value in section.items() if value)
            for name, section in sections.items()))

    def start(self, program, **variables):
        """Starts a Program, or any command given as a list.

        With checkpoints at set iterations, writes block unless the test says how they go. A slow
        disk would otherwise put some off, or let the solve end first.
        """
        command = program.command if isinstance(program, Program) else program
        variables = environment(self.scratch, **{**self.variables, **variables})
        is_counted = re.search(r"\dit\b", f"{variables.get('TLC_INTERVAL')} {command}")
        if is_counted and "TLC_BANDWIDTH" not in variables:
            variables.setdefault("TLC_WRITE", "blocking")
        if str(LIBRARY) in variables.get("LD_PRELOAD", ""):
            assert LIBRARY.exists(), "the loader would ignore a preload that is not built"
        self.launches.append(Launch(command, self.folder, variables))
        return self.launches[-1]

    def run(self, program, **variables):
        return self.start(program, **variables).wait()

    def fail(self, program, at, every=10, **variables):
        """Saves every so many iterations, until TLC_FAIL kills a rank at iteration `at`."""
        run = self.run(program, **{"TLC_INTERVAL": f"{every}it", "TLC_FAIL": f"{at}it",
                                   **variables})
        assert run.status in KILLED_STATUSES, "the launch was to die of SIGKILL"
        return run

    def crash(self, program, at, every=10, **variables):
        """As fail(), but a test solver kills itself, at iteration `at` by its own count."""
        run = self.run(program, **{"TLC_INTERVAL": f"{every}it", "SOLVER_DIE_AT": at, **variables})
        assert run.status in KILLED_STATUSES, "the launch was to die of SIGKILL"
        return run

    def run_until_done(self, program, **variables):
        """Relaunches for as long as a guard asks for it, and returns every run."""
        runs = [self.run(program, **variables)]
        while runs[-1].status == EXIT_LAUNCH_AGAIN:
            assert len(runs) < 5, "the guards never let the job finish"
            runs.append(self.run(program, **variables))
        return runs

    def start_slowly(self, program, pause_ms=20, **variables):
        """With a pause in each iteration, which leaves the test time to interfere."""
        return self.start(program, DEMO_PAUSE_MS=pause_ms, SOLVER_PAUSE_MS=pause_ms, **variables)

    def kill(self, program, every=10, checkpoints=1, pause_ms=20, **variables):
        """SIGKILL from outside for mpirun and all ranks, once more checkpoints are complete."""
        wanted = len(self.events("checkpoint")) + checkpoints
        launch = self.start_slowly(program, pause_ms, **{
            "TLC_INTERVAL": f"{every}it", "TLC_WRITE": "background", **variables})
        launch.wait_until(lambda: len(self.events("checkpoint")) >= wanted, "a checkpoint")
        run = launch.kill()
        assert run.status in KILLED_STATUSES, "the launch ended before it could be killed"
        return run

    def events(self, name=None):
        path = self.directory / "events.jsonl"
        whole_lines = path.read_text().split("\n")[:-1] if path.exists() else []
        return [event for event in map(json.loads, whole_lines) if name in (None, event["event"])]

    def stored(self):
        """The contents of each file in the problems' subfolders that holds anything, by path."""
        return {path: path.read_bytes() for path in sorted(self.directory.glob("*/**/*"))
                if path.is_file() and path.stat().st_size > 0}


@functools.lru_cache(maxsize=None)
def reference(program, **variables):
    """The undisturbed run, without the preload. Files that it wrote stay in its `folder`."""
    root = Path(tempfile.mkdtemp(prefix="e2e-reference-"))
    atexit.register(shutil.rmtree, root)
    run = Job(root).run(program, LD_PRELOAD=None, **variables)
    assert run.status == 0
    return run
