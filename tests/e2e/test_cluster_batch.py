"""What a batch system does to a job: signals, a time limit, and the script that requeues it."""
import signal
import time

import pytest

from harness import EXIT_LAUNCH_AGAIN, LIBRARY, SOURCE, assert_resumed_exactly, demo, solver

SCRIPT = SOURCE / "demo" / "requeue.sbatch"
WITNESS = 6  # iterations that a launch may do after its last checkpoint


@pytest.fixture
def jacobi():
    """Long enough to be interrupted, if slowed down."""
    return demo("jacobi", "--size", 20, ranks=3)


def iterations_done(launch):
    return launch.printed().count("\n")


def start_and_let_run(job, program, pause_ms=5, **variables):
    launch = job.start_slowly(program, pause_ms, **variables)
    launch.wait_until(lambda: iterations_done(launch) > 40, "its loop")
    return launch


def mock(job, name, script):
    """Returns a PATH on which there is just this command."""
    folder = job.scratch / "bin"
    folder.mkdir(exist_ok=True)
    (folder / name).write_text(f"#!/bin/sh\n{script}\n")
    (folder / name).chmod(0o755)
    return folder


@pytest.mark.parametrize("target", ["one rank", "the launcher"])
def test_sigusr1_saves_and_carries_on(job, jacobi, target):
    launch = start_and_let_run(job, jacobi)
    (launch.ranks()[2] if target == "one rank" else launch.process).send_signal(signal.SIGUSR1)
    launch.wait_until(lambda: job.events("checkpoint"), "a checkpoint")
    saved = iterations_done(launch)
    launch.wait_until(lambda: iterations_done(launch) > saved + 20, "more iterations")
    launch.kill()
    assert len(job.events("checkpoint")) == 1
    assert_resumed_exactly(job.run(jacobi), jacobi, at_least=40)


def test_sigterm_for_one_rank_saves_one_iteration_on_all_and_on_every_level(job, jacobi):
    launch = start_and_let_run(job, jacobi, TLC_LEVELS="local,shared:100", TLC_LOCAL_DIR="local")
    launch.ranks()[1].terminate()
    stopped = launch.wait(30)
    assert stopped.status == 128 + signal.SIGTERM
    assert_resumed_exactly(job.run(jacobi), jacobi, at_least=len(stopped.progress) - WITNESS)


@pytest.mark.parametrize("when", ["early", "late"])
def test_the_programs_own_handlers_run_and_its_orderly_exit_is_no_finish(job, when):
    program = solver("handlers", when)
    launch = start_and_let_run(job, program, pause_ms=20)
    launch.ranks()[1].send_signal(signal.SIGUSR1)
    launch.wait_until(lambda: job.events("checkpoint"), "a checkpoint")
    launch.ranks()[1].terminate()
    stopped = launch.wait(30)
    assert stopped.status == 0 and stopped.stderr.count("own handler") == 2
    assert len(job.events("checkpoint")) == 2
    assert_resumed_exactly(job.run(program), program, at_least=len(stopped.progress) - WITNESS)


def test_petsc_keeps_its_handlers(job):
    """Under Open MPI it has one for SIGHUP, and none for SIGTERM."""
    ex2 = solver("petsc_ksp_ex2", "-m", 120, "-n", 120, "-ksp_type", "gmres", "-pc_type", "none",
                 "-ksp_rtol", 1e-30, "-ksp_max_it", 10 ** 7, "-ksp_monitor")
    launch = start_and_let_run(job, ex2, TLC_RESUME="exact")
    launch.ranks()[1].send_signal(signal.SIGUSR1)
    launch.wait_until(lambda: job.events("checkpoint"), "a checkpoint")
    launch.ranks()[0].send_signal(signal.SIGHUP)
    assert "Caught signal number 1 " in launch.wait(30).stderr


def test_it_saves_and_stops_before_the_time_limit(job, jacobi):
    """From each source of the limit. The launches wait side by side, each in its own TLC_DIR."""
    end = int(time.time()) + 8
    path = mock(job, "squeue", f'[ "$SLURM_TIME_FORMAT $4" = "%s 17" ] && echo {end}')
    launches = []
    for source in f"TLC_WALLTIME=@{end}", f"SLURM_JOB_END_TIME={end}", "SLURM_JOB_ID=17":
        command = jacobi.command
        command[3:3] = ["env", f"PATH={path}", source]
        launches.append(job.start_slowly(command, 30, TLC_DIR=f"{len(launches)}"))
    for number, stopped in enumerate([launch.wait() for launch in launches]):
        job.directory = job.folder / f"{number}"
        assert stopped.status == EXIT_LAUNCH_AGAIN
        last = job.events("checkpoint")[-1]
        # A busy disk may take longer than the half second that so short a limit leaves it.
        assert end - 4 < last["time"] - last["write_s"] - last["blocked_s"] < end
        assert_resumed_exactly(job.run(jacobi, TLC_DIR=job.directory), jacobi,
                               at_least=len(stopped.progress) - WITNESS)


def run_script(job, command, **variables):
    """Returns the run, and whether it asked to be requeued."""
    request = job.scratch / "request"
    request.unlink(missing_ok=True)
    path = mock(job, "scontrol", f'echo "$*" > {request}')
    run = job.run([SCRIPT, *command], **{
        "PATH": f"{path}:/usr/bin:/bin", "LD_PRELOAD": None, "LIBTLC": LIBRARY, "SLURM_JOB_ID": 17,
        "TLC_WALLTIME": "none", "OMPI_MCA_ras": "^slurm", **variables})
    return run, request.exists() and request.read_text() == "requeue 17\n"


def test_the_script_requeues_until_the_solve_is_done(job, jacobi):
    assert run_script(job, jacobi.command, TLC_INTERVAL="50it", TLC_FAIL="120it",
                      TLC_WRITE="blocking")[1]
    run, requeued = run_script(job, jacobi.command, SLURM_RESTART_COUNT=1)
    assert not requeued
    assert_resumed_exactly(run, jacobi, at_least=90)


@pytest.mark.parametrize("command, variables, status, requeued", [
    ("exit 75", {}, 75, True),
    ("exit 1", {}, 1, False),
    ("exit 78", {}, 78, False),
    ("exit 75", {"SLURM_RESTART_COUNT": 100}, 75, False),
    ("kill $PPID; exit 137", {}, 137, False),
    ("exit 0", {"LIBTLC": "/nowhere/libtlc.so"}, 78, False),
])
def test_what_the_script_requeues(job, command, variables, status, requeued):
    run, asked = run_script(job, ["sh", "-c", command], **variables)
    assert (run.status, asked) == (status, requeued)
