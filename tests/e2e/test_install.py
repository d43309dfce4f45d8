"""What `cmake --install` delivers, used from a prefix that has been moved since."""
import os
import re
import subprocess

import pytest

from harness import BUILD, LIBRARY, SOURCE, Program, assert_resumed_exactly, demo

CACHE = dict(re.findall(r"^(\w+):\w+=(.*)$", (BUILD / "CMakeCache.txt").read_text(), re.MULTILINE))
MPICC, LIB = CACHE["MPI_C_COMPILER"], CACHE["CMAKE_INSTALL_LIBDIR"]
USERS_PROJECT = SOURCE / "tests/install"


def output(*command, **variables):
    done = subprocess.run([str(word) for word in command], capture_output=True, text=True,
                          env={**os.environ, **{k: str(v) for k, v in variables.items()}})
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def prefix(tmp_path_factory):
    first = tmp_path_factory.mktemp("install") / "first"
    output("cmake", "--install", BUILD, "--prefix", first)
    return first.rename(first.with_name("moved"))


def test_no_installed_text_names_the_build_or_a_prefix(prefix):
    for path in [*prefix.glob(f"{LIB}/*/**/*"), *prefix.glob("share/modulefiles/*/*")]:
        if path.is_file():
            assert not re.search(f"{SOURCE}|{BUILD}|{prefix.parent}|/usr/local", path.read_text())


def test_the_command_finds_its_library(job, prefix):
    cg = demo("cg", "--size", 20)
    job.variables["LD_PRELOAD"] = None
    preloaded, = job.run([prefix / "bin/tlc", "run", "printenv", "LD_PRELOAD"]).results
    assert preloaded.startswith(f"{prefix}/{LIB}/libtlc.so")
    job.fail([prefix / "bin/tlc", "run", "--retries", 0, *cg.command], at=27)
    assert_resumed_exactly(job.run([prefix / "bin/tlc", "run", *cg.command]), cg, at_least=15)


def test_the_module_makes_the_plain_command_work(job, prefix):
    modules = "/usr/share/modules/init/bash"
    if not os.path.exists(modules):
        pytest.skip("environment-modules is not installed")
    cg = demo("cg", "--size", 20)
    command = ["bash", "-ec", f"source {modules}; module use {prefix}/share/modulefiles; "
               'module load libtlc; test -x "$(which tlc)"; test -f "$LIBTLC"; '
               'LD_PRELOAD=libtlc.so exec "$@"', "bash", *cg.command]
    job.variables["LD_PRELOAD"] = None
    job.fail(command, at=27)
    assert_resumed_exactly(job.run(command), cg, at_least=15)


@pytest.mark.parametrize("tool", ["pkg-config", "cmake"])
def test_a_program_builds_against_it(job, prefix, tool):
    solver = Program(job.scratch / "solver")
    if tool == "cmake":
        output("cmake", "-S", USERS_PROJECT, "-B", job.scratch, f"-DCMAKE_PREFIX_PATH={prefix}",
               CC=MPICC)
        output("cmake", "--build", job.scratch)
    else:
        flags = output(tool, "--cflags", "--libs", "tlc",
                       PKG_CONFIG_PATH=prefix / LIB / "pkgconfig")
        output(MPICC, "-DOWN_STATE", USERS_PROJECT / "solver.c", "-o", solver.path, *flags.split())
    assert "[libtlc.so.0]" in output("readelf", "--dynamic", solver.path)
    job.variables["LD_PRELOAD"] = None
    job.fail(solver, at=250, every=100)
    assert_resumed_exactly(job.run(solver), solver, at_least=200)


def exported(library):
    lines = output("nm", "--dynamic", "--defined-only", library).splitlines()
    return {line.split()[-1].split("@")[0] for line in lines}


def test_only_public_and_interposed_symbols_are_exported():
    public = set(re.findall(r"\b(tlc_\w+)\(", (SOURCE / "preload/api/tlc.h").read_text()))
    of_other_libraries = re.compile(
        r"P?MPI_|mca_base_|_gfortran_|KSP|PC|SNES|TS|hypre_|(cuda|hip|cl)[A-Z]")
    libc = exported(output(MPICC, "-print-file-name=libc.so.6").strip())
    own = {name for name in exported(LIBRARY) - libc if not of_other_libraries.match(name)}
    assert own == public


def test_the_man_page_has_every_command_option_and_setting(prefix):
    tlc = prefix / "bin/tlc"
    page = (prefix / "share/man/man1/tlc.1").read_text().replace("\\-", "-")
    settings = re.findall(r"^TLC_\w+", output(tlc, "help", "settings"), re.MULTILINE)
    assert settings and all(f".TP\n\\fB{name}\\fR" in page for name in settings)
    for command in ("run", "plan", "compress"):
        section = page.split(f"\n.SS tlc {command} ")[1].split("\n.S")[0]
        options = re.findall(r"^  ... (--[a-z-]+)", output(tlc, "help", command), re.MULTILINE)
        assert options and re.findall(r"^\.TP\n\\fB(?:-., )?(--[a-z-]+)", section, re.M) == options


@pytest.mark.parametrize("typed, offered", [
    ("ins", ["inspect"]), ("run --retr", ["--retries", "--retry-on"]), ("export --o", ["--output"]),
    ("help set", ["settings"]), ("run -- mpirun --he", []), ("nonsense --", []),
])
def test_bash_completes(prefix, typed, offered):
    script = (f"source {prefix}/share/bash-completion/completions/tlc; COMP_WORDS=(tlc {typed}); "
              f'COMP_CWORD={len(typed.split())}; _tlc {prefix}/bin/tlc; echo "${{COMPREPLY[@]}}"')
    assert output("bash", "-c", script).split() == offered


def test_the_summary_says_what_is_left_out(tmp_path):
    """The native compiler stands in for that of another processor."""
    summary = output("cmake", "-S", SOURCE, "-B", tmp_path, "-DCMAKE_SYSTEM_NAME=Linux",
                     "-DCMAKE_SYSTEM_PROCESSOR=ppc64le", "-DTLC_ISAL=OFF", "-DTLC_FORTRAN=OFF")
    left_out = re.findall(r"^ \* ([^,]+),", summary.split("Left out:")[1], re.MULTILINE)
    assert {"libtlc.so", "ISA-L", "Fortran"} <= set(left_out) and "tests" not in left_out
