"""The command line on large models, and on phases that take long."""

import os
import signal
import subprocess
from pathlib import Path

import numpy as np
import pytest
from harness import (
    AMPLE_TIME,
    ENVIRONMENT,
    INTEGRATOR,
    NO_TIME,
    ROOT,
    Job,
    assert_same_bits,
    attribute,
    files_in,
    rachford,
    refusal,
    report,
    settings,
    stored,
)
from scipy import fft, io, sparse

import rachford as package

NEWTON = settings("solver.method=newton")


def plate(side):
    """Writes a square plate with two heaters and two sensors, and returns its optimum."""
    rate = 0.1 * (side + 1) ** 2
    place = np.arange(1, side + 1) / (side + 1)
    patches = [
        np.outer(abs(place - x) < 0.15, abs(place - y) < 0.15).astype(float)
        for x, y in [(0.2, 0.3), (0.7, 0.8), (0.5, 0.4), (0.8, 0.5)]
    ]
    heaters, sensors = patches[:2], [patch / patch.sum() for patch in patches[2:]]
    line = rate * sparse.diags([1.0, -2.0, 1.0], [-1, 0, 1], (side, side))
    io.mmwrite("A.mtx", sparse.kronsum(line, line))
    np.save("B.npy", np.array([patch.ravel() for patch in heaters]).T)
    np.save("C.npy", np.array([patch.ravel() for patch in sensors]))
    np.save("x0.npy", np.zeros(side**2))
    Path("plate.toml").write_text(
        'horizon.tf = 1\ndynamics = { A = { file = "A.mtx" }, B = { file = "B.npy" } }\n'
        'boundary = { x0 = { file = "x0.npy" }, Ef = { file = "C.npy" }, e = [1, 0.7] }\n'
    )
    decay = 4 * rate * np.sin(np.pi * place / 2) ** 2
    decay = np.add.outer(decay, decay).ravel()
    b, c = (
        np.array([fft.dstn(patch, type=1, norm="ortho").ravel() for patch in group])
        for group in (heaters, sensors)
    )
    both = np.add.outer(decay, decay)
    gramian = c @ (b.T @ b * -np.expm1(-both) / both) @ c.T
    return np.array([1, 0.7]) @ np.linalg.solve(gramian, [1, 0.7]) / 2


def test_a_sparse_plate_is_solved_resumed_and_verified_on_any_ranks():
    optimum = plate(56)
    run = report("solve", "plate.toml", "-o", "whole.h5", ranks=2)
    assert run["objective"] == pytest.approx(optimum, rel=1e-10)
    assert stored("whole.h5", "solution/x").shape == (101, 56**2)
    report("solve", "plate.toml", "-o", "parts.h5", *NO_TIME, code=5, ranks=2)
    report("resume", "parts.h5", *AMPLE_TIME, ranks=2)
    assert_same_bits("whole.h5", "parts.h5")
    assert report("verify", "whole.h5")["status"] == "optimal"
    with package.load("whole.h5") as loaded:
        assert np.load("C.npy") @ loaded.solution.x[-1] == pytest.approx([1, 0.7], rel=1e-9)


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("general\n2500 2499 0\n", "give a square matrix"),
        ("general\n2500 2500 1\n2501 1 1\n", "from 1 to 2500"),
        ("general\n2500 2500 2\n1 1 1\n", "short of the size"),
        ("general\n2500 2500 1\n1 1 inf\n", "give a finite number"),
        ("symmetric\n2500 2500 2\n2 1 1\n1 2 1\n", "its symmetry already fixes"),
        ("general\n2600 2600 0\n", "has 2500 rows, but A is 2600"),
        ("general\n300000 300000 0\n", "the limit is 200000 states"),
    ],
)
def test_a_faulty_large_matrix_is_refused_by_name(text, complaint):
    plate(50)
    Path("A.mtx").write_text(f"%%MatrixMarket matrix coordinate real {text}")
    assert complaint in refusal("check", "plate.toml")


