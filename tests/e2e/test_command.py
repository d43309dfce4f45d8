"""The parts of `tlc` that launch nothing: its frame, plan and report."""
import json
import re
import subprocess
from html.parser import HTMLParser

import pytest

from harness import SOURCE, TLC, environment

PAPER = ("--mtti", "1h", "--checkpoint", "120s", "--lossy-checkpoint", "25s", "--iteration", "1.2s")


@pytest.fixture
def tlc(job):
    return lambda *words, **variables: job.run([TLC, *words], LD_PRELOAD=None, **variables)


def plan(tlc, *words, **variables):
    run = tlc("plan", "--json", *words, **variables)
    assert run.status == 0
    return json.loads(run.stdout)


def record(job, *events):
    job.directory.mkdir(exist_ok=True)
    with open(job.directory / "events.jsonl", "a") as file:
        for time, name, fields in events:
            event = {"event": name, "time": 1e9 + time, "problem": "ab", **fields}
            print(json.dumps(event), file=file)


def record_solve(job, text="input"):
    """100 iterations of 1 s, two checkpoints of 2 s, 20 iterations lost, and 6 s to recover."""
    launch = {"program": "/bin/" + text, "arguments": text, "ranks": 2, "mode": text,
              "mtti_s": 3600}
    saved = {"mode": "restart", "stored_bytes": 1000, "raw_bytes": 50000, "blocked_s": 2,
             "write_s": 3, "iteration_s": 1}
    record(job, (0, "launch", launch), (1, "progress", {"iteration": 1, "result": 1}),
           (42, "checkpoint", {"iteration": 40, **saved}),
           (50, "checkpoint_failed", {"reason": text}),
           (62, "progress", {"iteration": 60, "result": 1e-3}),
           (100, "launch", launch), (106, "resume", {"iteration": 40, "restore_s": 4}),
           (107, "progress", {"iteration": 41, "result": None}),
           (116, "progress", {"iteration": 50, "result": -1e-2}),
           (148, "checkpoint", {"iteration": 80, **saved}),
           (168, "progress", {"iteration": 100, "result": 1e-8}),
           (168, "finish", {"iteration": 100}))


class Page(HTMLParser):
    def __init__(self, source):
        super().__init__()
        self.tags, self.text = [], ""
        self.feed(source)

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))

    def handle_data(self, data):
        self.text += data + "|"

    def count(self, classes):
        return sum(attributes.get("class") == classes for _, attributes in self.tags)


def test_every_command_has_help_with_an_example_and_is_in_the_manual(tlc):
    manual = (SOURCE / "docs/command.md").read_text()
    commands = set(re.findall(r"^  (\w+)  ", tlc("--help").stdout, re.MULTILINE)) - {"help"}
    assert {"run", "plan", "inspect", "export", "clean", "report"} <= commands
    for command in commands:
        run = tlc(command, "--help")
        assert run.status == 0 and f"Example:\n  tlc {command}" in run.stdout
        assert tlc("help", command).stdout == run.stdout
        assert f"tlc {command}" in manual
    assert re.fullmatch(r"tlc \d+\.\d+\.\d+\n", tlc("--version").stdout)
    assert re.search(r"TLC_MTTI +\(default: 4h\)", tlc("help", "settings").stdout)


@pytest.mark.parametrize("words, reason", [
    ("inspcet", "did you mean inspect?"),
    ("plan --mtbf 1h", "the nearest is --mtti"),
    ("plan --mtti 4 --checkpoint 1s", "--mtti 4: a number needs a unit"),
    ("plan --mtti 1h --mtti 2h", "twice"),
    ("plan --mtti", "needs a value"),
    ("plan --json=1", "takes no value"),
    ("plan", "give --checkpoint"),
    ("plan --spectral-radius 1 --iterations 9", "between 0 and 1"),
    ("plan --lossy-checkpoint 1s --extra-iterations 5", "needs --iteration"),
    ("plan --checkpoint 1s --simulate", "needs --solve"),
    ("plan --checkpoint 1s --seed 2", "goes with --simulate"),
    ("plan --checkpoint 1s --lossy-ratio 9", "needs --size"),
    ("inspect a b", "unexpected 'b'"),
    ("run --mtti 1h", "no command"),
    ("clean --all --older-than 1d", "contradicts"),
])
def test_a_mistake_is_named(tlc, words, reason):
    run = tlc(*words.split())
    assert run.status == 2 and run.said(reason) and not run.stdout


def test_output_that_cannot_be_written_is_an_error(job):
    with open("/dev/full", "w") as full:
        run = subprocess.run([TLC, "plan", *PAPER], stdout=full, stderr=subprocess.PIPE,
                             env=environment(job.scratch), timeout=60)
    assert run.returncode == 1 and b"No space left" in run.stderr


