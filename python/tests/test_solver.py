"""Solving again. The expected answer of each step is that of a cold solve."""

import gc
import pickle
import resource
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import rachford
from rachford import Constraint, InputError, Problem, Solver, Waypoint

ROOT = Path(__file__).resolve().parents[2]
CART = {"A": [[0, 1], [0, 0]], "B": [0, 1], "Q": [1, 0.1], "r": 0.1, "lower": -2, "upper": 2}
STEPS = {"pendulum": 0.02, "stop_line": 0.05, "quadrotor": 0.02, "house": 0.25}
SAMPLINGS = [{}, {"sample_time": 0.25}, {"sample_time": 0.25, "discrete": True}]


def assert_is_cold_answer(answer, problem):
    cold = rachford.solve(problem, method="newton", samples=2)
    assert answer.status == cold.status == "optimal", answer.message
    assert answer.objective == pytest.approx(cold.objective, abs=2e-7 * cold.certificate.cost_scale)
    certificate = rachford.verify(answer)
    assert certificate.passed, certificate.reason
    return cold


@pytest.mark.parametrize("name", STEPS)
def test_each_step_of_a_held_loop_is_optimal(name):
    path, h = ROOT / f"configs/loops/{name}.toml", STEPS[name]
    first = Problem.from_file(path, **{"horizon.sample_time": h})
    length = rachford.solve(first).solution.t[-1]
    solver, x, warm, cold = Solver(first), rachford.solve(first).solution.x[0], [], []
    for k in range(200):
        answer = solver.solve(x0=x, t0=k * h)
        assert answer.status == "optimal", (k, answer.message)
        if k % 20 == 19:
            keys = {"horizon.sample_time": h, "horizon.t0": k * h, "horizon.tf": k * h + length}
            problem = Problem.from_file(path, **keys, **{"boundary.x0": x})
            cold.append(assert_is_cold_answer(answer, problem).newton_iterations)
            warm.append(answer.newton_iterations)
        x = answer.at((k + 1) * h).x
    assert np.median(warm) <= np.median(cold) / 2


@pytest.mark.parametrize("sampling", SAMPLINGS[:2])
def test_a_loop_that_comes_to_rest_on_a_bound_at_zero_stays_optimal(sampling):
    wall = {"x_upper": [0, np.inf], "x0": [-1, 1.5], "tf": 3}
    for target in (0, 0.5):
        solver, x = Solver(Problem(**CART, **wall, **sampling, x_ref=[target, 0])), wall["x0"]
        for k in range(120):
            answer = solver.solve(x0=x, t0=k * 0.25)
            assert answer.status == "optimal", (k, x, answer.message)
            x = answer.at((k + 1) * 0.25).x


def test_a_start_is_moved_only_by_the_rounding_of_earlier_ones(verified):
    solver = Solver(Problem(**CART, x_upper=[0, np.inf], x0=[-1, 1], tf=2, sample_time=0.25))
    solver.solve()
    answer = solver.solve(x0=[1e-16, 1e-16])
    assert answer.status == verified(answer)["status"] == "optimal"
    assert "the start was moved by 1.0e-16" in answer.message
    assert solver.solve(x0=[1e-6, 0]).status == "infeasible"
    assert solver.solve(x0=[-1, 1]).status == "optimal"


@pytest.mark.parametrize("sampling", SAMPLINGS)
def test_new_values_stay_until_they_are_changed_again(sampling):
    given = CART | sampling | {"x0": [1, 0], "tf": 2, "rate": 0.01, "states": ["p", "v"]}
    solver = Solver(Problem(**given))
    for change in (
        {"x_ref": [0.5, 0]},
        {"x0": np.array([0.2, -0.1]), "u0": 0.5},
        {"upper": 0.6, "u_price": [0.05], "c": [0, -0.1]},
        {"x_lower": {"v": -0.15}},
        {"x_ref": ["0.1 * t", 0]},
        {"x0": {"p": 0.3}},
        {"x_ref": lambda t: [np.sin(t), 0]},
        {"x0": [0, 0], "u0": [None]},
        {"x_ref": [pd.Series([0.0, 1.0], index=[0.0, 9.0]), 0]},
        {"xf": [None, 0], "x_lower": -np.inf},
    ):
        given |= change
        assert_is_cold_answer(solver.solve(**change), Problem(**given))


