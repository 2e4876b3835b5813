"""Held controls and discrete plants. Expected values come from closed forms, from the Riccati
equation, and from simulations that share nothing with the solver."""

import json
from itertools import pairwise
from pathlib import Path

import control
import numpy as np
import pytest
from scipy import signal
from scipy.integrate import solve_ivp
from scipy.linalg import expm, solve_discrete_are
from scipy.optimize import minimize

import rachford
from rachford import Constraint, InputError, Norm, Problem, Waypoint

ROOT = Path(__file__).resolve().parents[2]
CART = {"A": [[0, 1], [0, 0]], "B": [0, 1]}
SAMPLED = json.loads((ROOT / "configs/sampled/reference.json").read_text())


def solved(problem, status="optimal"):
    answer = rachford.solve(problem if isinstance(problem, Problem) else Problem(**problem))
    assert answer.status == status, answer.message
    certificate = rachford.verify(answer)
    assert certificate.passed, certificate.reason
    if status == "optimal":
        size = answer.certificate.cost_scale
        assert sum(answer.cost_parts.values()) == pytest.approx(answer.objective, abs=1e-11 * size)
    return answer


@pytest.mark.parametrize("name", SAMPLED)
def test_the_examples_reach_their_references(name, verified):
    answer = solved(Problem.from_file(ROOT / f"configs/sampled/{name}.toml"))
    known = SAMPLED[name]
    assert answer.objective == pytest.approx(known["objective"], rel=1e-10 + known["uncertainty"])
    assert verified(answer)["status"] == "optimal"
    assert (answer.solution.y <= answer.solution.y_upper * (1 + 1e-11)).all()


def test_a_touch_between_samples_is_reported_with_its_shadow_price():
    def wall(limit):
        return Problem.from_file(
            ROOT / "configs/sampled/wall.toml", **{"bounds.x_upper": [limit, np.inf]}
        )

    (side,) = solved(wall(0.18)).constraints
    assert side.active == pytest.approx(np.array([[0.5, 0.5]]), abs=1e-7)
    slope = (solved(wall(0.1801)).objective - solved(wall(0.1799)).objective) / 2e-4
    assert side.sensitivity == pytest.approx(slope, rel=1e-7)


@pytest.mark.parametrize("name", ["tracking", "speed_limit"])
def test_the_cost_tends_to_the_continuous_one_at_second_order(name):
    path = ROOT / f"configs/lq/{name}.toml"
    best = json.loads((ROOT / "configs/lq/reference.json").read_text())[name]["objective"]
    horizon = {"tracking": 6, "speed_limit": 1}[name]
    errors = [
        solved(Problem.from_file(path, **{"horizon.sample_time": horizon / steps})).objective - best
        for steps in (256, 1024, 4096)
    ]
    assert all(12 < coarse / fine < 22 for coarse, fine in pairwise(errors))


@pytest.mark.parametrize(
    "plant",
    [[[0.5, 1], [0, 0]], [[1.6, 1], [0, 1.3]], [[0, 1], [0, 0]], [[0, -1], [1, 0]]],
    ids=["singular", "unstable", "nilpotent", "turning"],
)
def test_a_discrete_plant_agrees_with_the_algebraic_riccati_equation(plant):
    a, b, q, x0 = np.array(plant, float), np.array([[0.2], [1]]), np.diag([2, 1.0]), np.r_[1, -2.0]
    cross = np.array([[0.1], [0.2]])
    p = solve_discrete_are(a, b, q, 0.5, s=cross)
    answer = solved(dict(A=a, B=b, Q=q, N=cross, Qf=p, r=0.5, x0=x0, tf=150, discrete=True))
    gain = np.linalg.solve(0.5 + b.T @ p @ b, b.T @ p @ a + cross.T)
    assert answer.objective == pytest.approx(x0 @ p @ x0 / 2, rel=1e-12)
    assert answer.solution.t == pytest.approx(np.arange(151))
    assert answer.solution.u[:150] == pytest.approx(-answer.solution.x[:150] @ gain.T, abs=1e-12)
    assert answer.sensitivities == pytest.approx(p @ x0, rel=1e-10)


def test_a_discrete_plant_that_varies_is_called_at_its_steps_alone():
    rng = np.random.default_rng(1)
    plants, inputs, x0 = rng.normal(size=(12, 3, 3)), rng.normal(size=(12, 3, 2)), np.ones(3)
    p = np.eye(3)
    for a, b in zip(plants[::-1], inputs[::-1], strict=True):
        p = np.eye(3) + a.T @ p @ (a - b @ np.linalg.solve(np.eye(2) + b.T @ p @ b, b.T @ p @ a))
    varying = {"A": lambda t: plants[int(t)], "B": lambda t: inputs[int(t)]}
    answer = solved(dict(**varying, Q=1, Qf=1, x0=x0, tf=12, discrete=True))
    assert answer.objective == pytest.approx(x0 @ p @ x0 / 2, rel=1e-11)


