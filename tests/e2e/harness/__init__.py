"""Launches real MPI jobs, kills them, and judges what they print.

    def test_cg_resumes(job):
        cg = demo("cg", "--size", 24, ranks=2)
        job.fail(cg, at=25, every=10)           # or job.kill(cg), from outside
        assert_resumed_exactly(job.run(cg), cg, at_least=20)

Keywords in capitals are environment variables: job.run(cg, TLC_RESUME="exact").
To run a file by hand: E2E_BUILD=build /usr/bin/python3 -m pytest tests/e2e/test_exact.py
"""
from .build import (BUILD, IS_MPICH, LIBRARY, MPIEXEC, SOURCE, TLC, Program, built, demo,
                    demo_registration, solver)
from .checks import (EXIT_BAD_SETTING, EXIT_LAUNCH_AGAIN, assert_declined, assert_refused,
                     assert_resumed_exactly, assert_set_aside, assert_undisturbed)
from .job import Job, reference
from .process import Launch, Run, environment

__all__ = [
    "BUILD", "EXIT_BAD_SETTING", "EXIT_LAUNCH_AGAIN", "IS_MPICH", "Job", "LIBRARY", "Launch",
    "MPIEXEC", "Program", "Run", "SOURCE", "TLC", "assert_declined", "assert_refused",
    "assert_resumed_exactly", "assert_set_aside", "assert_undisturbed", "built", "demo",
    "demo_registration", "environment", "reference", "solver",
]
