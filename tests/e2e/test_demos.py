"""The demo solvers by themselves, since every other test takes their word for the answer."""
import pytest

from harness import demo, reference

SMALL = ("--size", 10, "--tolerance", 1e-9)


@pytest.mark.parametrize("name, options, ranks", [
    ("jacobi", (), 2), ("sor", (), 3), ("sor", ("--omega", 1), 1), ("sor", ("--symmetric",), 2),
    ("cg", (), 4), ("cg", ("--no-preconditioner",), 1), ("gmres", (), 3),
    ("bicgstab", (), 2)])
def test_every_method_finds_the_same_solution(name, options, ranks):
    run = reference(demo(name, *SMALL, *options, ranks=ranks))
    assert run.value("true_residual") <= 1e-9
    assert len(run.progress) == run.value("iterations")
    expected = reference(demo("cg", *SMALL, ranks=1)).value("solution_norm")
    assert run.value("solution_norm") == pytest.approx(expected, rel=1e-8)


def test_the_fortran_solver_gives_one_answer_on_any_rank_count():
    alone, spread = (reference(demo("red_black", *SMALL, ranks=ranks)) for ranks in (1, 3))
    assert spread.value("true_residual") <= 1e-9
    assert spread.value("solution_norm") == pytest.approx(alone.value("solution_norm"), rel=1e-12)


def test_more_ranks_than_planes():
    alone, spread = (reference(demo("gmres", "--size", 3, ranks=ranks)) for ranks in (1, 4))
    assert spread.value("solution_norm") == pytest.approx(alone.value("solution_norm"))


def test_a_guess_changes_the_way_and_another_right_hand_side_the_answer():
    plain, guessed, other = (reference(demo("cg", *SMALL, *options, ranks=1))
                             for options in ((), ("--guess", 0.5), ("--rhs", 1)))
    assert guessed.progress[0] != plain.progress[0]
    assert guessed.value("solution_norm") == pytest.approx(plain.value("solution_norm"))
    assert other.value("solution_norm") != pytest.approx(plain.value("solution_norm"), rel=1e-3)


def test_a_bad_option_is_named(job):
    run = job.run(demo("cg", "--size", "big"), LD_PRELOAD=None)
    assert run.status == 2
    assert "--size takes a whole number" in run.stderr