def test_a_discrete_minimum_energy_is_that_of_the_gramian():
    rng = np.random.default_rng(2)
    a, b, xf = rng.normal(size=(6, 6)) / 3, rng.normal(size=(6, 2)), rng.normal(size=6)
    reach = np.hstack([np.linalg.matrix_power(a, k) @ b for k in range(9)])
    answer = solved(dict(A=a, B=b, x0=0, xf=xf, tf=9, discrete=True))
    assert answer.objective == pytest.approx(xf @ np.linalg.solve(reach @ reach.T, xf) / 2, 1e-11)


def test_discrete_sums_have_no_factor_of_the_step_and_rows_hold_at_the_end():
    base = dict(A=1, B=1, x0=0, tf=1.5, sample_time=0.5, discrete=True)
    assert solved(base | {"xf": 3}).objective == pytest.approx(3 / 2)
    # Three equal steps up to the bound, which only the last state meets.
    answer = solved(base | {"xf_price": -5, "x_upper": 3})
    assert answer.objective == pytest.approx(3 / 2 - 15)
    assert answer.constraints[0].active == pytest.approx(np.array([[1.5, 1.5]]))
    # du/dt is 2 (u[k] - u[k-1]) <= 1, so u is 0.5, 1 and 1.5.
    ramp = solved(base | {"r": 0, "xf_price": -1, "rate_upper": 1, "u0": 0})
    assert ramp.solution.u[:3, 0] == pytest.approx([0.5, 1, 1.5])


def test_a_discrete_system_sets_both_keys():
    a, b = np.array([[1, 0.1], [0, 1]]), np.array([[0.005], [0.1]])
    cost = dict(Q=1, x0=[1, 0], tf=2)
    expected = solved(dict(A=a, B=b, sample_time=0.1, discrete=True, **cost)).objective
    matrices = (a, b, np.eye(2), np.zeros((2, 1)))
    for system in (control.ss(*matrices, 0.1), signal.StateSpace(*matrices, dt=0.1)):
        assert solved(Problem(system, **cost)).objective == expected
    assert len(solved(Problem(control.ss(*matrices, True), **cost)).solution.t) == 3
    with pytest.raises(InputError, match="sample_time is 0.2, but the discrete system has 0.1"):
        Problem(control.ss(*matrices, 0.1), sample_time=0.2, **cost)


def test_held_rates_count_the_differences_over_each_steps_own_length():
    steps = dict(A=0, B=1, x0=0, tf=3, sample_times=[1], r=0, rate=2, u0=1, uf=4)
    # (u - 1)² over the first step, and (4 - u)² / 2 over the second, which is twice as long.
    answer = solved(steps)
    assert answer.objective == pytest.approx(3)
    assert answer.at([0, 0.99, 1, 3]).u[:, 0] == pytest.approx([2, 2, 4, 4])
    assert solved(steps | {"u0": None}).objective == pytest.approx(0, abs=1e-20)


def simulated_cost(answer, knots, slope, running):
    """J of the answer's held values, by an integrator that shares nothing with the solver."""
    state = np.r_[answer.solution.x[0], 0]
    for begin, end in pairwise(knots):
        u = answer.at(begin).u

        def both(t, z, u=u):
            return np.r_[slope(t, z[:-1], u), running(t, z[:-1], u)]

        state = solve_ivp(both, (begin, end), state, "DOP853", rtol=1e-13, atol=1e-14).y[:, -1]
    assert state[:-1] == pytest.approx(answer.solution.x[-1], rel=1e-9, abs=1e-10)
    return state[-1]


def test_varying_data_and_a_short_last_step_are_integrated_exactly():
    def plant(t):
        return np.array([[0, 1], [-1 - np.sin(t), -0.1]])

    def drift(t):
        return np.array([0, 1.0 if t > 1.1 else -0.5])

    def reference(t):
        return np.array([np.cos(2 * t), 0])

    data = dict(A=plant, B=[0, 1], c=drift, x_ref=reference, Q=lambda t: [1 + t, 0], breaks=[1.1])
    answer = solved(dict(**data, r=0.1, x_price=[0, 0.3], x0=[1, 0], tf=2.2, sample_time=0.5))
    cost = simulated_cost(
        answer,
        [0, 0.5, 1, 1.1, 1.5, 2, 2.2],
        lambda t, x, u: plant(t) @ x + [0, u[0]] + drift(t),
        lambda t, x, u: (1 + t) * (x - reference(t))[0] ** 2 / 2 + 0.05 * u[0] ** 2 + 0.3 * x[1],
    )
    assert answer.objective == pytest.approx(cost, rel=1e-10)