def test_ranks_with_different_blas_kernels_agree():
    random = np.random.default_rng(0)
    np.save("A.npy", random.normal(size=(40, 40)) / 7)
    np.save("B.npy", np.eye(40))
    Path("network.toml").write_text(
        'horizon.tf = 1\ndynamics = { A = { file = "A.npy" }, B = { file = "B.npy" } }\n'
        "bounds = { lower = -2.2, upper = 2.2 }\nsolver = { polish = false, grid = 500 }\n"
        f"boundary = {{ x0 = {[0] * 40}, xf = {[1] * 40} }}\ncertificate.tolerance = 1e-3\n"
    )
    for name, kernels in (("one", "Prescott Nehalem"), ("other", "Nehalem Prescott")):
        shell = (
            f'k=({kernels}); OPENBLAS_CORETYPE=${{k[OMPI_COMM_WORLD_RANK + PMI_RANK]}} exec "$@"'
        )
        report("solve", "network.toml", "-o", f"{name}.h5", ranks=2, shell=shell)
    assert_same_bits("one.h5", "other.h5")
    alone = report("solve", "network.toml", "--no-output")
    assert attribute("one.h5", "objective") == pytest.approx(alone["objective"], rel=1e-9)


def slow_polish():
    """A leaky battery over a year, which takes minutes."""
    prices = np.random.default_rng(0).normal(0.2, 0.05, 8761)
    np.savetxt("prices.csv", np.c_[np.arange(8761), prices], delimiter=",")
    Path("hourly.toml").write_text((ROOT / "tests/data/general/hourly.toml").read_text())
    return ["solve", "hourly.toml", *settings("hours=8760", "leak=0.002")]


def slow_set_up():
    """A stiff rod with a varying A, which takes minutes."""
    a = (1e4 * (np.eye(150, k=1) - 2 * np.eye(150) + np.eye(150, k=-1))).tolist()
    a[0][0] = "-2e4 - sin(50*t)"
    Path("rod.toml").write_text(
        f"horizon.tf = 9\n[dynamics]\nA = {a}\nB = {[1] * 150}\n[boundary]\nx0 = {[0] * 150}\n"
    )
    return ["solve", "rod.toml"]


@pytest.mark.parametrize("ranks", [1, 2])
@pytest.mark.parametrize(("problem", "phase"), [(slow_set_up, "set-up"), (slow_polish, "polish")])
def test_a_long_phase_shows_progress_and_hears_ctrl_c(problem, phase, ranks):
    rachford("solve", INTEGRATOR, "-o", "run.h5")
    before = Path("run.h5").read_bytes()
    with Job(*problem(), *NEWTON, "-o", "run.h5", ranks=ranks) as job:
        job.await_line(f"  {phase}")
        for pid in job.ranks():
            os.kill(pid, signal.SIGINT)
        assert job.outcome().code == 5
    # The first mesh may have given an answer by then.
    if phase == "polish" and attribute("run.h5", "status") == "interrupted":
        assert attribute("run.h5", "objective") < 0
    else:
        assert Path("run.h5").read_bytes() == before


def test_the_deadline_stops_every_command():
    soon = settings("solver.deadline=0.2")
    solve, *problem = slow_set_up()
    assert report(solve, *problem, *soon, code=5)["status"] == "interrupted"
    assert files_in() == ["rod.toml"]
    assert report("study", *problem, *soon, "--grids", "10,20", code=5)["status"] == "interrupted"
    sweep = ["sweep", *problem, *soon, "--vary", "horizon.tf=8,9"]
    assert report(*sweep, code=5)["status"] == "interrupted"
    search = ["threshold", *problem, *soon, "--parameter", "horizon.tf", "--between", "8", "9"]
    assert report(*search, code=5)["status"] == "interrupted"
    assert "solver.deadline is 0" in refusal("check", INTEGRATOR, *settings("solver.deadline=0"))


def test_a_polish_that_is_stopped_keeps_the_iterate():
    few = settings("solver.max_iterations=2", "solver.tolerance=1e-9")  # The second asks for DR.
    with Job(*slow_polish(), *few, "-o", "run.h5") as job:
        job.await_line("  polish")
        job.process.send_signal(signal.SIGINT)
        assert job.outcome().code == 5
    with package.load("run.h5") as loaded:
        assert (loaded.status, loaded.iterations) == ("interrupted", 2)
        assert loaded.checkpoint.size > 0
    plot = [ROOT / ".venv/bin/rachford-plot", "run.h5", "-o", "run.png"]
    assert (
        "Traceback"
        not in subprocess.run(plot, env=ENVIRONMENT, capture_output=True, text=True).stderr
    )
    assert report("resume", "run.h5", *settings("solver.polish=false"), code=4)["iterations"] == 2
