"""Douglas-Rachford under active state constraints."""

import json
import shutil

import h5py
import numpy as np
import pytest
from harness import ROOT, Job, assert_same_bits, rachford, refusal, report, settings, stored

LQ = ROOT / "configs/lq"
CRANE, GATES = LQ / "crane.toml", LQ / "gates.toml"
REFERENCE = json.loads((LQ / "reference.json").read_text())
CONSTRAINED = ["speed_limit", "position_limit", "moving_ceiling", "crane", "springs"]
UNPOLISHED = settings("solver.polish=false")


def unpolished(problem, *assignments, output="run.h5", ranks=1):
    """It is certified only on a fine grid."""
    chosen = [*UNPOLISHED, *settings(*assignments), "-o", output, "--json", "--quiet"]
    with Job("solve", problem, *chosen, ranks=ranks) as job:
        outcome = job.outcome()
    assert outcome.code in (0, 4), outcome.stderr
    return outcome.json


@pytest.mark.parametrize("grid", [1e3, 3e4])
@pytest.mark.parametrize("name", CONSTRAINED)
def test_it_converges_to_the_grids_error(name, grid):
    run = unpolished(LQ / f"{name}.toml", f"solver.grid={grid}", "solver.max_iterations=1500")
    assert stored("run.h5", "history/relative_step")[-1] <= 1e-9
    assert run["grid_objective"] == pytest.approx(REFERENCE[name]["objective"], rel=30 / grid**2)


@pytest.mark.parametrize("name", CONSTRAINED)
def test_a_grid_that_is_fine_enough_is_certified_unpolished(name):
    run = report("solve", LQ / f"{name}.toml", *UNPOLISHED, "-o", "run.h5")
    assert run["objective"] == pytest.approx(REFERENCE[name]["objective"], rel=1e-6)
    assert report("verify", "run.h5")["status"] == "optimal"
    assert unpolished(LQ / f"{name}.toml", "solver.grid=100")["status"] == "inaccurate"


def test_a_fixed_metric_stays_slow():
    run = unpolished(CRANE, "solver.metric=fixed", "solver.max_iterations=1500")
    assert run["status"] == "iteration_limit"
    assert run["grid_objective"] == pytest.approx(REFERENCE["crane"]["objective"], rel=2e-3)
    with h5py.File("run.h5") as file:
        assert "metric" not in file["checkpoint"]


def test_a_random_start_leads_to_the_same_point():
    runs = [unpolished(CRANE, *start) for start in ([], ["solver.seed=5"])]
    assert runs[1]["iterations"] <= 1500
    assert runs[1]["grid_objective"] == pytest.approx(runs[0]["grid_objective"], rel=1e-7)


@pytest.mark.parametrize("problem", [CRANE, GATES], ids=lambda path: path.stem)
def test_every_bit_is_the_same_on_any_ranks(problem):
    for ranks in (1, 2, 3):
        unpolished(problem, "solver.grid=3000", output=f"{ranks}.h5", ranks=ranks)
    assert (stored("1.h5", "checkpoint/metric")[:, 0] < 0).any()
    for name in ("history/relative_step", "checkpoint/iterate", "checkpoint/metric"):
        for other in ("2.h5", "3.h5"):
            assert np.array_equal(stored(other, name), stored("1.h5", name))


@pytest.mark.parametrize("stop", [10, 70, 97])
def test_a_resumed_run_keeps_its_metric_and_its_cuts(stop):
    unpolished(CRANE, output="whole.h5", ranks=2)
    unpolished(CRANE, f"solver.max_iterations={stop}", output="parts.h5", ranks=3)
    rachford("resume", "parts.h5", *settings("solver.max_iterations=10000"), ranks=2)
    assert_same_bits("whole.h5", "parts.h5")


@pytest.mark.parametrize(
    ("line", "column", "value"), [(0, 1, 1), (0, 1, 1e300), (1, 1, 7), (-1, 0, 0), (-1, 2, 99)]
)
def test_an_altered_metric_is_refused(line, column, value):
    unpolished(CRANE, "solver.max_iterations=90")
    with h5py.File("run.h5", "r+") as file:
        table = file["checkpoint/metric"]
        table[line % len(table), column] = value
    more = settings("solver.max_iterations=100")
    assert "stored metric" in refusal("resume", "run.h5", *more, ranks=2)


def test_a_stored_run_without_the_key_had_a_fixed_metric():
    shutil.copy(ROOT / "tests/data/general/run_format_1.h5", "run.h5")
    assert b"metric" not in stored("run.h5", "problem/text")
    more = settings("solver.tolerance=1e-14", "solver.max_iterations=200")
    assert "solver.metric" in refusal("resume", "run.h5", *settings("solver.metric=adaptive"))
    assert "fixed metric" in rachford("resume", "run.h5", *more).stdout


# The crane's swing only touches its bound, at a time that the grid misses by its spacing.
@pytest.mark.parametrize(
    ("name", "state"), [("speed_limit", 2), ("moving_ceiling", 2), ("crane", 1)]
)
def test_a_study_shows_the_grids_orders(name, state):
    orders = report("study", LQ / f"{name}.toml", "--grids", "1e3,1e4,1e5")["observed_order"]
    assert orders["objective"] == pytest.approx(2, abs=0.1)
    assert orders["control"] == pytest.approx(1, abs=0.3)
    assert orders["state"] == pytest.approx(state, abs=0.45)


@pytest.mark.parametrize("name", [*CONSTRAINED, "gates", "tracking"])
def test_the_polish_starts_from_the_iterate(name):
    warm = report("solve", LQ / f"{name}.toml")
    cold = report("solve", LQ / f"{name}.toml", *settings("solver.method=newton"))
    assert warm["newton_iterations"] < 0.7 * cold["newton_iterations"]
    assert warm["objective"] == pytest.approx(REFERENCE[name]["objective"], rel=1e-9)


def test_it_is_skipped_on_a_long_linear_program():
    breaks = settings(f"horizon.breaks={np.linspace(0, 3, 1203)[1:-1].tolist()}")
    outcome = rachford("solve", LQ / "least_fuel.toml", *breaks, "-o", "run.h5")
    assert "a linear cost and over a thousand breaks" in outcome.stdout
    assert stored("run.h5", "history/relative_step").size == 0
