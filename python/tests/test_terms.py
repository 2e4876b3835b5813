"""Norms, soft bounds, integrals, peaks and rates from Python. Expected values are closed forms."""

import math
import pickle

import numpy as np
import pytest

import rachford
from rachford import Constraint, Norm

PLANE = {"tf": 2, "A": np.zeros((2, 2)), "B": np.eye(2), "x0": [0.6, 0.8], "states": ["x", "y"]}
LINE = {"tf": 1, "A": 0, "B": 1, "x0": 0}


def turning(t):
    return [[math.cos(t), math.sin(t)], [-math.sin(t), math.cos(t)]]


@pytest.mark.parametrize(
    "entries",
    [{"of": ["x", "y"]}, {"x": np.eye(2)}, {"x": [{"y": 1}, {"x": -1}]}, {"x": turning}],
)
def test_a_norm_takes_names_arrays_and_callables(entries, verified):
    # The distance falls as price (τ − t)² / 2, and then stays 0.
    answer = rachford.solve(
        rachford.Problem(**PLANE, norms=[Norm(price=3, name="away", **entries)])
    )
    assert answer.objective == pytest.approx(3 * (2 / 3) ** 1.5, rel=1e-8)
    assert verified(answer)["status"] == "optimal"
    assert answer.rows == ["away"]
    at = answer.at([0.3, 1.5])
    assert at.y[:, 0] == pytest.approx([1.5 * ((2 / 3) ** 0.5 - 0.3) ** 2, 0], abs=1e-5)
    assert at.u.shape == at.x.shape == (2, 2)


def test_a_cone_holds_during_its_span():
    # |y| <= x - 1 from t = 1 on, whose nearest point to the start is (1.2, 0.2).
    cone = Norm(of="y", upper_x={"x": 1}, upper=lambda t: -1.0, during=(1, None))
    answer = rachford.solve(rachford.Problem(**PLANE, norms=[cone]))
    assert answer.objective == pytest.approx(0.36, rel=1e-8)


def test_reports_carry_the_excess_and_the_peak():
    rows = [
        Constraint(x=1, offset=0.5, lower=2.5, penalty=0.5, at=1, name="goal"),
        Constraint(u=1, peak_price=0.1, name="draw"),
        Constraint(u=1, upper=5, integral=True, name="budget"),
    ]
    answer = pickle.loads(pickle.dumps(rachford.solve(rachford.Problem(**LINE, constraints=rows))))
    goal, draw, budget = answer.constraints
    assert (goal.excess, draw.peak, draw.side) == (pytest.approx(1.6), pytest.approx(0.4), "peak")
    assert math.isnan(budget.excess)
    assert math.isnan(goal.peak)
    parts = {name: value for name, value in answer.cost_parts.items() if value}
    assert parts == pytest.approx({"control": 0.08, "penalty": 0.8, "peak": 0.04})


def test_state_bounds_may_be_soft():
    problem = rachford.Problem(**PLANE, x_upper=[0, 1], x_penalty_squared=[9, None])
    assert rachford.solve(problem).objective == pytest.approx(0.36 * 1.5 * math.tanh(6), rel=1e-9)


def test_rates_serve_many_cases():
    # u = 6 t (1 - t) times the distance.
    problem = rachford.Problem(**LINE, xf=1, r=0, rate=1, rate_upper=20, u0=0, uf=0)
    answers = rachford.solve_many(problem, xf=[[1], [2]])
    assert [answer.objective for answer in answers] == pytest.approx([6, 24], rel=1e-9)
    assert answers[1].at(0.5).u == pytest.approx([3])
    assert answers[0].conditions == ["x0: x1", "xf: x1", "u0: u1", "uf: u1"]


def test_figures_show_norms_and_no_slacks():
    disc = Norm(of=["u1", "u2"], upper=0.75, price=0.1, name="speed")
    answer = rachford.solve(rachford.Problem(**PLANE, Qf=10, rate=[0.1, 0], norms=[disc]))
    labels = [panel.get_ylabel() for panel in answer.plot("both").axes]
    assert labels == ["u1", "u2", "x", "y", "speed"]


@pytest.mark.parametrize(
    ("arguments", "key"),
    [
        ({"norms": [Norm(of=["x", "z"], upper=1)]}, "norms[0].of"),
        ({"norms": [Norm(of=["x"], upper=-1)]}, "norms[0].upper"),
        ({"norms": [Norm(x=np.eye(3), upper=1)]}, "norms[0].x"),
        ({"norms": [Norm(of=["x"], upper=1, integral="yes")]}, "norms[0].integral"),
        ({"norms": [Constraint(x=1, upper=1)]}, "norms"),
        ({"constraints": [Constraint(x=1, upper=1, penalty=-1)]}, "constraints[0].penalty"),
        ({"u0": [0, None]}, "u0"),
    ],
)
def test_bad_input_is_refused_by_its_argument(arguments, key):
    with pytest.raises(rachford.InputError) as refusal:
        rachford.solve(rachford.Problem(**PLANE, **arguments))
    assert refusal.value.key == key
