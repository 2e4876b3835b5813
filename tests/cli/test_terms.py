"""Every command on problems with norms, soft bounds, integrals, peaks and rates."""

import csv
import json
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

TERMS = ROOT / "configs/terms"
REFERENCE = json.loads((TERMS / "reference.json").read_text())
PUCK = ROOT / "tests/data/general/puck.toml"
REWRITTEN = ["integral_budget", "peak_demand", "rate_limit", "soft_room", "soft_wall"]


def example(name):
    return TERMS / f"{name}.toml"


@pytest.mark.parametrize(("method", "ranks"), [("dr", 3), ("newton", 1)])
@pytest.mark.parametrize("name", REFERENCE)
def test_examples_have_their_known_answers(name, method, ranks):
    known = REFERENCE[name]
    run = report(
        "solve",
        example(name),
        *settings(f"solver.method={method}", "output.samples=101"),
        *("-o", "run.h5"),
        ranks=ranks,
        code=0 if known["status"] == "optimal" else 3,
    )
    assert report("verify", "run.h5")["status"] == run["status"] == known["status"]
    assert (run["iterations"] > 0) == (method == "dr" and name in REWRITTEN)
    if "objective" in known:
        assert run["objective"] == pytest.approx(
            known["objective"], rel=1e-8 + known["uncertainty"]
        )
        assert sum(run["cost_parts"].values()) == pytest.approx(run["objective"], rel=1e-12)


def length(columns):
    return np.linalg.norm(columns, axis=1)


# Each example's norms and their bounds, from x and u.
NORMS = {
    "drone": lambda x, u: [(length(x[:, 3:]), 3.8), (length(u + np.array([0, 0, 9.81])), 12)],
    "motor_current": lambda x, u: [(length(x), 150), (length(u), 160)],
    "rendezvous_fuel": lambda x, u: [(length(u), 0.002)],
    "thrust_ball": lambda x, u: [(length(u), 0.8)],
    "mars_log_mass": lambda x, u: [
        (length(u[:, :2]), u[:, 2]),
        (abs(x[:, 1]), x[:, 0] / np.tan(np.radians(4))),
    ],
}


@pytest.mark.parametrize("name", NORMS)
def test_no_sample_exceeds_a_norm(name):
    rachford("solve", example(name), *settings("solver.grid=1e5"), "-o", "run.h5")
    x, u = stored("run.h5", "solution/x"), stored("run.h5", "solution/u")
    assert len(x) == 100001
    for value, bound in NORMS[name](x, u):
        assert -1e-6 * value.max() < (value - bound).max() < 1e-10 * value.max()


def test_threshold_finds_the_least_radius():
    text = example("thrust_ball_infeasible").read_text().replace("= 0.66", '= "radius"')
    Path("disc.toml").write_text(text + "[parameters]\nradius = 1\n")
    found = report("threshold", "disc.toml", "--parameter", "radius", "--between", 0.66, 0.8)
    assert found["value"] == pytest.approx(4 * np.hypot(1, 0.5) / 2.5**2, rel=1e-6)


def test_a_norm_skips_the_iteration_unless_it_is_asked_for():
    disc = example("thrust_ball")
    assert "it has a norm" in rachford("solve", disc).stdout
    assert report("solve", disc, *settings("solver.tolerance=1e-3"))["iterations"] > 0


@pytest.mark.parametrize("name", ["thrust_ball", "terminal_ball"])
def test_the_iteration_alone_has_second_order_under_a_norm(name):
    study = report("study", example(name), "--grids", "300,3000", ranks=2)
    assert study["observed_order"]["objective"] == pytest.approx(2, abs=0.3)


def test_the_iteration_alone_is_certified_with_a_norm_at_one_time():
    run = report("solve", example("terminal_ball"), *settings("solver.polish=false"), ranks=2)
    assert run["objective"] == pytest.approx(REFERENCE["terminal_ball"]["objective"], rel=1e-6)


