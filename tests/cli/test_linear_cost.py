"""The command line on fuel, and on controls without weight."""

import json
import shutil

import numpy as np
import pytest
from harness import AMPLE_TIME, NO_TIME, ROOT, assert_same_bits, refusal, report, settings, stored
from scipy import optimize, sparse

LQ = ROOT / "configs/lq"
REFERENCE = json.loads((LQ / "reference.json").read_text())
UNPOLISHED = settings("solver.polish=false")


def hourly_battery(hours):
    """Writes the problem and its table, and returns the prices. A few are negative."""
    shutil.copy(ROOT / "tests/data/general/hourly.toml", "hourly.toml")
    t = np.arange(hours + 1)
    prices = 0.2 + 0.1 * np.sin(np.pi * t / 6 - 2) + 0.05 * np.sin(np.pi * t / 12 - 2)
    prices += np.random.default_rng(0).normal(0, 0.04, hours + 1)
    np.savetxt("prices.csv", np.c_[t, prices], delimiter=",")
    return prices[:-1]


def hourly_optimum(prices, leak):
    """The linear program in each hour's purchase and sale, and the charge before it."""
    hours = len(prices)
    same, following = sparse.eye(hours), sparse.eye(hours, k=1) + sparse.eye(hours, k=1 - hours)
    gain = -np.expm1(-leak) / leak if leak else 1
    balance = [0.95 * gain * same, -gain / 0.95 * same, np.exp(-leak) * same - following]
    return optimize.linprog(
        np.r_[prices, -prices, np.zeros(hours)],
        A_eq=sparse.hstack(balance),
        b_eq=np.zeros(hours),
        bounds=[(0, 5)] * (2 * hours) + [(1, 13.5)] * hours,
    ).fun


def test_a_year_of_hourly_prices_agrees_with_the_linear_program():
    prices = hourly_battery(8760)
    run = report("solve", "hourly.toml", *settings("hours=8760"), "--no-output")
    assert run["objective"] == pytest.approx(hourly_optimum(prices, 0), rel=1e-9)


def test_with_leakage_trading_within_the_hour_is_no_worse():
    prices = hourly_battery(96)
    run = report("solve", "hourly.toml", *settings("hours=96", "leak=0.002"), "-o", "run.h5")
    hourly = hourly_optimum(prices, 0.002)
    assert hourly * (1 + 1e-2) < run["objective"] < hourly
    assert set(stored("run.h5", "solution/u")[:, 1]) == {0, 5}
    assert report("verify", "run.h5")["status"] == "optimal"


@pytest.mark.parametrize("hours", [96, 876])
def test_hundreds_of_jumps_are_fitted(hours):
    """A full battery is topped up at the last moment of an hour, by what it has leaked since."""
    hourly_battery(hours)
    keys = settings(f"hours={hours}", "leak=0.002", "solver.method=newton")
    run = report("solve", "hourly.toml", *keys, "--no-output")
    assert "not fitted" not in run["message"]
    top_up = -np.log1p(13.5 * 0.002 * np.expm1(-0.002) / 4.75) / 0.002
    left = -np.array(run["switching_times"][0]) % 1
    found = left[abs(left - top_up) < 1e-3]
    assert len(found) > hours / 20
    assert found == pytest.approx(top_up, abs=1e-9 * hours)


def test_a_burst_too_brief_for_the_gap_adds_no_switches():
    """Empty at 9 and at 11, the battery buys what leaks. At the end of those hours it buys the
    next, dearer hour's leak at full power, in a fifth of a second."""
    hourly_battery(1)
    prices = [8, 3, 17, 87, 227, 162, 308, 342, 272, 231, 238, 229, 241, 185, 232]
    np.savetxt("prices.csv", np.c_[range(15), np.divide(prices, 1000)], delimiter=",")
    keys = settings("hours=14", "leak=0.0003", "solver.method=newton")
    buys = report("solve", "hourly.toml", *keys, "--no-output")["switching_times"][0]
    for end in (10, 12):
        found = [t for t in buys if end - 0.9 < t < end + 0.9]
        assert found
        assert found == pytest.approx([end] * len(found), abs=1.1 * 0.0003 / 4.75)


@pytest.mark.parametrize("name", ["least_fuel", "soft_landing", "singular_arc", "battery"])
def test_unpolished_iteration_nears_the_optimum_on_any_ranks(name):
    rough = [*UNPOLISHED, *settings("solver.max_iterations=3000", "certificate.tolerance=1e-12")]
    if name == "soft_landing":  # At the default step it takes over 9,000 iterations.
        rough += settings("solver.gamma=0.9")
    one, three = (report("solve", LQ / f"{name}.toml", *rough, ranks=k, code=4) for k in (1, 3))
    assert one["grid_objective"] == pytest.approx(REFERENCE[name]["objective"], rel=2e-3)
    assert three["grid_objective"] == pytest.approx(one["grid_objective"], rel=1e-8)


def test_a_varying_fuel_weight_is_swept_as_it_is_shot():
    short = [*UNPOLISHED, *settings("solver.max_iterations=20", "cost.fuel=1+sin(t)/2")]
    for projector in ("basis", "shooting"):
        chosen = [*settings(f"solver.projector={projector}"), "-o", f"{projector}.h5"]
        report("solve", LQ / "least_fuel.toml", *short, *chosen, code=4)
    ours, theirs = (stored(f"{each}.h5", "checkpoint/iterate") for each in ("basis", "shooting"))
    assert np.abs(ours - theirs).max() <= 1e-8 * np.abs(ours).max()


def test_resume_ends_as_the_uninterrupted_run():
    report("solve", LQ / "least_fuel.toml", "-o", "whole.h5", ranks=2)
    report("solve", LQ / "least_fuel.toml", "-o", "parts.h5", *NO_TIME, code=5, ranks=2)
    assert "cost.fuel" in refusal("resume", "parts.h5", *settings("cost.fuel=2"))
    report("resume", "parts.h5", *AMPLE_TIME, ranks=2)
    assert_same_bits("whole.h5", "parts.h5")
