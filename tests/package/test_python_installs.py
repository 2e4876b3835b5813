"""Each way to install the Python package, used from outside the checkout."""

import json
import os
import re
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest
from harness import ENVIRONMENT, PATIENCE_SECONDS, PROGRAM, ROOT

SHIPPED = sorted((ROOT / "configs").rglob("*.toml"))
README_EXAMPLE = re.search(r"```python\n(.*?)```", (ROOT / "README.md").read_text(), re.S)[1]
CRANE = json.loads((ROOT / "configs/lq/reference.json").read_text())["crane"]["objective"]


def run(*command, **how):
    environment = ENVIRONMENT | {"RACHFORD": PROGRAM}
    done = subprocess.run(command, env=environment, capture_output=True, text=True, **how)
    assert done.returncode == 0, done.stdout[-6000:] + done.stderr[-3000:]
    return done.stdout


def install(folder, *packages):
    run(sys.executable, "-m", "venv", folder)
    run(folder / "bin/pip", "install", "--quiet", "--no-compile", *packages)
    return folder / "bin/python"


def newest_wheel():
    return max((ROOT / "dist").glob("rachford-*.whl"), key=os.path.getmtime)


@pytest.fixture(scope="module")
def wheel_python(tmp_path_factory):
    return install(tmp_path_factory.mktemp("wheel"), newest_wheel(), "pytest", "control")


def assert_solves_the_crane(output, folder=Path()):
    assert output.startswith("optimal")
    assert float(re.search(r"objective +(\S+)", output)[1]) == pytest.approx(CRANE, rel=1e-9)
    assert (folder / "crane.png").stat().st_size > 10000


def test_the_wheel_loads_nothing_but_itself_and_the_base_system(wheel_python):
    script = README_EXAMPLE + "print(open('/proc/self/maps').read())"
    output = run(wheel_python, "-c", script)
    assert_solves_the_crane(output)
    assert "/rachford.libs/libsundials_cvodes" in output
    from_system = set(re.findall(r" (?:/usr)?/lib\S*/(lib[a-z\d]+)\S*\.so", output))
    assert not [name for name in from_system if re.search("mpi|petsc|hdf5|blas|matio", name)]


def test_the_wheel_has_a_notice_for_each_library_in_it_and_no_umfpack():
    root = zipfile.Path(newest_wheel())
    (notices,) = (
        entry / "licenses/bundled" for entry in root.iterdir() if "dist-info" in entry.name
    )
    rows = [line.split() for line in (notices / "CONTENTS").read_text().splitlines()]
    libraries = {entry.name for entry in (root / "rachford.libs").iterdir()}
    assert libraries == {row[0] for row in rows} - {"headers"}
    assert not [name for name in libraries if re.search("umfpack|cholmod", name)]
    assert {"libeigen3-dev", "nlohmann-json3-dev", "nanobind"} <= {row[1] for row in rows}
    for row in rows:
        text = (notices / row[1]).read_text(encoding="utf-8")
        assert "copyright" in text.lower(), row
        for name in re.findall(r"common-licenses/(?:GPL|LGPL|Apache|MPL)(?:-\d(?:\.\d)?)?", text):
            assert (notices / name).exists(), (row, name)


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


@pytest.mark.skipif(not os.environ.get("RACHFORD_TEST_DEBIAN"), reason="needs root and debootstrap")
def test_the_wheel_works_in_a_minimal_debian_system(tmp_path):
    mirror, system = os.environ["RACHFORD_TEST_DEBIAN"], tmp_path / "debian"
    run("debootstrap", "--variant=minbase", "--include=python3-venv", "bookworm", system, mirror)
    run(sys.executable, "-m", "pip", "download", "--quiet", "-d", system / "wheels", newest_wheel())
    run("chroot", system, "/usr/bin/python3", "-m", "venv", "/venv")
    run("chroot", system, "/venv/bin/pip", "install", "--no-index", "-f", "/wheels", "rachford")
    assert not list(system.glob("usr/bin/*cc")) + list(system.glob("usr/lib/*/libmpi*"))
    assert_solves_the_crane(run("chroot", system, "/venv/bin/python", "-c", README_EXAMPLE), system)
