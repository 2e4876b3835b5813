"""Each way to install the Python package, used from outside the checkout."""

import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from harness import ENVIRONMENT, PATIENCE_SECONDS, PROGRAM, ROOT
from installs import PORTABLE_WHEEL, README_EXAMPLE, assert_solves_the_crane, run

SHIPPED = sorted((ROOT / "configs").rglob("*.toml"))


def install(folder, *packages):
    run(sys.executable, "-m", "venv", folder)
    run(folder / "bin/pip", "install", "--quiet", "--no-compile", *packages)
    return folder / "bin/python"


@pytest.fixture(scope="module")
def wheel_python(tmp_path_factory):
    """With the portable wheel, or else the one that `./run test` builds for this machine."""
    wheel = PORTABLE_WHEEL or next((ROOT / "build-serial/dist").glob("*.whl"))
    backend = [] if PORTABLE_WHEEL else ["nanobind-backend"]
    return install(tmp_path_factory.mktemp("wheel"), wheel, *backend, "pytest", "control")


def test_the_wheel_solves_the_readme_s_example_without_mpi(wheel_python):
    output = run(wheel_python, "-c", README_EXAMPLE + "print(open('/proc/self/maps').read())")
    assert_solves_the_crane(output)
    assert "/rachford/_core.abi3.so" in output
    assert not re.search("/lib(mpi|petsc)", output)


def test_the_wheel_passes_the_package_tests(wheel_python):
    place = run(wheel_python, "-c", "import rachford; print(rachford.__file__)")
    assert not place.startswith(str(ROOT))
    tests = [ROOT / f"python/tests/test_{name}.py" for name in ("solving", "many", "host")]
    run(wheel_python, "-m", "pytest", "-q", *tests)


def test_the_wheel_and_the_command_line_agree_on_every_shipped_problem(wheel_python):
    script = """
import json, sys, rachford
answer = rachford.solve(sys.argv[1], samples=101)
answer.save("python.h5")
print(json.dumps([answer.status, answer.objective, answer.iterations]))
"""
    assert len(SHIPPED) > 25
    for problem in SHIPPED:
        command = [PROGRAM, "solve", problem, "--no-output", "--json", "-q"]
        with subprocess.Popen(
            [*command, "--set", "output.samples=101"], stdout=subprocess.PIPE, env=ENVIRONMENT
        ) as theirs:
            status, objective, iterations = json.loads(run(wheel_python, "-c", script, problem))
            told = json.load(theirs.stdout)
        assert (status, iterations) == (told["status"], told["iterations"]), problem
        if status in ("optimal", "infeasible"):
            run(PROGRAM, "verify", "python.h5")
        if status == "optimal":
            assert objective == pytest.approx(told["objective"], rel=1e-10), problem


def test_the_package_alone_needs_no_compiler_and_says_what_it_lacks(wheel_python, tmp_path):
    ignored = shutil.ignore_patterns("*.so", "*.egg-info", "build", "bindings")
    shutil.copytree(ROOT / "python", "python", ignore=ignored)
    run(wheel_python, "-m", "pip", "install", "-q", "--no-deps", "--target", "alone", "./python")
    script = f"""
import sys; sys.path.insert(0, "alone")
import rachford
rachford.load({str(ROOT / "tests/data/format_1.h5")!r}).plot(save="run.png")
try:
    rachford.solve(rachford.Problem(tf=1, A=0, B=1))
except ImportError as error:
    print(error)
"""
    assert "./run wheel" in run(wheel_python, "-c", script)
    assert (tmp_path / "run.png").exists()
    assert (tmp_path / "alone/rachford/py.typed").exists()
    plot = ["env", "PYTHONPATH=alone", wheel_python, "alone/bin/rachford-plot"]
    run(*plot, ROOT / "tests/data/format_1.h5", "-o", "figure.png")
    assert Path("figure.png").read_bytes().startswith(b"\x89PNG")


def test_a_build_from_source_takes_an_mpi4py_communicator():
    script = """
import numpy as np, pytest, rachford
from mpi4py import MPI
world = MPI.COMM_WORLD
comm = world.Split(world.rank > 0)
handler = MPI.COMM_SELF.Get_errhandler()
cart = {"tf": 1, "A": [[0, 1], [0, 0]], "B": [0, 1], "x0": 0, "xf": [1, 0]}
answer = rachford.solve(rachford.Problem(**cart, lower=-5, upper=5), comm=comm)
alone = rachford.solve(rachford.Problem(**cart, lower=-5, upper=5))
assert answer.file.attrs["ranks"] == comm.size and answer.iterations == alone.iterations
assert answer.solution.u == pytest.approx(alone.solution.u, abs=1e-9)
assert MPI.COMM_SELF.Get_errhandler() == handler
many = rachford.solve_many(rachford.Problem(**cart), xf=np.outer(range(5), [1, 0]), comm=world)
assert [case.objective for case in many] == pytest.approx([0, 6, 24, 54, 96])
assert len(rachford.study(rachford.Problem(**cart), [10, 100], comm=world)) == 2
with pytest.raises(ZeroDivisionError if world.rank == 2 else RuntimeError):
    rachford.solve(rachford.Problem(**cart, c=lambda t: 1 / (world.rank - 2)), comm=world)
print("done")
"""
    output = run("mpirun", "-n", "3", sys.executable, "-c", script, timeout=PATIENCE_SECONDS)
    assert output.count("done") == 3


@pytest.mark.skipif(not os.environ.get("RACHFORD_TEST_GIT"), reason="compiles everything again")
def test_installs_from_a_git_url(tmp_path):
    python = install(tmp_path / "environment", f"git+{ROOT.as_uri()}")
    assert_solves_the_crane(run(python, "-c", README_EXAMPLE))
