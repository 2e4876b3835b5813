import json
import math
import signal
from pathlib import Path

import pytest
from harness import (
    INTEGRATOR,
    MANIPULATOR,
    ROOT,
    TWIN_CARTS,
    Job,
    attribute,
    files_in,
    rachford,
    reference,
    refusal,
    report,
    settings,
    stored,
)


def stored_rows(path):
    return [json.loads(line) for line in stored(path, "rows/json").tobytes().splitlines()]


@pytest.mark.parametrize(("problem", "ranks"), [(INTEGRATOR, 1), (MANIPULATOR, 2)])
def test_a_study_shows_second_order(problem, ranks):
    study = report("study", problem, "--grids", "1e2,1e3,1e4,1e5", "-o", "study.h5", ranks=ranks)
    assert study["status"] == "completed"
    assert [run["grid"] for run in study["runs"]] == [100, 1000, 10000, 100000]
    assert study["observed_order"] == pytest.approx(
        dict.fromkeys(["objective", "control", "state", "dual"], 2), abs=0.25
    )
    exact = reference(problem)["objective"]
    for run in study["runs"]:
        assert run["newton_iterations"] == 0
        error = abs(run["grid_objective"] - exact)
        assert run["objective_error"] == pytest.approx(error, abs=1e-10 * exact)
    assert stored_rows("study.h5") == study["runs"]
    errors = [run["control_error"] for run in study["runs"]]
    assert stored("study.h5", "rows/control_error").tolist() == errors


def test_a_study_fits_no_order_through_unconverged_rows():
    study = report("study", INTEGRATOR, "--grids", "1e3,1e4", *settings("solver.max_iterations=30"))
    assert [run["limited_by"]["control"] for run in study["runs"]] == ["tolerance"] * 2
    assert study["observed_order"]["control"] is None
    assert files_in() == []


def test_a_study_fits_no_order_through_rounding():
    # The optimal control of x' = u is constant, which every grid holds exactly.
    Path("exact.toml").write_text(
        "horizon.tf = 1\ndynamics = {A = [[0]], B = [1]}\nboundary = {x0 = [0], xf = [1]}"
    )
    study = report("study", "exact.toml", "--grids", "10,100,1000")
    assert [run["limited_by"]["control"] for run in study["runs"]] == ["rounding"] * 3
    assert study["observed_order"]["control"] is None


def test_a_study_fits_no_order_through_an_unresolved_boundary_layer():
    study = report("study", ROOT / "configs/stiff_actuator.toml", "--grids", "10,100,1e5,1e6")
    limits = [run["limited_by"]["control"] for run in study["runs"]]
    assert limits == ["coarse", "coarse", "grid", "grid"]
    assert study["observed_order"]["control"] == pytest.approx(2, abs=0.1)


def test_a_study_of_an_infeasible_problem_says_so():
    study = report("study", INTEGRATOR, "--grids", "100", *settings("a=2"), code=3)
    assert (study["status"], study["runs"]) == ("infeasible", [])


def test_a_killed_study_continues_from_its_rows():
    study = ["study", INTEGRATOR, "--grids", "100,2e6", "-o", "study.h5"]
    with Job(*study) as job:
        job.await_condition(Path("study.h5").exists)
    kept = stored_rows("study.h5")
    assert (attribute("study.h5", "status"), len(kept)) == ("interrupted", 1)
    assert "--force" in refusal(*study, *settings("a=3"))
    finished = report(*study)
    assert finished["runs"][:1] == kept  # With its timings, so it was not run again.
    assert len(finished["runs"]) == 2
    assert files_in() == ["study.h5"]


@pytest.mark.parametrize(("problem", "best"), [(INTEGRATOR, 0.75), (MANIPULATOR, 0.55)])
def test_a_sweep_finds_the_papers_best_step(problem, best):
    sweep = report("sweep", problem, "--vary", "solver.gamma=0.05:0.95:19", ranks=2)
    assert [run["value"] for run in sweep["runs"]] == [step / 100 for step in range(5, 100, 5)]
    assert sweep["fewest_iterations_at"] == best


def test_an_infeasible_case_is_a_row():
    sweep = report("sweep", INTEGRATOR, "--vary", "a=2,5/2,10", "-o", "sweep.h5")
    assert [run["status"] for run in sweep["runs"]] == ["infeasible", "optimal", "optimal"]
    assert [run["value"] for run in sweep["runs"]] == [2, "5/2", 10]
    # With idle bounds, u = 6t − 4 and w = u / 3.
    assert sweep["runs"][2]["objective"] == pytest.approx(2 / 3)
    assert sweep["runs"][2]["w_samples"] == pytest.approx([(1.5 * k - 4) / 3 for k in range(5)])
    assert math.isnan(stored("sweep.h5", "rows/objective")[0])


def test_a_sweep_refuses_a_bad_value_before_any_work():
    outcome = rachford("sweep", INTEGRATOR, "--vary", "solver.gamma=0.5,1.5", "-o", "s.h5", code=2)
    assert "solver.gamma=1.5" in outcome.error
    assert (outcome.stdout, files_in()) == ("", [])


