"""`tlc run`: its decisions, with a scripted stand-in for the job; then real jobs."""
import json
import shutil
import signal
import sys

import pytest

from harness import LIBRARY, MPIEXEC, TLC, demo, reference

# Each launch notes how it was started, records the next list of events, and exits as told.
STAND_IN = f"""#!{sys.executable} -S
import json, os, sys
if sys.argv[1:] == ["--version"]:
    sys.exit(print(os.environ["STAND_IN_VERSION"]))
with open("launches", "a+") as file:
    print(json.dumps(dict(os.environ, words=sys.argv[1:], input=sys.stdin.read())), file=file)
    file.seek(0)
    number = len(file.readlines())
script = json.loads(os.environ["STAND_IN_SCRIPT"])
*events, status = script[min(number, len(script)) - 1]
os.makedirs(os.environ["TLC_DIR"], exist_ok=True)
with open(os.environ["TLC_DIR"] + "/events.jsonl", "a") as file:
    for name in ["launch", *events]:
        event = dict(event=name, time=1, problem="a", iteration=5, reason="why")
        print(json.dumps(event), file=file)
sys.exit(status)
"""
KILLED = 137


@pytest.fixture(autouse=True)
def without_preload(job):
    job.variables["LD_PRELOAD"] = None


def scripted(job, script, *options, name="job", words=(), before=(), **variables):
    """The run, and each launch's environment."""
    path = job.folder / name
    path.write_text(STAND_IN)
    path.chmod(0o755)
    run = job.run([*before, TLC, "run", *options, "--", path, *words],
                  STAND_IN_SCRIPT=json.dumps(script), **variables)
    notes = job.folder / "launches"
    lines = notes.read_text().splitlines() if notes.exists() else []
    return run, [json.loads(line) for line in lines]


@pytest.mark.parametrize("script, options, status, launches, words", [
    ([["checkpoint", KILLED], [143], ["finish", 0]], [], 0, 3, "launching again"),
    ([["set_aside", 75], [0]], [], 0, 2, "launching again"),
    ([["resume", 139], [0]], [], 0, 2, "launching again"),
    ([[205], [0]], ["--retry-on", "1,205"], 0, 2, "launching again"),
    ([["checkpoint", 3]], [], 3, 1, "program's own"),
    ([["checkpoint", 139]], [], 139, 1, "program's own"),
    ([[75]], [], 75, 1, "program's own"),
    ([["finish", KILLED]], [], KILLED, 1, "program's own"),
    ([["set_aside", "checkpoint", "stop", 75]], [], 75, 1, "wall time"),
    ([["checkpoint", KILLED]], ["--walltime", "@1"], KILLED, 1, "wall time"),
    ([["checkpoint", KILLED]], ["--retries", "2"], KILLED, 3, "--retries"),
    ([[KILLED]], [], KILLED, 5, "without progress"),
    ([["resume", KILLED]], ["--patience", "2"], KILLED, 3, "shorter --interval"),
    ([["decline", KILLED]], ["--patience", "1"], KILLED, 1, "progress: why"),
])
def test_only_failures_are_retried(job, script, options, status, launches, words):
    run, seen = scripted(job, script, *options)
    assert (run.status, len(seen)) == (status, launches) and run.said(words)


def test_settings_for_one_launch_are_not_repeated(job):
    _, seen = scripted(job, [[KILLED], ["checkpoint", KILLED], [0]],
                       "--fail", "9it", "--fresh", "--walltime", "1h", "--mtti", "2h")
    assert [launch.get("TLC_FAIL") for launch in seen] == ["9it", None, None]
    assert [launch.get("TLC_FRESH") for launch in seen] == ["on", "on", None]
    assert len({launch["TLC_WALLTIME"] for launch in seen}) == 1
    assert seen[0]["TLC_WALLTIME"][0] == "@" and seen[2]["TLC_MTTI"] == "2h"