@pytest.mark.parametrize("name", ["drone", "mars_log_mass"])
def test_the_sweep_over_cones_has_the_same_bits_on_any_ranks_and_across_a_resume(name):
    alone = ["solve", example(name), *settings("solver.grid=1000", "solver.polish=false")]
    whole = report(*alone, *settings("solver.max_iterations=200"), "-o", "whole.h5", code=4)
    assert whole["grid_objective"] == pytest.approx(REFERENCE[name]["objective"], rel=1e-2)
    rachford(*alone, *settings("solver.max_iterations=85"), "-o", "run.h5", code=4, ranks=3)
    rachford("resume", "run.h5", *settings("solver.max_iterations=200"), code=4, ranks=2)
    assert_same_bits("run.h5", "whole.h5")


@pytest.mark.parametrize("name", REWRITTEN)
def test_an_interrupted_iteration_resumes_to_the_same_bits(name):
    few = settings("solver.grid=500")
    rachford("solve", example(name), *few, *AMPLE_TIME, "-o", "whole.h5")
    rachford("solve", example(name), *few, *NO_TIME, "-o", "run.h5", code=5)
    rachford("resume", "run.h5", *AMPLE_TIME)
    assert_same_bits("run.h5", "whole.h5")


def test_the_iteration_alone_has_second_order_under_a_soft_bound():
    study = report("study", example("soft_wall"), "--grids", "1e3,3e3,1e4", ranks=2)
    assert study["observed_order"]["objective"] == pytest.approx(2, abs=0.3)


@pytest.mark.parametrize(
    ("name", "rows"),
    [
        ("soft_room", ["comfort"]),
        ("peak_demand", ["charge", "demand"]),
        ("rate_limit", []),
        ("rendezvous_fuel", ["engine"]),
        ("integral_budget", []),
    ],
)
def test_the_output_has_only_the_users_own_entries(name, rows):
    log = rachford("solve", example(name), *settings("solver.grid=50"), "-o", "run.h5").stdout
    states, controls = (
        [entry.decode() for entry in stored("run.h5", f"problem/{key}")]
        for key in ("states", "controls")
    )
    sizes = report("check", example(name))
    assert (sizes["states"], sizes["controls"]) == (len(states), len(controls))
    assert not any(
        word in log for word in ("the excess of", "the peak of", "the integral of", "the norm of")
    )
    rachford("export", "run.h5", "-o", "run.csv")
    with Path("run.csv").open(newline="") as file:
        headings = next(csv.reader(file))
    assert {word.removesuffix(")").split("(")[-1] for word in headings} == {
        "t",
        *states,
        *controls,
        *rows,
    }
    assert len(headings) == 1 + 5 * len(controls) + 2 * len(states) + 4 * len(rows)
    assert len(stored("run.h5", "solution/sensitivities")) == sizes["conditions"]


@pytest.mark.parametrize("name", ["drone", "soft_room", "rate_limit"])
def test_a_warm_start_from_the_same_problem_takes_few_steps(name):
    exact = settings("solver.method=newton")
    cold = report("solve", example(name), *exact, "-o", "cold.h5")
    warm = report("solve", example(name), *exact, "--warm-start", "cold.h5", "-o", "warm.h5")
    assert warm["objective"] == pytest.approx(cold["objective"], rel=1e-9)
    assert warm["newton_iterations"] < cold["newton_iterations"]


@pytest.mark.parametrize(
    ("name", "dataset", "complaint"),
    [
        ("soft_wall", "solution/constraints/excess", "list of constraints"),
        ("peak_demand", "solution/constraints/peak", "list of constraints"),
        ("drone", "solution/y", "y"),
        ("drone", "certificate/turns", "duality_gap|adjoint_residual"),
    ],
)
def test_verify_notices_a_change(name, dataset, complaint):
    rachford("solve", example(name), *settings("output.samples=101"), "-o", "first.h5")
    with h5py.File(shutil.copy("first.h5", "run.h5"), "r+") as file:
        file[dataset][...] = 1.001 * file[dataset][...]
    message = report("verify", "run.h5", code=4)["message"]
    assert any(words in message for words in complaint.split("|")), message