def test_a_stiff_plant_keeps_its_digits():
    fast, x0 = 1e6, np.array([0.0, 0.0])
    a, b = np.array([[-1, 1], [0, -fast]]), np.array([0, fast])
    step = expm(np.block([[a, b[:, None]], [np.zeros((1, 3))]]) * 0.25)[:2]
    reach = np.array([(np.linalg.matrix_power(step[:, :2], k) @ step[:, 2])[0] for k in range(4)])
    answer = solved(dict(A=a, B=b, x0=x0, xf=[1, None], tf=1, sample_time=0.25))
    assert answer.objective == pytest.approx(0.25 / 2 / (reach @ reach), rel=1e-8)


def _mean(values):
    return (values[..., 1:] + values[..., :-1]).mean(axis=-1) / 2


TERMS = {
    "soft bound": (
        {"x_upper": [np.inf, 0.8], "x_penalty": 6, "x_penalty_squared": 20},
        lambda p, v, u: _mean(6 * np.maximum(v - 0.8, 0) + 10 * np.maximum(v - 0.8, 0) ** 2),
    ),
    "price on a norm": (
        {"norms": [Norm(of=["x1", "x2"], offset=[-0.3, 0], price=2)]},
        lambda p, v, u: _mean(2 * np.hypot(p - 0.3, v)),
    ),
    "soft norm": (
        {"norms": [Norm(of=["x1", "x2"], upper=0.9, penalty_squared=30)]},
        lambda p, v, u: _mean(15 * np.maximum(np.hypot(p, v) - 0.9, 0) ** 2),
    ),
    "fuel": ({"fuel": 3}, lambda p, v, u: 3 * np.abs(u).mean()),
    "peak": (
        {"constraints": [Constraint(x=[1, 0.2], peak_price=4)]},
        lambda p, v, u: 4 * (p + 0.2 * v).max(),
    ),
    "soft integral": (
        {"constraints": [Constraint(x=[1, 0], upper=0.1, integral=True, penalty_squared=50)]},
        lambda p, v, u: 25 * max(_mean(p) - 0.1, 0) ** 2,
    ),
    "soft integral of a norm": (
        {"norms": [Norm(of=["x1", "x2"], upper=0.5, integral=True, penalty_squared=50)]},
        lambda p, v, u: 25 * max(_mean(np.hypot(p, v)) - 0.5, 0) ** 2,
    ),
}


@pytest.mark.parametrize("name", TERMS)
def test_each_term_is_charged_between_the_samples(name):
    """Against a direct search over the two held values, on 200,000 instants."""
    keys, charge = TERMS[name]
    t = np.linspace(0, 1, 200001)
    late = np.maximum(t - 0.5, 0)

    def cost(u):
        speed = 0.5 + u[0] * t + (u[1] - u[0]) * late
        position = 0.5 * t + u[0] * t**2 / 2 + (u[1] - u[0]) * late**2 / 2
        ending = 20 * (position[-1] - 1) ** 2 + 5 * (speed[-1] + 1) ** 2
        return u @ u / 4 + ending + charge(position, speed, u)

    answer = solved(
        dict(**CART, **keys, x0=[0, 0.5], Qf=[40, 10], xf_ref=[1, -1], tf=1, sample_time=0.5)
    )
    held = answer.at([0, 0.5]).u[:, 0]
    assert answer.objective == pytest.approx(cost(held), rel=1e-9)
    search = minimize(
        cost, held + 0.01, method="Nelder-Mead", options={"xatol": 1e-5, "fatol": 1e-10}
    )
    assert search.fun >= answer.objective * (1 - 1e-9)


def test_conditions_hold_inside_a_step_and_across_the_ends():
    answer = solved(
        dict(**CART, x0=[0, 0], waypoints=[Waypoint(0.5, [1, None])], tf=2, sample_time=1)
    )
    assert answer.objective == pytest.approx(8**2 / 2)
    ends = {"E0": [[1]], "Ef": [[-1]], "e": [0]}
    periodic = solved(dict(A=-1, B=1, **ends, Q=1, x_ref=2, tf=1, sample_time=0.25))
    assert periodic.objective == pytest.approx(1)  # At rest at 1, halfway to the reference.


