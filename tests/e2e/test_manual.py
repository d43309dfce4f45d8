"""The manual's examples run as printed, and its links lead somewhere."""
import re

import pytest

from harness import KILLED_STATUSES
from harness.build import LIBRARY, MPIEXEC, SOURCE, TLC, built

PAGES = [SOURCE / "README.md", *sorted(SOURCE.glob("docs/*.md"))]


def test_protecting_your_solver(job):
    for program in (LIBRARY, TLC, built("demo/cg")):
        (job.folder / program.name).symlink_to(program)
    page = (SOURCE / "docs/protecting.md").read_text()
    commands = 0
    for kind, block in re.findall(r"```(console|ini)\n(.*?)```", page, re.DOTALL):
        if kind == "ini":
            job.register(block)
            continue
        for command, printed in re.findall(r"\$ (.*)\n((?:[^$].*\n)*)", block):
            run = job.run(["sh", "-c", command.replace("mpirun", MPIEXEC)], LD_PRELOAD=None)
            for line in printed.splitlines():
                assert run.said(line.removesuffix("..."))
            if "TLC_FAIL" in command:
                assert run.status in KILLED_STATUSES
            else:
                assert run.status == 0 and run.value("true_residual") <= 1e-7
            commands += 1
    assert commands == page.count("\n$ ") > 0


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(), re.MULTILINE)
    return [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links(page):
    for path, anchor in re.findall(r"\]\((?!\w+:)([\w./-]*)#?([\w-]*)\)", page.read_text()):
        target = page.parent / path if path else page
        assert target.exists()
        assert not anchor or anchor in anchors(target)


def test_the_readme_leads_to_every_page():
    readme = PAGES[0].read_text()
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in readme] == []