@pytest.mark.parametrize("sampling", SAMPLINGS[:2])
@pytest.mark.parametrize("reference", ["sin(t)", np.sin])
def test_times_stay_on_the_absolute_clock(sampling, reference, verified):
    base = CART | sampling | {"x0": [0, 0], "x_ref": [reference, 0]}
    gate, slow = Waypoint(1, [0.3, None]), {"x": [0, 1], "upper": 0.4}
    late = Constraint(x=[1, 0], upper=0.5, at=2.5)
    rows = [Constraint(**slow, during=(0.5, 1.5)), late]
    solver = Solver(Problem(**base, tf=3, waypoints=[gate], constraints=rows))
    for t0, kept in (
        (0.25, {"waypoints": [gate], "constraints": rows}),
        (1.0, {"constraints": [Constraint(**slow, during=(1, 1.5)), late]}),
        (2.0, {"constraints": [late]}),
        (4.0, {}),
        (0.0, {"waypoints": [gate], "constraints": rows}),
    ):
        answer = solver.solve(t0=t0, x0=[0.1, 0.1])
        assert_is_cold_answer(
            answer, Problem(**base | {"x0": [0.1, 0.1]}, t0=t0, tf=t0 + 3, **kept)
        )
        assert verified(answer)["objective"] == pytest.approx(answer.objective)
        if t0 == 2:
            assert [side.name for side in answer.constraints] == ["constraint[2]"]


def test_a_table_is_followed_to_its_end_and_no_further():
    prices = pd.Series(np.arange(12.0) % 3, index=np.arange(12.0))
    table = {"price": {"series": prices, "interpolation": "hold"}}
    store = dict(A=0, B=1, x0=1, x_lower=0, x_upper=2, lower=-1, upper=1, r=0, sample_time=1)
    solver = Solver(Problem(**store, tables=table, u_price="price(t)", tf=4))
    for t0 in range(9):
        cold = Problem(**store, tables=table, u_price="price(t)", t0=t0, tf=t0 + 4)
        assert_is_cold_answer(solver.solve(t0=t0), cold)
    with pytest.raises(InputError, match="price"):
        solver.solve(t0=10)


@pytest.mark.parametrize("knots", [np.arange(99) * 0.1, np.arange(99) / 10, np.arange(99) / 12])
def test_a_discrete_step_reads_its_own_row_of_a_table_whatever_the_rounding(knots):
    h = knots[1]
    table = {"row": {"series": pd.Series(np.arange(99.0), index=knots), "interpolation": "hold"}}
    plant = dict(A=0, B=1, x0=0, discrete=True, sample_time=h, tables=table)
    data = plant | {"u_price": "1000 + row(t)", "x_lower": "-row(t)"}
    solver, summed = Solver(Problem(**data, tf=5 * h)), 0.0
    for k in range(90):
        for t0 in (k * h, k / round(1 / h), summed):
            cold = rachford.solve(Problem(**data, t0=t0, tf=t0 + 5 * h))
            for answer in (cold, solver.solve(t0=t0)):
                assert -answer.solution.y_lower[:, 0] == pytest.approx(k + np.arange(6))
        summed += h


def test_a_discrete_plant_takes_a_callable_on_horizons_whose_length_rounds():
    follower = dict(A=0, B=1, x0=0, discrete=True, sample_time=0.1, tf=0.1)
    solver = Solver(Problem(**follower, u_ref=np.sin))
    for t0 in np.arange(30) * 0.1:
        assert solver.solve(t0=t0).at(t0).u == pytest.approx(np.sin(t0))


@pytest.mark.parametrize("seed", range(12))
def test_a_held_loop_that_presses_against_a_ball_stays_decided(seed):
    random = np.random.default_rng(seed)
    plant = dict(
        A=random.normal(size=(3, 3)) / 2 - np.eye(3), B=np.eye(3)[:, :2], lower=-9, upper=9
    )
    ball = rachford.Norm(of=["x1", "x2"], upper=0.5)
    task = dict(Q=1, r=0.01, x_ref=2 * random.normal(size=3), norms=[ball], x0=0)
    solver, x = Solver(Problem(**plant, **task, tf=1, sample_time=0.2)), 0
    for k in range(30):
        answer = solver.solve(x0=x, t0=0.2 * k)
        assert answer.status == "optimal", (k, answer.message)
        x = answer.at(0.2 * (k + 1)).x