def test_a_bound_that_only_the_samples_could_keep_is_infeasible(verified):
    # One held value takes the cart out to 0.25 and back.
    wall = dict(**CART, x0=[0, 1], xf=[0, -1], tf=1, sample_time=1)
    assert solved(wall | {"x_upper": [0.2501, np.inf]}).objective == pytest.approx(2)
    answer = solved(wall | {"x_upper": [0.2499, np.inf]}, "infeasible")
    assert {"x1", "x0: x2"} <= {entry.name for entry in answer.infeasibility.conflict}
    assert verified(answer)["status"] == "infeasible"


@pytest.mark.parametrize(
    "keys",
    [
        {"xf": [1, 0], "sample_time": 1},
        {"xf": [1, 0], "sample_time": 0.5, "lower": -3.9, "upper": 3.9},
        {"xf": [1, 0], "sample_time": 0.5, "norms": [Norm(of=["u1"], upper=3.9)]},
        {"xf": [1, 0], "sample_time": 0.5, "norms": [Norm(of=["u1"], upper=3.9, integral=True)]},
        {"xf": [1, 0], "sample_time": 0.5, "rate_lower": -15},
        {"lower": "t", "upper": "t + 0.4", "sample_time": 0.5},
        {"x_lower": [0.1, -np.inf], "sample_time": 0.5},
    ],
)
def test_each_kind_of_conflict_is_proved(keys):
    solved(dict(**CART, x0=[0, 0], tf=1, **keys), "infeasible")


def test_a_state_that_only_fades_does_not_reach_its_target():
    fading = dict(A=0.3, B=1, lower=0, x0=1, xf=0, tf=60, discrete=True)
    assert rachford.solve(Problem(**fading)).status != "optimal"


def test_a_light_part_and_a_large_offset_are_resolved():
    pair = dict(A=np.zeros((2, 2)), B=np.eye(2), tf=1, sample_time=0.25, r=[1e12, 1e-12])
    start = np.array([0, 1e6])
    answer = solved(dict(**pair, x0=start, xf=start + 1, upper=[np.inf, "t < 0.5 ? 0.5 : 9"]))
    assert answer.at([0, 0.5]).u[:, 1] == pytest.approx([0.5, 1.5], rel=1e-8)


def test_threshold_finds_the_least_bound_for_held_values():
    def limited(bound):
        return Problem(
            **CART, x0=[0, 0], xf=[1, 0], lower=-bound, upper=bound, tf=1, sample_time=1 / 3
        )

    found = rachford.threshold(limited, 1, 9)
    assert found.status == "completed"
    assert found.value == pytest.approx(4.5, rel=1e-6)


@pytest.mark.parametrize("discrete", [False, True])
def test_an_unbounded_cost_is_refused_and_a_far_bound_is_found(discrete):
    free = {**CART, "x0": 0, "r": 0, "xf_price": [0, 1], "tf": 1, "sample_time": 0.25}
    with pytest.raises(InputError, match="unbounded below"):
        rachford.solve(Problem(**free, discrete=discrete))
    for far in (1e6, 1e12, 1e18):
        bounded = Problem(**free, discrete=discrete, x_lower=[None, -far])
        assert solved(bounded).objective == pytest.approx(-far)


@pytest.mark.parametrize(
    ("keys", "complaint"),
    [
        ({"sample_time": 0}, "sample_time is 0"),
        ({"sample_time": 1e-9}, "the limit is 200000"),
        ({"sample_time": 0.5, "sample_times": [0.5]}, "give only one"),
        ({"sample_times": [0.6, 0.3]}, "give rising times"),
        ({"sample_times": [2]}, "outside the horizon"),
        ({"discrete": True, "sample_time": 0.3}, "whole number"),
        ({"discrete": "yes"}, "True or False"),
        ({"discrete": True, "waypoints": [Waypoint(0.5, [0, 0])]}, "between two steps"),
        ({"sample_time": 0.5, "Q": [1, -1]}, "not convex"),
        ({"sample_time": 0.5, "lower": 1, "upper": 0}, "give lower ≤ upper"),
    ],
)
def test_bad_input_is_refused_with_its_cause(keys, complaint):
    with pytest.raises(InputError, match=complaint):
        rachford.solve(Problem(**CART, x0=[0, 0], tf=1, **keys))


def test_a_study_has_no_grid_to_refine():
    with pytest.raises(InputError, match="no grid to study"):
        rachford.study(ROOT / "configs/sampled/wall.toml", [10, 100])


@pytest.mark.parametrize("discrete", [False, True])
def test_figures_draw_steps(discrete):
    answer = solved(dict(A=0.5, B=1, Q=1, x0=1, tf=4, sample_time=1, discrete=discrete))
    t, u = answer.plot().axes[0].lines[0].get_data()
    assert (np.diff(u) != 0).sum() == 3
    assert not np.diff(t)[np.diff(u) != 0].any()
