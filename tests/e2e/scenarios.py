"""The test solvers that must resume exactly, wherever they are killed."""
from dataclasses import dataclass

from harness import assert_resumed_exactly, reference, solver

# A boundary that has stopped recurring may take this many iterations to give way.
HANDOVER = 80


@dataclass(frozen=True)
class Scenario:
    command: str            # a program of tests/solvers/ and its arguments
    ranks: int = 2
    start: int = 8          # iterations that a relaunch may repeat before it resumes
    stride: int = 1         # iterations for each pass through the boundary, at most
    wait: int = 0           # iterations that a checkpoint may wait for a clean pass
    files: tuple = ()       # results files, which must end as in an undisturbed run
    mpich: bool = False     # part of CI's round with MPICH

    def __str__(self):
        return f"{self.command.replace(' ', '-')}-on-{self.ranks}"

    @property
    def program(self):
        return solver(*self.command.split(), ranks=self.ranks)

    @property
    def iterations(self):
        return len(reference(self.program).progress)

    def check(self, job, at, every):
        """Kills it after iteration `at`, with a checkpoint about `every` iterations."""
        program, expected = self.program, reference(self.program)
        passes = max(1, every // self.stride)
        job.crash(program, at, passes)
        run = job.run(program)
        # The newest checkpoint may still have been waiting for its witness, or for another rank.
        newest = at - self.stride * (passes + 6) - self.wait
        if newest > self.start + 2:
            assert_resumed_exactly(run, program, at_least=newest, allowance=self.start)
        else:
            assert run.status == 0
            assert run.results == expected.results
        for name in self.files:
            assert (job.folder / name).read_text() == (expected.folder / name).read_text()


JOURNAL = ("journal.txt",)

SCENARIOS = [
    Scenario("plain", ranks=1),
    Scenario("plain cg", ranks=3),
    # Languages and compilers
    Scenario("fortran_header common", mpich=True),
    Scenario("fortran_module pointer", ranks=3),
    Scenario("fortran_module module", mpich=True),
    Scenario("fortran_f08 allocatable", mpich=True),
    Scenario("containers", mpich=True),
    Scenario("typed_f32"),
    Scenario("typed_c64", ranks=1),
    Scenario("typed_c128"),
    Scenario("allocating_no_pie malloc"),
    Scenario("allocating_clang malloc"),
    # Memory
    Scenario("allocating malloc", mpich=True),
    Scenario("allocating realloc", ranks=1),
    Scenario("allocating aligned"),
    Scenario("allocating mmap"),
    Scenario("allocating mpi", mpich=True),
    Scenario("places moving"),
    Scenario("lower_bounds"),
    # Loops
    Scenario("rare_reduction", start=50, stride=10),
    Scenario("pipelined_cg", mpich=True),
    Scenario("pipelined_cg", ranks=4),
    Scenario("no_collective sendrecv", start=40, mpich=True),
    Scenario("no_collective nonblocking", ranks=3, start=40),
    Scenario("no_collective buffered", start=40, mpich=True),
    Scenario("no_collective handmade", ranks=3, start=40),
    *(Scenario(f"collectives {name}")
      for name in ("barrier", "bcast", "reduce", "gather", "alltoall", "scan", "iallgather")),
    Scenario("warm_up", start=20 + HANDOVER, mpich=True),
    Scenario("several_solves loop"),
    Scenario("several_solves sites", start=255 + HANDOVER),
    Scenario("communicators duplicate", mpich=True),
    Scenario("communicators cartesian", ranks=3),
    Scenario("in_flight", ranks=3, start=18, wait=10),
    Scenario("stepper", mpich=True),
    Scenario("stepper", ranks=3),
    # MPI objects made after the baseline
    Scenario("mpi_objects requests", mpich=True),
    Scenario("mpi_objects requests anew", ranks=3),
    Scenario("mpi_objects datatype", mpich=True),
    Scenario("mpi_objects datatype anew"),
    Scenario("mpi_objects communicator", mpich=True),
    Scenario("mpi_objects communicator anew", mpich=True),
    Scenario("mpi_objects grid anew", ranks=3),
    Scenario("mpi_objects grid anew", mpich=True),
    # Files
    Scenario("journal buffered", files=JOURNAL, mpich=True),
    Scenario("journal flushed", files=JOURNAL),
    Scenario("journal write", files=JOURNAL),
    Scenario("journal reopening", files=JOURNAL),
    Scenario("streams", files=JOURNAL),
    Scenario("fortran_f08 journal", files=JOURNAL),
    Scenario("reader stdio"),
    Scenario("reader read"),
    # What libc keeps
    Scenario("libc_state strings"),
    Scenario("libc_state worker", start=100),
    # A library that defines malloc, and could run Python
    Scenario("framed"),
    # Children
    Scenario("forking", mpich=True),
]
