import h5py
import numpy as np
import pytest

import rachford


def test_a_run_has_the_closed_form_answer(make):
    # With idle bounds, u = 6t − 4, w = u / 3 and the position is t (1 − t)².
    path, _ = make("solve", "double_integrator", "a=10", "solver.grid=100")
    with rachford.load_run(path) as run:
        t = run.solution.t
        assert (run.status, run.states) == ("optimal", ["position", "velocity"])
        assert run.objective == pytest.approx(2 / 3)
        assert run.solution.u[:, 0] == pytest.approx(6 * t - 4)
        assert run.solution.w[:, 0] == pytest.approx(2 * t - 4 / 3)
        assert run.solution.x[:, 0] == pytest.approx(t * (1 - t) ** 2, abs=1e-10)
        assert run.certificate.passed
        assert run.infeasibility is None
        assert run.checkpoint.shape == (1, 101)
        assert "a = 10" in run.problem


def test_a_run_agrees_with_its_json(make):
    path, report = make("solve", "rendezvous", "output.iterates_every=5")
    with rachford.load_run(path) as run:
        assert [times.tolist() for times in run.switching_times] == report["switching_times"]
        assert run.energy_per_control.tolist() == report["energy_per_control"]
        assert len(run.sensitivities) == len(run.conditions)
        assert run.certificate.duality_gap == report["certificate"]["duality_gap"]
        assert len(run.step_norm) == len(run.relative_step) == report["iterations"]
        assert [kept.iterations for kept in run.iterates] == [*range(5, run.iterations + 1, 5)]


def test_an_infeasible_run_has_its_distance(make):
    with rachford.load_run(make("solve", "double_integrator", "a=2")[0]) as run:
        assert np.isnan(run.objective)
        assert run.infeasibility.kind == "bounds"
        assert run.infeasibility.distance == pytest.approx(0.19728393323)


@pytest.mark.parametrize("rows", [2, 7, 100, 5000])
def test_thinned_samples_keep_both_ends(make, rows):
    with rachford.load_run(make("solve", "double_integrator", "solver.grid=1000")[0]) as run:
        thin = run.solution.thinned(rows)
        assert len(thin.t) <= rows
        assert (thin.t[0], thin.t[-1]) == (0, 1)
        assert (thin.x == run.solution.x[np.isin(run.solution.t, thin.t)]).all()


def test_a_huge_file_opens_without_reading_its_arrays(make):
    path, _ = make("solve", "double_integrator")
    with h5py.File(path, "r+") as file:
        for name in ("solution/x", "checkpoint/iterate"):
            del file[name]
            file.create_dataset(name, (10**6, 10**6), "f8", chunks=(10, 10))
    with rachford.load_run(path) as run:
        assert run.checkpoint[0, :3].tolist() == [0, 0, 0]
        assert run.solution.u.shape == (10001, 1)


def test_says_when_an_array_is_used_too_late(make):
    with rachford.load_run(make("solve", "double_integrator")[0]) as run:
        t = run.solution.t
    assert run.solution.t is t
    with pytest.raises(ValueError, match="closed"):
        _ = run.solution.u


def test_a_study_agrees_with_its_json(make):
    path, report = make("study", "double_integrator", options=["--grids", "1e2,1e3"])
    with rachford.load_study(path) as study:
        assert study.grids.tolist() == [100, 1000]
        assert study.runs == report["runs"]
        assert study.errors["state"].tolist() == [run["state_error"] for run in report["runs"]]
        assert study.limited_by["control"] == ["grid", "grid"]
        assert study.observed_order == report["observed_order"]


def test_a_sweep_has_a_row_for_each_value(make):
    path, _ = make("sweep", "double_integrator", options=["--vary", "a=2,10"])
    with rachford.load_sweep(path) as sweep:
        assert (sweep.key, sweep.values.tolist()) == ("a", [2, 10])
        assert sweep.statuses == ["infeasible", "optimal"]
        assert sweep.objective == pytest.approx([np.nan, 2 / 3], nan_ok=True)
    with pytest.raises(rachford.FormatError, match="holds a sweep, not a run"):
        rachford.load_run(path)


def test_refuses_files_that_it_cannot_read(make):
    path, _ = make("solve", "double_integrator")
    whole = path.read_bytes()
    with h5py.File(path, "r+") as file:
        file.attrs["format_version"] = 2
    with pytest.raises(rachford.FormatError, match="has format 2"):
        rachford.load(path)
    path.write_bytes(whole[:5000])
    with pytest.raises(rachford.FormatError, match="truncated"):
        rachford.load(path)
    path.write_text("notes")
    with pytest.raises(rachford.FormatError, match="not a Rachford file"):
        rachford.load(path)
    h5py.File(path, "w").close()
    with pytest.raises(rachford.FormatError, match="not a Rachford file"):
        rachford.load(path)


def test_constraints_and_cost_parts_match_the_json(make):
    path, report = make("solve", "lq/springs")
    with rachford.load_run(path) as run:
        assert run.cost_parts == report["cost_parts"]
        (floor,) = run.constraints
        fields = {**vars(floor), "active": floor.active.tolist()}
        assert np.isnan([fields.pop("excess"), fields.pop("peak")]).all()  # The side is hard.
        assert fields == report["constraints"][0]
        assert run.solution.eta[-1, 0] == pytest.approx(floor.sensitivity, rel=1e-6)
        assert run.solution.x_ref.shape == (len(run.solution.t), 0)


def test_opens_a_file_that_h5py_has_open(make):
    path, told = make("solve", "double_integrator")
    with h5py.File(path, "r"), rachford.load_run(path) as run:
        assert run.objective == told["objective"]
