"""For tests of the store: launches of tests/store/driver.c, and the files that they leave."""
import re
import shutil

from harness import LIBRARY, Program, built


def driver(*steps, ranks=2):
    return Program(built("tests/store/store_driver"), steps, ranks)


def start(job, *steps, ranks=2, **variables):
    preload = faults_library() if "FAULT" in variables else None
    return job.start(driver(*steps, ranks=ranks), LD_PRELOAD=preload, **variables)


def drive(job, *steps, **variables):
    """The driver checks every byte that it reads back, and exits with 3 if one is wrong."""
    run = start(job, *steps, **variables).wait()
    assert (run.status == 0) != ("die" in steps) and "driver:" not in run.stderr
    return run


def pause(job, *steps, **variables):
    """A launch that has come to its step await:go, and stays there until go(job)."""
    launch = start(job, *steps, **variables)
    launch.wait_until(lambda: "awaiting" in launch.printed(), "its pause")
    return launch


def go(job):
    (job.folder / "go").touch()


def numbers(run, word):
    """The first number of each line that starts with the word."""
    return [int(line.split()[1]) for line in run.results if line.startswith(word + " ")]


def seconds(run, word):
    return [float(line.split()[-1]) for line in run.results if line.startswith(word + " ")]


def problems(job):
    return sorted(path for path in job.directory.glob("*") if path.is_dir())


def files(folder, pattern="*"):
    """Of checkpoints, in any problem under the folder."""
    return sorted(path for path in folder.glob(f"**/{pattern}")
                  if re.match(r"\d+-[0-9a-f]{16}\.", path.name))


def sequences(folder, pattern="*"):
    return sorted({int(path.name.split("-")[0]) for path in files(folder, pattern)})


def flip_bit(path, offset):
    data = bytearray(path.read_bytes())
    data[offset] ^= 0x10
    path.write_bytes(data)


# What can happen to a file.
DAMAGE = {
    "missing": lambda path: path.unlink(),
    "empty": lambda path: path.write_bytes(b""),
    "cut short": lambda path: path.write_bytes(path.read_bytes()[:-1]),
    "bit in header": lambda path: flip_bit(path, 60),
    "bit in data": lambda path: flip_bit(path, -5),
}


def on_nodes(job, nodes, levels):
    """Variables for one rank per character of `nodes`, which names its make-believe node."""
    return {"ranks": len(nodes), "FAKE_NODES": nodes, "TLC_LEVELS": levels,
            "TLC_LOCAL_DIR": job.folder / "local"}


def node_folder(job, node):
    return job.folder / "local" / f"node{int(str(node), 36)}"


def lose_nodes(job, nodes):
    for node in nodes:
        shutil.rmtree(node_folder(job, node))


def faults_library():
    return built("tests/store/libstore_faults.so")


def preload_with_faults():
    """For all launches of a solver, since its libraries are part of what names a problem."""
    return f"{LIBRARY}:{faults_library()}"


def faults(fault, **details):
    """Variables for tests/store/faults.c: faults("eio", rank=1, at=3)."""
    return {"FAULT": fault, **{f"FAULT_{name.upper()}": value for name, value in details.items()}}