@pytest.mark.parametrize(
    ("setting", "complaint"),
    [
        ("norm=[{of=['x', 'z'], upper=1}]", 'norm[1].of has "z", which is no state or control'),
        ("norm=[{of=['x'], upper=-1}]", "norm[1].upper is -1; give a radius"),
        ("norm=[{of=['x'], upper='1 - t'}]", "norm[1].upper is -"),
        ("norm=[{of=['x'], price=-1}]", "norm[1].price is -1"),
        ("norm=[{of=['x']}]", "norm[1].upper is missing"),
        ("norm=[{upper=1}]", "norm[1].of is missing"),
        ("norm=[{of=['x'], u=[[1, 0]], upper=1}]", "norm[1].of replaces x and u"),
        ("norm=[{x=[[1, 0]], upper=1}]", "norm[1].x has 2 entries in row 1, not 4"),
        (
            "norm=[{x=[[1, 0, 0, 0]], u=[[1, 0], [0, 1]], upper=1}]",
            "norm[1].u has 2 rows, but x has 1",
        ),
        ("norm=[{x=[{x=1}, {q=1}], upper=1}]", 'norm[1].x has an entry "q"'),
        ("norm=[{u=[[1, 0], [0, 'log(t - 1)']], upper=1}]", "norm[1].u (row 2, column 2) is NaN"),
        (
            "norm=[{of=['x', 'y'], offset=[1, 2, 3], upper=1}]",
            "norm[1].offset has 3 entries, not 2",
        ),
        ("norm=[{of=['x'], upper_x=[1, 0]}]", "norm[1].upper_x has 2 entries, not 4"),
        ("norm=[{of=['ax'], upper=1, at=1}]", "norm[1].of has the control ax"),
        ("norm=[{of=['x'], lower=1, upper=2}]", "norm[1].lower is not a key"),
        ("norm=[{of=['x'], price=1, penalty=1}]", "norm[1].penalty has no bound to make soft"),
        ("constraint=[{u=1, upper=1, penalty=-2}]", "constraint[1].penalty is -2"),
        (
            "constraint=[{u=1, upper=1, penalty_squared='1 - t'}]",
            "constraint[1].penalty_squared is -",
        ),
        ("constraint=[{u=1, peak_price=-2}]", "constraint[1].peak_price is -2"),
        ("constraint=[{u=1, upper=1, offset=inf}]", "constraint[1].offset is inf"),
        (
            "constraint=[{x=1, upper=1, integral=true, at=1}]",
            "constraint[1].integral needs an interval",
        ),
        ("constraint=[{x=1, upper='t', integral=true}]", "constraint[1].upper varies with time"),
        (
            "constraint=[{x='log(t - 1)', upper=1, integral=true}]",
            "constraint[1].x (entry 1) is NaN",
        ),
        (
            "constraint=[{x=1, lower=2, upper=1, at=1, penalty=1}]",
            "constraint[1].lower (constraint[1]) is 2, above",
        ),
        ("bounds.x_penalty=1", "bounds.x_penalty has no bound to make soft"),
        ("bounds.x_upper=1; bounds.x_penalty=[1, 2]", "bounds.x_penalty has 2 entries, not 4"),
        ("bounds.x_upper=1; bounds.x_penalty_squared={y=-1}", "bounds.x_penalty_squared (y) is -1"),
        ("bounds.rate_lower=2; bounds.rate_upper=1", "bounds.rate_lower (ax) is 2, above"),
        ("bounds.rate_upper=[1, 2, 3]", "bounds.rate_upper has 3 entries, not 2"),
        (
            "constraint=[{u=1, upper=1, penalty_squared='(t - 1)^2'}]",
            "constraint[1].penalty_squared jumps or is singular or zero",
        ),
        ("cost.rate='(t - 1)^2'", "cost.rate jumps or is singular or zero"),
        ("cost.rate={ay=-1}", "cost.rate (ay) is -1"),
        ("cost.rate=1; cost.r=-1", "cost.r"),
        ("cost.rate={ax=1}; boundary.u0=0", "boundary.u0 fixes ay, which may jump"),
    ],
)
def test_bad_input_is_refused_by_its_key(setting, complaint):
    assert complaint in refusal("solve", PUCK, *settings(*setting.split("; ")))
