"""What `verify` must notice in a run with state costs and constraints."""

import shutil

import h5py
import numpy as np
import pytest
from harness import ROOT, rachford, report, settings

BATTERY = ROOT / "tests/data/scales/shadow_price_kink.toml"
FIGURES = ["boundary_residual", "adjoint_residual", "duality_gap", "sample_residual"]
FIGURES += ["integration_error", "state_error", "constraint_violation", "cost_scale"]


@pytest.fixture(scope="module")
def runs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("general")
    few = settings("solver.method=newton", "output.samples=101")
    rachford("solve", BATTERY, *few, "-o", folder / "optimal.h5")
    short = settings("constraint=[{x=[1], lower=9, at=1}]")
    rachford("solve", BATTERY, *few, *short, "-o", folder / "infeasible.h5", code=3)
    for status in ("optimal", "infeasible"):
        assert report("verify", folder / f"{status}.h5")["status"] == status
    return folder


def complaint(path, alter):
    with h5py.File(shutil.copy(path, "run.h5"), "r+") as file:
        alter(file)
    return report("verify", "run.h5", code=4)["message"]


def replace(file, name, values):
    del file[name]
    file[name] = values


def test_switching_times_at_breaks_may_be_neither_deleted_nor_moved(runs):
    def delete(file):
        replace(file, "solution/switching_times", np.zeros(0))
        file["solution/switching_counts"][...] = 0

    def move(file):
        times = file["solution/switching_times"][:]
        assert times[0] == 7
        times[0] = 0
        file["solution/switching_times"][...] = times

    for alter in (delete, move):
        assert "switching times" in complaint(runs / "optimal.h5", alter)


def test_targets_must_be_the_problems(runs):
    def alter(file):
        file["problem/targets"][0, 2] += 1

    assert "targets" in complaint(runs / "optimal.h5", alter)
    assert "targets" in complaint(runs / "optimal.h5", lambda file: file.pop("problem/targets"))


@pytest.mark.parametrize(
    ("status", "figure"),
    [("optimal", name) for name in FIGURES]
    + [("infeasible", name) for name in ("separation", "integration_error", "adjoint_residual")],
)
def test_no_figure_may_be_nan(runs, status, figure):
    def alter(file):
        file["certificate"].attrs[figure] = np.nan

    assert figure in complaint(runs / f"{status}.h5", alter)


@pytest.mark.parametrize(
    ("status", "figure"), [("optimal", "cost_scale"), ("infeasible", "separation")]
)
def test_a_figure_may_not_be_off_by_a_hundredth(runs, status, figure):
    def alter(file):
        file["certificate"].attrs[figure] *= 1.01

    assert figure in complaint(runs / f"{status}.h5", alter)


def test_a_conflicts_message_must_name_what_the_proof_uses(runs):
    def alter(file):
        text = file.attrs["message"].decode()
        assert text.endswith("x1 at t = 0")
        file.attrs["message"] = file["certificate"].attrs["reason"] = np.bytes_(text[:-1] + "9")

    assert "message" in complaint(runs / "infeasible.h5", alter)


def test_a_shadow_price_must_lie_within_its_error_of_the_multiplier(runs):
    def alter(file):
        file["solution/constraints/sensitivity"][1] = -1

    assert "constraints" in complaint(runs / "optimal.h5", alter)
