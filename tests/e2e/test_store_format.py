"""tests/store/format-1 holds checkpoints of format version 1, which every later libtlc must read.

The driver wrote them on three nodes: the first to every level, the second as one file.
Never write them again; a new version gets a folder of its own.
"""
import shutil

import pytest

from harness import SOURCE
from storage import drive, files, lose_nodes, on_nodes


@pytest.mark.parametrize("removed, lost, source, iteration", [
    ([], "012", None, 2),
    (["*.all"], "012", "the shared level", 1),
    (["*.all", "*.parity.*", "*.part.*"], "", "other nodes", 1),
    (["*.all", "*.copy.*", "*.part.[01]"], "01", "Reed-Solomon parity", 1),
])
def test_version_1_is_read(job, removed, lost, source, iteration):
    stored = SOURCE / "tests/store/format-1"
    shutil.copytree(stored / "shared", job.directory)
    shutil.copytree(stored / "local", job.folder / "local")
    for pattern in removed:
        for path in files(job.folder, pattern):
            path.unlink()
    lose_nodes(job, lost)
    run = drive(job, "set:40", "resume", **on_nodes(job, "012", "local"))
    assert run.value("resumed") == iteration
    assert source is None or run.said(f"parts came from {source}")
