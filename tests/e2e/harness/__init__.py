"""Launches real MPI jobs, kills them, and judges what they print.

    def test_cg_resumes(job):
        cg = demo("cg", "--size", 24, ranks=2)
        job.fail(cg, at=25, every=10)           # or job.kill(cg), from outside
        assert_resumed_exactly(job.run(cg), cg, at_least=20)

Keywords in capitals are environment variables: job.run(cg, TLC_RESUME="exact").
To run a file by hand: E2E_BUILD=build /usr/bin/python3 -m pytest tests/e2e/test_exact.py
"""
from .build import (BUILD, IS_MPICH, LIBRARY, MPIEXEC, SOURCE, TLC, Program, built, demo,
                    demo_registration, marked_line, solver)
from .checks import (assert_declined, assert_refused, assert_resumed_exactly,
                     assert_resumed_lossily, assert_resumes_or_declines, assert_set_aside,
                     assert_undisturbed)
from .job import EXIT_BAD_SETTING, EXIT_LAUNCH_AGAIN, KILLED_STATUSES, Job, reference
from .process import Launch, Run, environment

__all__ = [
    "BUILD", "EXIT_BAD_SETTING", "EXIT_LAUNCH_AGAIN", "IS_MPICH", "Job", "KILLED_STATUSES",
    "LIBRARY", "Launch", "MPIEXEC", "Program", "Run", "SOURCE", "TLC", "assert_declined",
    "assert_refused", "assert_resumed_exactly", "assert_resumed_lossily",
    "assert_resumes_or_declines", "assert_set_aside", "assert_undisturbed", "built", "demo",
    "demo_registration", "environment", "marked_line", "reference", "solver",
]
