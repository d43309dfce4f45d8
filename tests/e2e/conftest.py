import shutil
import tempfile
from pathlib import Path

import pytest

pytest.register_assert_rewrite("harness")

from harness import Job  # noqa: E402


@pytest.fixture
def job():
    """An empty working folder, with its own TLC_DIR, in which to launch programs."""
    folder = Path(tempfile.mkdtemp(prefix="e2e-"))
    job = Job(folder)
    yield job
    job.close()
    shutil.rmtree(folder)
