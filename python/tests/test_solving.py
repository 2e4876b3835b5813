"""The solver from Python. Expected values are closed forms, or configs/*reference.json."""

import json
import math
import pickle
import time
from pathlib import Path

import numpy as np
import pytest
from scipy import linalg, signal, sparse

import rachford

CONFIGS = Path(__file__).resolve().parents[2] / "configs"
CART = {"tf": 1, "A": [[0, 1], [0, 0]], "B": [0, 1], "x0": [0, 0], "xf": [1, 0]}
ONE_STATE = {"tf": 1, "A": 0, "B": 1, "x0": 0, "xf": 1}


def cart(**changes):
    """From rest to rest over a unit distance: u = 6 - 12 t, and J = 6."""
    return rachford.Problem(**CART | changes)


@pytest.mark.parametrize("options", [{}, {"method": "newton"}, {"projector": "shooting"}])
def test_solves_the_cart_and_saves_a_file_that_the_command_line_verifies(options, verified):
    answer = rachford.solve(cart(), grid=500, **options)
    assert (answer.status, answer.certificate.passed) == ("optimal", True)
    assert answer.objective == pytest.approx(6, rel=1e-12)
    assert answer.solution.u[:, 0] == pytest.approx(6 - 12 * answer.solution.t, abs=1e-10)
    assert (answer.iterations > 0) == ("method" not in options)
    assert verified(answer)["objective"] == pytest.approx(6, rel=1e-12)
    assert rachford.verify(answer).passed


@pytest.mark.parametrize("projector", ["basis", "shooting"])
def test_unpolished_iteration_matches_the_command_line(make, projector):
    options = {"polish": False, "grid": 300, "projector": projector}
    settings = [f"solver.{key}={json.dumps(value)}" for key, value in options.items()]
    _, told = make("solve", "double_integrator", *settings)
    answer = rachford.solve(CONFIGS / "double_integrator.toml", **options)
    assert answer.iterations == told["iterations"] > 50
    assert answer.grid_objective == pytest.approx(told["grid_objective"], rel=1e-12)


def test_an_answer_reads_like_the_run_that_it_saves(tmp_path):
    answer = rachford.solve(CONFIGS / "lq/crane.toml", method="newton", samples=101)
    answer.save(tmp_path / "crane.h5")
    with rachford.load_run(tmp_path / "crane.h5") as run:
        assert set(dir(run)) <= set(dir(answer))
        for name in (
            "name",
            "status",
            "message",
            "objective",
            "states",
            "controls",
            "conditions",
            "rows",
            "cost_parts",
            "problem",
            "grid",
            "gamma",
            "iterates",
            "checkpoint",
        ):
            assert getattr(answer, name) == getattr(run, name), name
        assert repr(answer.certificate) == repr(run.certificate)
        assert repr(answer.constraints) == repr(run.constraints)
        assert np.array_equal(answer.targets, run.targets)
        for name in rachford.Samples.NAMES:
            assert np.array_equal(getattr(answer.solution, name), getattr(run.solution, name))
        assert rachford.verify(run).passed
    assert "swing (upper)" in answer._repr_html_()
    assert str(answer).startswith("optimal: ")
    for figure in ("solution", "states"):
        answer.plot(figure, save=tmp_path / "crane.png")
    assert (tmp_path / "crane.png").stat().st_size > 10000


def test_plot_leaves_a_figure_for_pyplot_to_show():
    from matplotlib import pyplot

    figure = rachford.solve(cart(), method="newton").plot()
    assert pyplot.gcf() is figure
    pyplot.close(figure)


def test_verify_rejects_a_changed_file(tmp_path):
    import h5py

    rachford.solve(cart(), grid=100).save(tmp_path / "run.h5")
    with h5py.File(tmp_path / "run.h5", "r+") as file:
        file.attrs["objective"] = 5.0
    assert "objective" in rachford.verify(tmp_path / "run.h5").reason