def test_each_launch_gets_its_own_seed_and_all_of_the_input(job):
    (job.folder / "input").write_text("data")
    _, seen = scripted(job, [[KILLED], [0]], TLC_FAIL="exp:30s:7",
                       before=["sh", "-c", '"$@" <input', "sh"])
    assert [(launch["TLC_FAIL"], launch["input"]) for launch in seen] == [
        ("exp:30s:7", "data"), ("exp:30s:8", "data")]


def test_mistakes_are_found_before_the_launch(job):
    run, seen = scripted(job, [[0]], "--mtti", "4")
    assert run.status == 78 and run.said("TLC_MTTI=4") and not seen
    job.register("[solver]\nresme = exact\n")
    run, seen = scripted(job, [[0]])
    assert run.status == 78 and run.said("tlc.ini:2") and not seen


def test_a_command_that_is_missing_or_no_mpi_program_is_named(job):
    run = job.run([TLC, "run", "./absent"])
    assert run.status == 127 and run.said("cannot run ./absent")
    run = job.run([TLC, "run", "true"])
    assert run.status == 0 and run.said("not protected")


@pytest.mark.parametrize("name, version, given, expected", [
    ("mpirun", "(Open MPI) 5", "a : b", "-x LD_PRELOAD -x TLC_DIR a : -x LD_PRELOAD -x TLC_DIR b"),
    ("mpirun", "(Open MPI) 5", "--mca mca_base_env_list A a",
     "--mca mca_base_env_list A;LD_PRELOAD;TLC_DIR a"),
    ("mpiexec", "HYDRA", "-genvnone a",
     "-genv LD_PRELOAD {LD_PRELOAD} -genv TLC_DIR {TLC_DIR} -genvnone a"),
    ("srun", "", "--export=NONE a", "--export=LD_PRELOAD,TLC_DIR a"),
    ("srun", "", "--export=A=1 a", "--export=A=1,LD_PRELOAD,TLC_DIR a"),
    ("srun", "", "--export=ALL,A=1 a", "--export=ALL,A=1 a"),
])
def test_each_launcher_is_told_to_pass_the_variables_on(job, name, version, given, expected):
    _, [launch] = scripted(job, [[0]], name=name, words=given.split(), STAND_IN_VERSION=version)
    assert " ".join(launch["words"]) == expected.format(**launch)
    assert launch["LD_PRELOAD"] == str(LIBRARY.resolve())


@pytest.mark.mpich
def test_a_real_job_is_killed_and_finishes_from_a_folder_with_blanks(job):
    folder = job.folder / "mes outils é"
    folder.mkdir()
    for file in TLC, LIBRARY:
        shutil.copy(file, folder)
    cg = demo("cg", "--size", 24)
    run = job.run([folder / "tlc", "run", "--interval", "10it", "--fail", "35it", "--",
                   *cg.command])
    assert run.status == 0 and run.said("launching again") and run.resumed_from >= 20
    undisturbed = reference(cg)
    assert run.value("true_residual") == undisturbed.value("true_residual")
    assert run.progress.count(undisturbed.progress[10]) == 1
    assert "finished at iteration" in job.run([TLC, "report", "-o", "-"]).stdout


@pytest.mark.mpich
def test_a_real_programs_own_error_is_not_retried(job):
    run = job.run([TLC, "run", MPIEXEC, "-n", "2", "sh", "-c", "exit 3"])
    assert run.status == 3 and run.said("program's own")


def test_signals_reach_the_job(job):
    jacobi = demo("jacobi", "--size", 24)
    launch = job.start_slowly([TLC, "run", "--interval", "1h", *jacobi.command])
    launch.wait_until(lambda: "iteration 40 " in launch.printed(), "its loop")
    launch.process.send_signal(signal.SIGUSR1)
    launch.wait_until(lambda: job.events("checkpoint"), "a checkpoint")
    launch.process.terminate()
    run = launch.wait()
    assert run.status != 0 and run.said("stopped by a signal") and len(job.events("launch")) == 1