def test_plan_gives_the_papers_numbers(tlc):
    assert plan(tlc, "--checkpoint", "18s")["interval_s"] == pytest.approx(720)
    figures = plan(tlc, *PAPER)
    assert figures["overhead"] == pytest.approx(0.4115, abs=1e-4)
    assert round(figures["max_extra_iterations"]) == 500
    assert figures["schemes"]["lossy"]["overhead"] == pytest.approx(0.1426, abs=1e-4)
    jacobi = plan(tlc, "--spectral-radius", "0.99998", "--iterations", "3941", "--bound", "1e-4")
    assert round(jacobi["stationary_extra_iterations_low"], 1) == 5.2
    assert round(jacobi["stationary_extra_iterations_high"], 1) == 5.4
    assert "at most 500 (Theorem 1)" in tlc("plan", *PAPER).stdout


def test_plan_simulates_many_ranks_from_ratios_and_speeds(tlc):
    words = ("--mtti", "1h", "--ranks", "1000000", "--size", "80MB", "--bandwidth", "2GB/s",
             "--lossy-ratio", "2000", "--lossy-speed", "40MB/s", "--simulate", "--solve", "100h")
    schemes = plan(tlc, *words)["schemes"]
    assert schemes["traditional"]["simulated_overhead"] is None
    lossy = schemes["lossy"]
    assert lossy["checkpoint_s"] == pytest.approx(22)
    assert lossy["simulated_overhead"] == pytest.approx(lossy["overhead"], rel=0.08)
    assert re.search(r"traditional +never finishes\nlossy +12\.\d% ", tlc("plan", *words).stdout)


def test_plan_says_when_a_solve_never_ends(tlc):
    words = ("--size", "80GB", "--bandwidth", "1GB/s")
    figures = plan(tlc, *words, TLC_MTTI="1m")
    assert figures["checkpoint_s"] == 80 and figures["overhead"] is None
    assert "never finishes" in tlc("plan", *words, TLC_MTTI="1m").stdout


def test_plan_takes_figures_from_a_run_unless_they_are_given(job, tlc):
    record_solve(job)
    figures = plan(tlc, "--events", "tlc.ckpt", "--bandwidth", "1kB/s")
    assert figures == plan(tlc, "--mtti=1h", "--checkpoint=50s", "--lossy-checkpoint=2s",
                           "--lossy-recovery=4s", "--iteration=1s")
    assert plan(tlc, "--events", "tlc.ckpt/events.jsonl", "--mtti", "4h")["interval_s"] == 240


def test_report_accounts_for_the_time(job, tlc):
    record_solve(job)
    assert tlc("report").status == 0
    page = Page((job.folder / "tlc-report.html").read_text())
    for words in ("finished at iteration 100", "solving: 100 s", "waiting for checkpoints: 4 s",
                  "restoring: 6 s", "lost: 20 s", "Another 38 s", "Compression ratio|50|",
                  "Measured|2 min 10 s|30%", "interruptions seen|2 min 10 s|48.6%"):
        assert words in page.text
    marks = "dot checkpoint", "cross interruption", "ring resume"
    assert [page.count(mark) for mark in marks] == [2, 1, 1]


def test_report_keeps_names_as_text_and_needs_no_other_file(job, tlc):
    text = "<script>'\"&amp;é<img src=x>"
    record_solve(job, text)
    page = Page(tlc("report", "-o", "-").stdout)
    assert page.text.count(text) == 5
    for tag, attributes in page.tags:
        assert tag != "script" and not {"src", "href"} & set(attributes)


def test_report_shows_the_latest_solve_of_the_chosen_problem(job, tlc):
    record_solve(job, "earlier")
    record_solve(job, "later")
    record(job, (200, "launch", {"problem": "cd", "program": "other"}))
    assert "other is unfinished" in tlc("report", "-o", "-").stdout
    page = Page(tlc("report", "-o", "-", "--problem", "a").stdout)
    assert "later finished" in page.text and "Launches|2|" in page.text
    assert tlc("report", "--problem", "ef").said("no launch has a key")


def test_report_survives_damaged_events(job, tlc):
    record(job, (0, "launch", {"ranks": "two"}),
           (1, "checkpoint", {"iteration": 1e308, "raw_bytes": -1}),
           (2, "progress", {"iteration": 0, "result": 0}), (3, "resume", {}))
    with open(job.directory / "events.jsonl", "ab") as file:
        file.write(b'\0\0\xff\n[]\n{"event": "fini')
    run = tlc("report", "-o", "-")
    assert run.status == 0 and run.said("3 damaged lines")
    assert not re.search(r"\b(nan|inf)\b", run.stdout)


def test_a_failed_report_leaves_the_old_one(job, tlc):
    (job.folder / "tlc-report.html").write_text("old")
    run = tlc("report")
    assert run.status == 1 and run.said("No such file")
    assert [path.read_text() for path in job.folder.iterdir()] == ["old"]
