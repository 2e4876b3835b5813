"""Every command on problems with state costs and constraints."""

import csv
import shutil
from pathlib import Path

import h5py
import numpy as np
import pytest
from harness import (
    AMPLE_TIME,
    NO_TIME,
    ROOT,
    assert_same_bits,
    rachford,
    refusal,
    report,
    settings,
    stored,
)

LQ = ROOT / "configs/lq"
CRANE, GATES, SPRINGS = (LQ / f"{name}.toml" for name in ("crane", "gates", "springs"))
CART = ROOT / "tests/data/general/cart.toml"
UNPOLISHED = settings("solver.polish=false")
NO_FLOOR = settings("floor=-inf")


def test_unpolished_iteration_is_the_same_on_any_ranks():
    runs = [report("solve", SPRINGS, *NO_FLOOR, *UNPOLISHED, ranks=ranks) for ranks in (1, 2, 3)]
    exact = report("solve", SPRINGS, *NO_FLOOR)
    for run in runs:
        assert run["iterations"] == runs[0]["iterations"] <= 100
        assert run["grid_objective"] == pytest.approx(runs[0]["grid_objective"], rel=1e-11)
        assert run["objective"] == pytest.approx(exact["objective"], rel=1e-6)


@pytest.mark.parametrize(
    "name",
    ["gates", "regulator", "tracking", "moving_ceiling", "soft_landing", "least_fuel", "battery"],
)
def test_shooting_takes_the_same_steps(name):
    short = [*UNPOLISHED, *settings("solver.max_iterations=20", "solver.grid=1000")]
    for projector, ranks in (("basis", 1), ("shooting", 2)):
        chosen = settings(f"solver.projector={projector}")
        report(
            "solve",
            LQ / f"{name}.toml",
            *short,
            *chosen,
            "-o",
            f"{projector}.h5",
            code=4,
            ranks=ranks,
        )
    ours, theirs = (stored(f"{each}.h5", "checkpoint/iterate") for each in ("basis", "shooting"))
    assert np.abs(ours - theirs).max() <= 1e-8 * np.abs(ours).max()


def test_a_slow_iteration_hands_over_unless_a_tolerance_is_set():
    assert report("solve", CRANE)["iterations"] <= 128
    held = settings("solver.tolerance=1e-12", "solver.max_iterations=300")
    assert report("solve", CRANE, *held)["iterations"] == 300


def test_study_shows_second_order():
    study = report("study", SPRINGS, *NO_FLOOR, "--grids", "1e2,1e3,1e4")
    assert study["observed_order"]["objective"] == pytest.approx(2, abs=0.1)


def test_resume_ends_as_the_uninterrupted_run():
    report("solve", GATES, "-o", "whole.h5", ranks=2)
    report("solve", GATES, "-o", "parts.h5", *NO_TIME, code=5, ranks=2)
    shutil.copy("parts.h5", "moved.h5")
    report("resume", "parts.h5", *AMPLE_TIME, ranks=2)
    assert_same_bits("whole.h5", "parts.h5")
    assert report("resume", "moved.h5", *AMPLE_TIME, ranks=3)["status"] == "optimal"
    assert "cost.Q" in refusal("resume", "parts.h5", *settings("cost.Q=1"))


def test_starts_and_kept_iterates():
    first = report("solve", GATES, "-o", "first.h5", *settings("output.iterates_every=10"))
    assert report("verify", "first.h5", ranks=2)["status"] == "optimal"
    for start in (["--warm-start", "first.h5"], settings("solver.seed=3")):
        found = report("solve", GATES, *start)["objective"]
        assert found == pytest.approx(first["objective"], rel=1e-13)


def test_threshold_and_sweep():
    problem = [LQ / "position_limit.toml", *settings("bounds.lower=-5", "bounds.upper=5")]
    found = report("threshold", *problem, "--parameter", "limit", "--between", 0.05, 0.2)
    assert found["infeasible_at"] < 0.1 < found["feasible_at"]
    assert found["value"] == pytest.approx(0.1, rel=1e-6)
    tight, loose = report("sweep", *problem, "--vary", "limit=0.0999,0.2", ranks=2)["runs"]
    assert tight["infeasibility"]["kind"] == "constraints"
    assert tight["infeasibility"]["conflict"][0]["name"] == "position"
    assert loose["objective"] == pytest.approx(2.24, rel=1e-9)


def test_export_has_the_rows():
    report("solve", GATES, "-o", "run.h5")
    report("export", "run.h5", "-o", "run.csv")
    with Path("run.csv").open() as file:
        rows = list(csv.DictReader(file))
    assert max(float(row["y(supply)"]) for row in rows) == pytest.approx(3)
    assert float(rows[-1]["eta(roof)"]) > 0


def test_a_stored_run_still_verifies():
    assert report("verify", ROOT / "tests/data/general/run_format_1.h5")["status"] == "optimal"


@pytest.mark.parametrize(
    "name",
    [
        "solution/y",
        "solution/eta",
        "solution/x",
        "solution/constraints/sensitivity",
        "solution/constraints/active",
        "certificate/u",
        "certificate/densities",
        "certificate/point_multipliers",
    ],
)
def test_an_altered_file_fails(name):
    shutil.copy(ROOT / "tests/data/general/run_format_1.h5", "run.h5")
    with h5py.File("run.h5", "r+") as file:
        file[name][...] = 1.01 * file[name][...]
    assert "not verified" in rachford("verify", "run.h5", code=4).stdout


@pytest.mark.parametrize(
    ("assignments", "cause"),
    [
        (['cost.Q=["0.5-t", 1]'], "not convex at t = 0.5"),
        (["cost.N=[1, 0]"], "it falls along"),
        (["cost.Q=[[1, 1], [0, 1]]"], "cost.Q is not symmetric: row 1, column 2"),
        (["cost.Q=[1, 2, 3]"], "cost.Q"),
        (["cost.R=1", "cost.r=1"], "only one of them"),
        (["bounds.x_lower=1", 'bounds.x_upper=["2-2*t", 1]'], "above bounds.x_upper"),
        (["constraint=[{u=[1], at=0.5, upper=1}]"], "can't be held at one time"),
        (["constraint=[{x=[1, 0], upper=1, from=0.7, to=0.2}]"], "leaves no interval"),
        (
            ['boundary.x0=["free", 0]', 'boundary.xf=["free", 0]', "cost.x_price=[1, 0]"],
            "unbounded below",
        ),
    ],
)
def test_bad_input_is_refused_by_name(assignments, cause):
    assert cause in refusal("solve", CART, *settings(*assignments), ranks=2)


def wide_problem(size, breaks):
    np.save("identity.npy", np.eye(size))
    Path("wide.toml").write_text(
        f"[horizon]\ntf = {breaks + 1}\nbreaks = {list(range(1, breaks + 1))}\n"
        '[dynamics]\nA = { file = "identity.npy" }\nB = { file = "identity.npy" }\n'
        "[bounds]\nx_upper = 2\n[boundary]\nx0 = 1\n"
    )
    return "wide.toml"


def test_memory_is_weighed_before_the_programs_start():
    small, large = (report("check", wide_problem(size, 1))["program_bytes"] for size in (30, 300))
    assert large == pytest.approx(100 * small, rel=0.05)
    message = refusal("solve", wide_problem(300, 2000))
    assert "300 states and 300 controls" in message
    assert "GB of memory" in message
    assert "use fewer controls" in message
    assert "which no machine has" in refusal("check", wide_problem(300, 5000))