def test_a_loaded_run_is_never_taken_for_what_replaced_it(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "elsewhere").mkdir()
    rachford.solve(cart(), method="newton").save("run.h5")
    with rachford.load("run.h5") as run:
        monkeypatch.chdir("elsewhere")
        assert rachford.verify(run).passed
        rachford.solve(cart(), grid=100).save(tmp_path / "run.h5")
        for use in (rachford.verify, lambda run: run.at(0.5)):
            with pytest.raises(ValueError, match="has been replaced"):
                use(run)


def test_saving_spares_a_foreign_file(tmp_path):
    (notes := tmp_path / "notes.h5").write_text("mine")
    answer = rachford.solve(cart(), method="newton")
    with pytest.raises(rachford.InputError, match="force=True"):
        answer.save(notes)
    assert notes.read_text() == "mine"
    answer.save(notes, force=True)
    assert rachford.verify(notes).passed


def test_evaluates_at_any_times_in_any_order():
    answer = rachford.solve(cart(), method="newton", samples=2)
    t = np.array([0.7, 1 / 3, 1, 0, 0.7])
    assert answer.at(t).u[:, 0] == pytest.approx(6 - 12 * t, abs=1e-10)
    assert answer.at(t).x[:, 0] == pytest.approx(3 * t**2 - 2 * t**3, abs=1e-10)
    assert answer.at(0.5).x == pytest.approx([0.5, 1.5])
    with pytest.raises(rachford.InputError, match="outside the horizon"):
        answer.at([1.5])


def test_takes_the_right_side_of_a_jump():
    problem = rachford.Problem(**ONE_STATE, r=lambda t: 1 if t < 0.5 else 3, breaks=[0.5])
    answer = rachford.solve(problem, method="newton")
    assert answer.at([0.499, 0.5]).u[:, 0] == pytest.approx([1.5, 0.5])


@pytest.mark.parametrize(
    ("changes", "objective"),
    [
        ({"B": math.exp}, 1 / math.expm1(2)),
        ({"B": [lambda t: math.sqrt(t)]}, 1),
        ({"r": lambda t: np.array([1 + t])}, 0.5 / math.log(2)),
        ({"c": lambda t: {"x1": t}}, 0.125),
        ({"B": "exp(t)"}, 1 / math.expm1(2)),
        ({"t0": 1000, "tf": 1001, "c": lambda t: t - 1000}, 0.125),
        (
            {"c": lambda t: math.exp(-(((t - 0.3) / 1e-5) ** 2)) * 1e4, "probes": [0.3]},
            (1 - 0.1 * math.sqrt(math.pi)) ** 2 / 2,
        ),
        ({"u_ref": lambda t: 2 * t, "Q": lambda t: 0 * t}, 0),
        ({"x_ref": lambda t: t, "Q": lambda t: math.sin(3 * t) ** 2}, 0.5),
        ({"xf": None, "Qf": 1, "xf_ref": 1, "fuel": lambda t: 0.5 + 0 * t}, 0.4375),
    ],
)
def test_callables_are_solved_for_and_saved_as_pieces(changes, objective, verified):
    answer = rachford.solve(rachford.Problem(**ONE_STATE | changes), method="newton")
    assert answer.objective == pytest.approx(objective, rel=1e-9, abs=1e-12), answer.message
    assert verified(answer)["status"] == "optimal"


def test_a_callable_gives_what_its_expression_does(verified):
    def problem(ceiling, weight):
        row = rachford.Constraint(x=[0, weight], upper=1.6, during=(0.25, 0.75), name="pace")
        stop = rachford.Waypoint(t=0.5, x=[0.5, None])
        return cart(x_upper=ceiling, constraints=[row], waypoints=[stop], lower=-20, upper=20)

    called = problem(lambda t: [0.6 + t, math.inf], lambda t: 1.1 + math.sqrt(t - 0.25) ** 4)
    written = problem(["0.6 + t", None], "1.1 + (t - 0.25)^2")
    answer = rachford.solve(called, method="newton")
    assert answer.objective == pytest.approx(rachford.solve(written).objective, rel=1e-9)
    assert answer.objective > 6.01
    assert verified(answer)["status"] == "optimal"


