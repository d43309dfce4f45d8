"""`tlc learn`: what it writes, judged on a larger input and more ranks by the true residual."""
import json
import re

import pytest

from harness import TLC, assert_resumed_lossily, demo, reference, solver

SMALL = ("--size", 14)


def learn(job, command, *options, **variables):
    run = job.start([TLC, "learn", *options, "--", *command], LD_PRELOAD=None,
                    **variables).wait(timeout=300)
    assert run.status == 0
    assert "runs the program up to 30 times" in run.stderr.splitlines()[0]
    return run


def learnt(job, command, *options, **variables):
    """The report and the registration."""
    report = json.loads(learn(job, command, "--json", *options, **variables).stdout)
    assert report["runs"] <= 30
    return report, (job.folder / "tlc.ini").read_text()


@pytest.mark.parametrize("name, tolerance, size, ranks, place", [
    pytest.param("cg", 1e-7, 27, 2, r"guess_at = function:cg_solve\n", marks=pytest.mark.mpich),
    ("gmres_stripped", 1e-7, 27, 3, r"guess_at = address:gmres_stripped\+0x"),
    ("sor_stripped", 1e-6, 21, 4, r"at += alloc:sor_stripped\+0x"),
    ("red_black", 1e-4, 21, 3, r"at += pointer:poisson::x\n"),
])
def test_what_is_learnt_holds_for_a_larger_input(job, name, tolerance, size, ranks, place):
    report, text = learnt(job, demo(name, *SMALL, "--tolerance", tolerance).command)
    assert re.search(place, text) and "bound = auto" in text
    assert not re.search(r"^shape|abs:", text, re.MULTILINE) and not report["caveats"]
    assert report["chosen"]["stored_bytes"] < report["candidates"][0]["stored_bytes"] / 2
    assert [path.name for path in job.folder.iterdir()] == ["tlc.ini"]

    larger = demo(name, "--size", size, "--tolerance", tolerance, ranks=ranks)
    at = 3 * len(reference(larger).progress) // 4
    job.fail(larger, at=at + 5, every=at)
    [saved] = job.events("checkpoint")
    assert saved["stored_bytes"] < size ** 3 * 8 / 2
    assert_resumed_lossily(job.run(larger), larger, at_least=at // 3, tolerance=tolerance)


def test_a_time_stepper_gets_bounds_that_are_marked_as_its_inputs_own(job):
    program = solver("stepper")
    run = learn(job, program.command)
    text = (job.folder / "tlc.ini").read_text()
    assert "resume   = continue" in text and "pointer:temperature" in text
    bounds = re.findall(r"^bound.*", text, re.MULTILINE)
    assert bounds and all(re.fullmatch(r"bound = abs:\S+ ; for this input only", b) for b in bounds)
    for words in "hold for this input only", "would repeat the earlier solves", "not kept: ":
        assert words in run.stdout
    job.crash(program, at=200, every=30)
    resumed = job.run(program)
    expected = reference(program)
    assert resumed.status == 0 and len(resumed.progress) < len(expected.progress) - 150
    assert resumed.value("exposure") == pytest.approx(expected.value("exposure"), rel=1e-8)


def test_the_choice_follows_the_model(job):
    figures = ("--mtti", "20s", "--bandwidth", "1000GB/s")
    report, text = learnt(job, demo("cg", *SMALL).command, *figures, DEMO_PAUSE_MS=2)
    exact, restart = report["candidates"][:2]
    assert restart["resume"] == "restart" and restart["verdict"] == "agrees"
    assert restart["extra_iterations"] > restart["max_extra_iterations"]
    assert "restart" not in text
    plan = json.loads(job.run([
        TLC, "plan", "--json", "--mtti", "20s", f"--iteration={report['iteration_s']}s",
        f"--checkpoint={exact['stored_bytes'] / 1e12}s",
        f"--lossy-checkpoint={restart['stored_bytes'] / 1e12}s",
        f"--extra-iterations={restart['extra_iterations']}"]).stdout)
    assert restart["overhead"] == pytest.approx(plan["schemes"]["lossy"]["overhead"])
    assert restart["max_extra_iterations"] == pytest.approx(plan["max_extra_iterations"])


def test_a_restart_that_saves_no_iteration_is_not_chosen(job):
    cg = demo("cg", *SMALL, "--tolerance", 0, "--max-iterations", 70)
    forgiving = ["sh", "-c", '"$@"; status=$?; exit $((status == 1 ? 0 : status))', "sh"]
    report, text = learnt(job, [*forgiving, *cg.command])
    assert "restart" == report["candidates"][1]["resume"] != report["chosen"]["resume"]
    assert "number of iterations is fixed" in report["candidates"][1]["reason"]
    assert "guess_at" not in text


def test_without_convergence_exact_is_the_answer_and_the_old_file_is_kept(job):
    job.register("written by hand")
    jacobi = demo("jacobi", *SMALL, "--tolerance", 0.3)
    report, text = learnt(job, jacobi.command, TLC_RESUME="restart")
    assert "no array converges" in report["why_not_lossy"] and "exact is the answer" in text
    assert re.findall(r"^[^;\n].*", text, re.MULTILINE) == ["[solver]", "resume   = exact"]
    assert (job.folder / "tlc.ini.1").read_text() == "written by hand"


@pytest.mark.parametrize("program", [
    lambda: solver("petsc_ksp_ex2", "-m", 60, "-n", 50, "-ksp_type", "cg", "-ksp_rtol", 1e-8),
    lambda: demo("protected_cg", "--size", 20)], ids=["petsc", "tlc.h"])
def test_a_program_that_names_its_own_state_is_given_no_registration(job, program):
    report = json.loads(learn(job, program().command, "--json").stdout)
    assert report["without_registration"]["verdict"] == "agrees" and report["runs"] == 3
    assert not any(job.folder.iterdir())


@pytest.mark.parametrize("options, arguments, words", [
    ((), ("--size", "big"), "--size takes a whole number"),
    ((), ("--size", 4), "larger input"),
    (("-o", "absent/tlc.ini"), SMALL, "cannot write absent/tlc.ini"),
])
def test_a_failure_names_its_cause_and_loses_nothing(job, options, arguments, words):
    job.register("written by hand")
    run = job.run([TLC, "learn", *options, *demo("jacobi", *arguments).command], LD_PRELOAD=None)
    assert run.status == 1 and run.said(words)
    assert [path.read_text() for path in job.folder.iterdir()] == ["written by hand"]