def test_a_bad_value_deep_in_a_long_sweep_is_a_row():
    values = ",".join(["3", "-1"] + ["3"] * 398)
    quick = settings("solver.method=newton", "output.samples=2")
    runs = report("sweep", INTEGRATOR, "--vary", f"a={values}", *quick)["runs"]
    assert [run["status"] for run in runs] == ["optimal", "error"] + ["optimal"] * 398
    assert "bounds" in runs[1]["message"]


def test_a_sweep_varies_data_files():
    Path("light.csv").write_text("0\n2\n")
    Path("heavy.csv").write_text("0\n1\n")
    Path("problem.toml").write_text(INTEGRATOR.read_text())
    vary = 'dynamics.B={file="light.csv"},{file="heavy.csv"}'
    runs = report("sweep", "problem.toml", "--vary", vary, *settings("a=10"), ranks=2)["runs"]
    assert [run["objective"] for run in runs] == pytest.approx([1 / 6, 2 / 3])


@pytest.mark.parametrize("stop", [signal.SIGTERM, signal.SIGKILL])
def test_random_starts_reach_one_w_across_an_interruption(stop):
    sweep = ["sweep", INTEGRATOR, "--vary", "solver.seed=1:400:400", "-o", "sweep.h5"]
    sweep += settings("solver.polish=false")
    with Job(*sweep) as job:
        job.await_condition(Path("sweep.h5").exists)
        job.process.send_signal(stop)
        assert job.outcome().code == (5 if stop == signal.SIGTERM else -stop)
    kept = stored_rows("sweep.h5")
    assert attribute("sweep.h5", "status") == "interrupted"
    finished = report(*sweep, ranks=2)
    assert finished["runs"][: len(kept)] == kept
    assert [run["value"] for run in finished["runs"]] == list(range(1, 401))
    assert 0 < finished["w_spread"] < 1e-6
    assert files_in() == ["sweep.h5"]


@pytest.mark.parametrize(
    ("problem", "parameter", "between", "expected", "accuracy"),
    [
        (INTEGRATOR, "a", (2, 3), 1 + 2**0.5, 1e-8),
        (INTEGRATOR, "T", (2, 0.5), (1 + 2**0.5) / 2.5, 1e-8),
        # Braking at b and then pushing at a stops in place at t = 1 when b = 2 + 1/a.
        (INTEGRATOR, "bounds.lower", (-3, -0.5), -2.4, 1e-8),
        (MANIPULATOR, "a", (1500, 2000), 1774.984, 5e-4),
        (MANIPULATOR, "T", (0.04, 0.0522), 0.0483794, 5e-8),
    ],
)
def test_finds_a_threshold(problem, parameter, between, expected, accuracy):
    found = report("threshold", problem, "--parameter", parameter, "--between", *between)
    assert found["value"] == pytest.approx(expected, abs=accuracy)
    assert found["feasible_at"] == pytest.approx(found["infeasible_at"], rel=1e-8)
    # More thrust and more time both widen what can be reached.
    assert abs(found["infeasible_at"]) < abs(found["value"]) < abs(found["feasible_at"])


def test_a_threshold_stops_at_the_width_that_is_asked_for():
    search = ["threshold", INTEGRATOR, "--parameter", "a", "--between", 2, 3, "--width"]
    found = report(*search, 1e-3)
    assert found["infeasible_at"] < 1 + 2**0.5 < found["feasible_at"]
    assert (found["status"], 5e-4 < found["relative_width"] <= 1e-3) == ("completed", True)
    assert "--width" in refusal(*search, "nan")


def test_a_threshold_is_the_same_on_two_ranks():
    search = ["threshold", INTEGRATOR, "--parameter", "a", "--between", 2, 3]
    found = report(*search, ranks=2)
    assert found["infeasible_at"] < 1 + 2**0.5 < found["feasible_at"] + 1e-9


@pytest.mark.parametrize(
    ("problem", "parameter", "between", "part"),
    [
        (INTEGRATOR, "a", (3, 4), "is feasible both"),
        (TWIN_CARTS, "target", (4, 5), "is infeasible both"),
        (INTEGRATOR, "a", (2, 2), "different"),
        (INTEGRATOR, "thrust", (2, 3), "thrust"),
    ],
)
def test_ends_that_bracket_no_threshold_are_refused(problem, parameter, between, part):
    assert part in refusal("threshold", problem, "--parameter", parameter, "--between", *between)


@pytest.mark.parametrize("mass", ["1", "1e6", "1e12"])
def test_threshold_of_one_axis_does_not_depend_on_another(mass):
    problem = ROOT / "tests/data/verdicts/two_axes.toml"
    search = ["--parameter", "a", "--between", 3, 5.5]
    found = report("threshold", problem, *search, *settings(f"mass={mass}"))
    assert found["value"] == pytest.approx(4, rel=1e-10)


@pytest.mark.parametrize("end", [100, 1000])
def test_threshold_finds_none_where_a_state_only_fades(end):
    problem = ROOT / "tests/data/verdicts/drain_threshold.toml"
    assert "--between" in refusal("threshold", problem, "--parameter", "T", "--between", 1, end)