def test_an_answer_keeps_the_data_that_it_was_solved_for(verified):
    gain, matrix = [2.0], np.zeros((1, 1))
    problem = rachford.Problem(**ONE_STATE | {"A": matrix, "B": lambda t: gain[0] * math.exp(t)})
    answer = rachford.solve(problem, method="newton")
    gain[0], matrix[0, 0] = 1.0, 5
    assert verified(answer)["objective"] == pytest.approx(0.25 / math.expm1(2))
    assert rachford.solve(problem).objective == pytest.approx(1 / math.expm1(2))


def test_takes_state_space_systems_with_their_names():
    import control

    plant = CART["A"], [[0], [1]], [[1, 0]], [[0]]
    named = control.ss(*plant, states=["place", "speed"], inputs=["push"])
    for system in (named, control.ss(*plant), signal.StateSpace(*plant)):
        problem = rachford.Problem(system, tf=1, x0=0, xf=[1, 0])
        assert rachford.solve(problem, method="newton").objective == pytest.approx(6)
    answer = rachford.solve(rachford.Problem(named, tf=1, x0=0, xf={"place": 1}))
    assert (answer.states, answer.controls) == (["place", "speed"], ["push"])
    assert answer.objective == pytest.approx(1.5)
    for system in (named.sample(0.1), signal.StateSpace(*plant, dt=True)):
        assert rachford.solve(rachford.Problem(system, tf=1, x0=[0, 1], Q=1)).sampling == "discrete"
    for system, mend in (
        (control.tf([1], [1, 0, 0]), "control.ss"),
        (signal.TransferFunction([1], [1, 0, 0]), "to_ss"),
        (control.nlsys(lambda t, x, u, _: u - x, states=1, inputs=1), "linearize"),
    ):
        with pytest.raises(rachford.InputError, match=mend):
            rachford.Problem(system, tf=1)


def test_slips_that_leave_a_sound_problem_are_pointed_out():
    assert "chosen start" not in str(rachford.solve(cart()))
    assert "chosen start          x2 = 1.5" in str(rachford.solve(cart(x0={"x1": 0})))
    with pytest.warns(UserWarning, match="x_ref has no effect"):
        problem = cart(x_ref=1)
    with pytest.raises(AttributeError):
        problem.tf = 2
    with pytest.raises(rachford.InputError, match="give the path"):
        rachford.solve(rachford.solve(problem).problem)


def test_a_loaded_run_is_evaluated_at_any_times(tmp_path):
    answer = rachford.solve(cart(), method="newton", samples=2)
    answer.save(tmp_path / "run.h5")
    with rachford.load_run(tmp_path / "run.h5") as run:
        assert run.at([0.25, 1 + 2e-16]).u[:, 0] == pytest.approx([3, -6])
        answer.save(tmp_path / "run.h5")
        with pytest.raises(ValueError, match="replaced"):
            run.at(0.5)


@pytest.mark.parametrize("n", [30, 2500])
def test_takes_sparse_matrices_and_a_mass(n, verified):
    rates, mass = np.linspace(1, 2, n), np.linspace(2, 3, n)
    problem = rachford.Problem(
        tf=1,
        A=sparse.diags_array(-rates * mass).tocsr(),
        mass=sparse.diags_array(mass),
        B=mass,
        x0=0,
        Ef=np.ones((1, n)),
        e=1,
    )
    sums = rates[:, None] + rates
    answer = rachford.solve(problem, method="newton", samples=11)
    assert answer.objective == pytest.approx(0.5 / (-np.expm1(-sums) / sums).sum(), rel=1e-10)
    assert answer.at([1]).x.sum() == pytest.approx(1)
    assert verified(answer)["status"] == "optimal"


def test_divides_by_a_full_mass():
    random = np.random.default_rng(0)
    a, b, mass = random.normal(size=(3, 3, 3))
    x0 = random.normal(size=3)
    a_alone, b_alone = np.linalg.solve(mass, a), np.linalg.solve(mass, b)
    flow = linalg.expm(np.block([[-a_alone, b_alone @ b_alone.T], [0 * a, a_alone.T]]))
    miss = flow[3:, 3:].T @ x0
    objective = miss @ np.linalg.solve(flow[3:, 3:].T @ flow[:3, 3:], miss) / 2
    for inputs in (b, lambda t: b * (1 + 1e-13 * t)):
        problem = rachford.Problem(tf=1, A=a, B=inputs, mass=mass, x0=x0, xf=0)
        assert rachford.solve(problem).objective == pytest.approx(objective, rel=1e-9)


