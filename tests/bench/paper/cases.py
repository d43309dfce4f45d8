"""The problems and the checkpointing schemes. Times are in the paper's seconds."""
from dataclasses import dataclass, field, replace
from pathlib import Path

HERE = Path(__file__).resolve().parent
DEMOS = HERE.parents[2] / "demo"

MTTI = 3600
SECONDS_TO_WRITE_A_VECTOR = 60


@dataclass(frozen=True)
class Problem:
    name: str
    method: str
    options: tuple
    tolerance: float
    unknowns: int
    papers_bound: str = "pwrel:1e-4"
    solve_seconds: float = 0
    seeds_per_round: int = 1

    @property
    def arguments(self):
        return [*map(str, self.options), "--tolerance", str(self.tolerance), "--progress"]

    @property
    def registration(self):
        return DEMOS / f"{self.method}.ini"


def poisson(name, size, tolerance, minutes, *options, **more):
    return Problem(name, name.lower(), ("--size", size, *options), tolerance, size ** 3,
                   solve_seconds=60 * minutes, **more)


POISSON = [poisson("Jacobi", 32, 1e-4, 50, seeds_per_round=2),
           poisson("GMRES", 48, 7e-5, 120, "--eager", papers_bound="residual"),
           poisson("CG", 64, 1e-7, 35)]


@dataclass(frozen=True)
class Scheme:
    name: str
    variables: dict = field(default_factory=dict)
    program: str = ""  # linked with libtlc, in place of the preloaded demo
    finds_interval: bool = False  # by itself; otherwise it is given Young's for its mean cost


UNDISTURBED = Scheme("undisturbed")


def with_bound(problem, bound, name=None):
    """Only a solver that reports its residual can be held to Theorem 3's bound."""
    return Scheme(name or bound, {"TLC_WRITE": "blocking", "TLC_BOUND": bound},
                  program="bench/lossy_gmres" if bound == "residual" else "")


def schemes(problem):
    blocking = {"TLC_WRITE": "blocking"}
    baselines = [Scheme("traditional", {**blocking, "TLC_CODEC": "none"}),
                 Scheme("lossless", {**blocking, "TLC_CODEC": "zlib"})]
    lossy = [with_bound(problem, problem.papers_bound, "paper's bound"),
             Scheme("libtlc", blocking, finds_interval=True),
             Scheme("libtlc, background", finds_interval=True)]
    if problem.method == "cg":
        baselines = [replace(scheme, program="bench/traditional_cg") for scheme in baselines]
        lossy.append(Scheme("continue, abs:",
                            {**blocking, "TLC_REGISTRATION": HERE / "cg_continue.ini"},
                            finds_interval=True))
    return baselines + lossy