@pytest.mark.parametrize("sampling", SAMPLINGS[1:])
def test_a_start_outside_a_row_or_a_norm_by_rounding_is_accepted(sampling):
    plant = dict(A=np.zeros((2, 2)), B="identity", Q=1, x_ref=[3, 4], x0=[0.6, 0.8], tf=1)
    for term in (
        {"norms": [rachford.Norm(of=["x1", "x2"], upper=1)]},
        {"constraints": [Constraint(x=[0.6, 0.8], upper=1)]},
    ):
        solver = Solver(Problem(**plant, **term, **sampling))
        assert solver.solve().status == "optimal"
        assert solver.solve(x0=np.array([0.6, 0.8]) * (1 + 1e-12)).status == "optimal"
        assert solver.solve(x0=np.array([0.6, 0.8]) * (1 + 1e-8)).status == "infeasible"


def test_listed_sample_times_move_with_the_horizon():
    solver = Solver(Problem(**CART, x0=[1, 0], tf=2, sample_times=[0.2, 1]))
    moved = Problem(**CART, x0=[1, 0], t0=5, tf=7, sample_times=[5.2, 6])
    assert_is_cold_answer(solver.solve(t0=5), moved)


@pytest.mark.parametrize("sampling", SAMPLINGS)
def test_bad_input_changes_nothing(sampling):
    solver = Solver(Problem(**CART, **sampling, x0=[1, 0], tf=2))
    first = solver.solve()
    for change, complaint in (
        ({"x0": [1, 2, 3]}, "x0"),
        ({"x0": [np.nan, 0]}, "NaN"),
        ({"x0": [np.inf, 0]}, "x0"),
        ({"t0": np.inf}, "t0 is inf"),
        ({"lower": 3, "x0": [2, 0]}, "lower"),
        ({"Q": 2}, "Q is not an argument"),
        ({"xf": None}, "leave it out"),
        ({"x_ref": {"speed": 1}}, "speed"),
    ):
        with pytest.raises(InputError, match=complaint):
            solver.solve(**change)
    assert solver.solve().objective == pytest.approx(first.objective, rel=1e-9)


def test_an_answer_outlives_its_solver_and_the_arrays_that_it_was_given():
    solver, x0 = Solver(Problem(**CART, x0=[1, 0], tf=2, sample_time=0.25)), np.array([2.0, 0.0])
    answer = solver.solve(x0=x0, t0=1)
    x0[0] = 7
    solver.solve(x0=x0)
    del solver
    gc.collect()
    copy = pickle.loads(pickle.dumps(answer))
    assert answer.at(1).x == pytest.approx([2, 0])
    assert copy.at([1.3]).x == pytest.approx(answer.at([1.3]).x, rel=1e-13)
    assert rachford.verify(copy).passed


def test_memory_does_not_grow_over_many_steps():
    solver = Solver(Problem(**CART, x0=[1, 0], tf=2.5, sample_time=0.25, discrete=True))
    starts = np.random.default_rng(0).normal(size=(100, 2))

    def resident_after(steps):
        for k in range(steps):
            solver.solve(x0=starts[k % 100], t0=k * 0.25).at(k * 0.25)
        return int(Path("/proc/self/statm").read_text().split()[1]) * resource.getpagesize()

    assert -resident_after(1000) + resident_after(100000) < 500000


def test_solve_many_gives_each_case_its_cold_answer():
    held = CART | {"tf": 2, "sample_time": 0.25, "x_lower": [-0.1, -np.inf]}
    starts = [[1, 0], [0.9, -0.5], [0, -3], [0.5, 0.5]]
    answers = rachford.solve_many(Problem(**held, x0=0), x0=starts)
    assert [answer.status for answer in answers] == ["optimal", "optimal", "infeasible", "optimal"]
    assert_is_cold_answer(answers[3], Problem(**held, x0=starts[3]))
    assert answers[3].solution.x[0] == pytest.approx(answers[3].at(0).x)