def test_evaluates_many_waypoints_between_them():
    stops = [rachford.Waypoint(k, [k % 2]) for k in range(1, 150)]
    answer = rachford.solve(rachford.Problem(tf=150, A=0, B=1, x0=0, xf=0, waypoints=stops))
    assert answer.objective == pytest.approx(75)
    assert answer.at([20.25, 21]).x[:, 0] == pytest.approx([0.25, 1])


def test_no_answer_is_a_status(verified):
    answer = rachford.solve(cart(lower=-3, upper=3))
    assert (answer.status, answer.infeasibility.kind) == ("infeasible", "bounds")
    assert math.isnan(answer.objective)
    assert verified(answer)["status"] == "infeasible"
    assert pickle.loads(pickle.dumps(answer)).infeasibility.distance > 0
    stopped = rachford.solve(cart(lower=-5, upper=5), time_limit=1e-9)
    assert stopped.status == "interrupted"


def test_a_file_takes_parameters_and_keys():
    path = CONFIGS / "lq/position_limit.toml"
    problem = rachford.Problem.from_file(path, limit=np.float64(0.05), **{"solver.grid": 50})
    answer = rachford.solve(problem, method="newton")
    assert (answer.objective, answer.grid) == (pytest.approx(4 / (9 * 0.05), rel=1e-9), 50)
    with pytest.raises(rachford.InputError, match="did you mean limit"):
        rachford.Problem.from_file(path, limt=0.05)


def test_finds_the_least_force():
    found = rachford.threshold(lambda force: cart(lower=-force, upper=force), 3, 5)
    assert (found.status, found.value) == ("completed", pytest.approx(4, rel=1e-8))
    assert found.infeasible_at <= 4 <= found.feasible_at
    with pytest.raises(rachford.InputError, match="^the problem is feasible both"):
        rachford.threshold(lambda force: cart(lower=-force, upper=force), 5, 6)


def test_a_threshold_stops_at_a_width_or_keeps_its_bracket_at_the_deadline(caplog):
    def slow_when_close(force):
        if abs(force - 4) < 0.01:
            time.sleep(3)
            return cart(lower=-force, upper=force, x_upper=9)
        return cart(lower=-force, upper=force)

    with caplog.at_level("INFO", "rachford"):
        found = rachford.threshold(slow_when_close, 3, 6, width=0.1)
    assert (found.status, found.infeasible_at, found.feasible_at) == ("completed", 3.75, 4.125)
    assert "at 3.75: infeasible" in caplog.text
    found = rachford.threshold(slow_when_close, 3, 6, deadline=3)
    assert found.status == "interrupted"
    assert 3 <= found.infeasible_at < 4 < found.feasible_at <= 6
    with pytest.raises(rachford.InputError, match="^width"):
        rachford.threshold(slow_when_close, 3, 6, width=0)


def test_a_conflict_is_listed_in_stretches_and_names_both_ends():
    motor = {"A": [[0, 1, 0], [0, -0.1, 50], [0, -25, -500]], "B": [0, 0, 500], "tf": 0.5}
    limits = {"lower": -12, "upper": 12, "x_lower": {"x3": -2.5}, "x_upper": [None, 30, 2.5]}
    answer = rachford.solve(rachford.Problem(**motor, **limits, x0=0, xf=[20, 0, 0]))
    assert answer.status == "infeasible"
    assert "x0: x1" in answer.message
    assert "xf: x1" in answer.message
    on_states = [part for part in answer.infeasibility.conflict if part.name in answer.states]
    assert {len(part.active) for part in on_states} == {1}


