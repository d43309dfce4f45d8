"""Each shape of solver resumes to the same bits after a kill late in its run."""
import pytest

from scenarios import SCENARIOS


@pytest.mark.parametrize("scenario", [
    pytest.param(scenario, id=str(scenario), marks=[pytest.mark.mpich] if scenario.mpich else [])
    for scenario in SCENARIOS])
def test_it_resumes(job, scenario):
    at = scenario.iterations * 9 // 10
    assert at - 30 - 6 * scenario.stride - scenario.wait > scenario.start + 2, "too short a run"
    scenario.check(job, at, every=30)
