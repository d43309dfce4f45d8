"""How `auto` and the schedule adapt to the disk and to the way in which x moves."""
import pytest

from harness import assert_resumed_lossily, demo, demo_registration


def test_a_slow_disk_gets_a_looser_bound(job):
    program = demo("jacobi", "--size", 24, ranks=1)
    job.variables.update(TLC_REGISTRATION=demo_registration("jacobi"), TLC_WRITE="blocking")
    last = {}
    for disk, variables in (("fast", {"TLC_MTTI": "1000d"}),
                            ("slow", {"TLC_MTTI": "60s", "TLC_BANDWIDTH": "30kB/s"})):
        job.fail(program, at=1010, every=500, **variables)
        last[disk] = job.events("checkpoint")[-1]
        assert_resumed_lossily(job.run(program), program, at_least=950, tolerance=1e-7)
    assert last["fast"]["looseness"] == 1 < last["slow"]["looseness"]
    assert last["slow"]["stored_bytes"] < 0.7 * last["fast"]["stored_bytes"]


@pytest.mark.parametrize("method", ["cg", "jacobi"])
def test_the_first_checkpoint_waits_until_a_step_is_known(job, method):
    program = demo(method, "--size", 40, "--max-iterations", 30, ranks=1)
    job.run(program, TLC_REGISTRATION=demo_registration(method), TLC_INTERVAL="0.001ms",
            TLC_WRITE="blocking")
    sizes = [event["stored_bytes"] for event in job.events("checkpoint")]
    assert sizes and max(sizes) < 8 * 40 ** 3 / 10


def test_gmres_is_saved_when_its_x_has_just_moved(job):
    program = demo("gmres", "--size", 32, ranks=1)
    job.run(program, TLC_REGISTRATION=demo_registration("gmres"), TLC_INTERVAL="0.001ms",
            TLC_WRITE="blocking")
    iterations = [event["iteration"] for event in job.events("checkpoint")]
    assert len(iterations) >= 3
    assert all(iteration % 30 <= 3 for iteration in iterations)