def test_a_study_shows_second_order(tmp_path):
    study = rachford.study(CONFIGS / "machine_tool.toml", [1e3, 1e2, 1e4])
    assert (study.status, list(study.grids)) == ("completed", [100, 1000, 10000])
    assert study.observed_order["objective"] == pytest.approx(2, abs=0.1)
    assert study.runs[0]["iterations"] == study.iterations[0]
    study.plot(save=tmp_path / "study.png")
    assert rachford.study(cart(lower=-3, upper=3), [100]).status == "infeasible"


@pytest.mark.parametrize(
    ("changes", "key", "words"),
    [
        ({"B": [0, 1, 2]}, "B", "B has 3 rows, but A is 2 × 2"),
        ({"A": np.zeros((2, 3))}, "A", "so that A is square"),
        ({"A": np.zeros((2, 2, 2))}, "A", "shape (2, 2, 2)"),
        ({"A": np.zeros((2, 2), complex)}, "A", "dtype complex128"),
        ({"A": sparse.eye_array(2) * 1j}, "A", "dtype complex128"),
        ({"A": [[0, 1j], [0, 0]]}, "A", "holds a complex"),
        ({"A": np.array([["0", "1"], ["0", "0"]])}, "A", "dtype <U1"),
        ({"A": np.array([[0, np.nan], [0, 0]])}, "A", "A is NaN at [0, 1]"),
        ({"A": [[0, math.inf], [0, 0]]}, "A", "give a finite number"),
        ({"xf": [1, math.nan]}, "xf", "None to leave it free"),
        ({"xf": [1, 0, 0]}, "xf", "xf has 3 entries, not 2"),
        ({"xf": lambda t: [1, 0]}, "xf", "can't vary"),
        ({"xf": {"sped": 0}}, "xf", "no state"),
        ({"x0": np.ma.masked_equal([0, 1], 1)}, "x0", "masked"),
        ({"tf": -1}, "tf", "give a tf after t0"),
        ({"tf": None}, "tf", "missing"),
        ({"Q": np.array([[1, 2], [0, 1]])}, "Q", "symmetric"),
        ({"mass": [[1, 2], [2, 4]]}, "mass", "singular"),
        ({"lower": lambda t: math.nan}, "lower", "is NaN at t ="),
        ({"c": lambda t: [0, 1] if t < 0.5 else [0]}, "c", "returns shape"),
        ({"c": lambda t: [0, 1j]}, "c", "return real numbers"),
        ({"c": lambda t: None}, "c", "returns None"),
        ({"c": lambda t: [0, t > 0.3]}, "c", "c[1] jumps or is singular near t = 0.3"),
        ({"waypoints": [rachford.Waypoint(2, [0, 0])]}, "waypoints[0].t", "not inside"),
        ({"waypoints": [(0.5, [0, 0])]}, "waypoints", "rachford.Waypoint"),
        ({"constraints": [rachford.Constraint(x=[1], upper=1)]}, "constraints[0].x", "1 entries"),
        ({"x_uper": 1}, "x_uper", "did you mean x_upper?"),
        ({"u_upper": 1}, "u_upper", "did you mean upper?"),
        ({"C": [1, 0]}, "C", "Constraint(x=C[i]"),
        ({"horizon": 1}, "horizon", "use one of"),
        ({"Q": 1, "x_ref": {"x1": np.ones(5)}}, "x_ref", "give a callable"),
        ({"Q": [0, -1]}, "Q", "it falls along x2;"),
        (
            {"constraints": [rachford.Constraint(x=np.eye(2), upper=[1, 1])]},
            "constraints[0].x",
            "a Constraint for each row",
        ),
    ],
)
def test_bad_input_is_refused_by_name(changes, key, words):
    with pytest.raises(rachford.InputError) as refusal:
        rachford.solve(cart(**changes))
    assert isinstance(refusal.value, ValueError)
    assert str(refusal.value).startswith(key)
    assert words in str(refusal.value)
    assert pickle.loads(pickle.dumps(refusal.value)).key == key


@pytest.mark.parametrize(
    "option", [{"grid": 0}, {"grid": 2.5}, {"method": "fast"}, {"gamma": 1}, {"gama": 0.5}]
)
def test_bad_options_are_refused_by_name(option):
    with pytest.raises(rachford.InputError, match=f"^{next(iter(option))} "):
        rachford.solve(cart(), **option)
