import random
import shutil
from pathlib import Path

import h5py
import numpy as np
import pytest
from harness import (
    INTEGRATOR,
    NO_TIME,
    ROOT,
    TWIN_CARTS,
    Job,
    attribute,
    rachford,
    reference,
    refusal,
    report,
    settings,
)


@pytest.fixture(scope="module")
def solved(tmp_path_factory):
    path = tmp_path_factory.mktemp("solved") / "run.h5"
    rachford("solve", INTEGRATOR, *settings("solver.grid=3000"), "-o", path)
    return path


@pytest.fixture
def run(solved):
    return Path(shutil.copy(solved, "run.h5"))


def flip_bit(path, offset, bit=0):
    data = bytearray(path.read_bytes())
    data[offset] ^= 1 << bit
    path.write_bytes(data)


def assert_not_verified(path):
    verdict = report("verify", path, code=4)
    assert verdict["status"] == "inaccurate"
    assert not verdict["certificate"]["passed"]


@pytest.mark.parametrize(
    "name", ["solution/u", "solution/w", "solution/x", "certificate/p", "certificate/x"]
)
def test_rejects_an_array_altered_by_one_part_in_a_thousand(run, name):
    with h5py.File(run, "r+") as file:
        file[name][...] = file[name][...] * 1.001
    assert_not_verified(run)


@pytest.mark.parametrize("name", ["solution/u", "solution/x", "certificate/p", "certificate/x"])
def test_rejects_an_emptied_array(run, name):
    with h5py.File(run, "r+") as file:
        del file[name]
        file[name] = np.zeros((0, 0))
    assert_not_verified(run)


def test_rejects_one_altered_sample(run):
    with h5py.File(run, "r+") as file:
        file["solution/u"][17, 0] *= 1.001
    assert_not_verified(run)


@pytest.mark.parametrize(("name", "value"), [("objective", 0.8), ("status", "infeasible")])
def test_rejects_an_altered_verdict(run, name, value):
    with h5py.File(run, "r+") as file:
        file.attrs[name] = value
    assert_not_verified(run)


@pytest.mark.parametrize(
    ("problem", "setting", "figure"),
    [(INTEGRATOR, "a=2", "distance"), (TWIN_CARTS, "target=3.5", "miss")],
)
def test_rejects_an_altered_proof_of_infeasibility(problem, setting, figure):
    rachford("solve", problem, *settings(setting), "-o", "run.h5", code=3)
    shutil.copy("run.h5", "relabelled.h5")
    with h5py.File("run.h5", "r+") as file:
        file["infeasibility"].attrs[figure] *= 1.001
    with h5py.File("relabelled.h5", "r+") as file:
        file.attrs["status"] = "optimal"
    assert_not_verified("run.h5")
    assert_not_verified("relabelled.h5")


def test_rejects_a_nearest_trajectory_that_sets_out_from_elsewhere():
    rachford("solve", INTEGRATOR, *settings("a=2"), "-o", "run.h5", code=3)
    assert report("verify", "run.h5")["status"] == "infeasible"
    # Any shift of the position is a trajectory too.
    with h5py.File("run.h5", "r+") as file:
        for name in ("solution/x", "certificate/x", "infeasibility/end_state"):
            file[name][...] = file[name][...] + [0.1, 0]
        file["certificate/condition_misses"][...] += [0.1, 0, 0.1, 0]
    assert_not_verified("run.h5")


@pytest.mark.parametrize("name", ["states", "conditions"])
def test_rejects_swapped_names(run, name):
    with h5py.File(run, "r+") as file:
        file["problem"][name][...] = file["problem"][name][...][::-1]
    assert f"list of {name}" in report("verify", run, code=4)["message"]


@pytest.mark.parametrize(
    ("group", "name", "value"),
    [
        ("/", "name", "Another"),
        ("/", "message", "All is well"),
        ("certificate", "state_error", 1e-3),
        ("/", "undetermined_states", 1),
        ("/", "dual_objective", 0.80110406),
        ("/", "grid", 1000000),
        ("certificate", "tolerance", 1e-12),
        ("certificate", "passed", 0),
        ("certificate", "duality_gap", 1e-3),
    ],
)
def test_rejects_an_altered_attribute(run, group, name, value):
    with h5py.File(run, "r+") as file:
        file[group].attrs[name] = value
    assert_not_verified(run)


@pytest.mark.parametrize(
    ("name", "change"),
    [
        ("solution/sensitivities", 1e-6),
        ("solution/sensitivity_errors", -1),
        ("solution/switching_times", 1e-4),
        ("solution/upper", 1e-6),
        ("certificate/condition_misses", 1e-6),
    ],
)
def test_rejects_an_altered_list(run, name, change):
    with h5py.File(run, "r+") as file:
        file[name][0] += change
    assert_not_verified(run)


@pytest.mark.parametrize("objective", [0.5, 0.8011041])
def test_a_loose_tolerance_does_not_cover_an_altered_objective(objective):
    rachford("solve", INTEGRATOR, *settings("certificate.tolerance=0.5"), "-o", "run.h5")
    rachford("verify", "run.h5")
    with h5py.File("run.h5", "r+") as file:
        file.attrs["objective"] = objective
    verdict = report("verify", "run.h5", code=4)
    assert "objective" in verdict["message"]
    assert verdict["objective"] is None


@pytest.mark.parametrize(
    ("bound", "name", "factor"),
    [
        (3.9, "distance", 2),
        (3.9, "least_distance", 0.5),
        (5, "solution/sensitivities", 1.001),
        (5, "solution/energy_per_control", 1.001),
    ],
)
def test_a_large_part_does_not_cover_a_small_ones_altered_figure(bound, name, factor):
    problem = ROOT / "tests/data/verdicts/two_axes.toml"
    choices = settings(f"a={bound}", "mass=1e8", "solver.method=newton")
    rachford("solve", problem, *choices, "-o", "run.h5", code=0 if bound > 4 else 3)
    rachford("verify", "run.h5")
    with h5py.File("run.h5", "r+") as file:
        if name in file:
            file[name][-1] *= factor
        else:
            file["infeasibility"].attrs[name] *= factor
    assert_not_verified("run.h5")


def test_reports_the_objective_that_it_recomputed(run):
    honest = attribute(run, "objective")
    with h5py.File(run, "r+") as file:
        file.attrs["objective"] = honest * (1 + 1e-11)
    assert report("verify", run)["objective"] == honest


def test_rejects_an_altered_kept_iterate():
    rachford("solve", INTEGRATOR, *settings("output.iterates_every=50"), "-o", "run.h5")
    rachford("verify", "run.h5")
    with h5py.File("run.h5", "r+") as file:
        file["iterates/0000000050/solution/u"][3] *= 1.001
    assert "kept iterate 50" in report("verify", "run.h5", code=4)["message"]


def test_does_not_trust_a_stored_certificate():
    rachford("solve", INTEGRATOR, *NO_TIME, "-o", "run.h5", code=5)
    with h5py.File("run.h5", "r+") as file:
        file.attrs["status"] = "optimal"
        file["certificate"].attrs.update(passed=1, boundary_residual=0.0, duality_gap=0.0)
    assert_not_verified("run.h5")


def test_judges_an_uncertified_run_by_the_tolerance_given():
    coarse = settings("solver.grid=100", "solver.polish=false")
    rachford("solve", INTEGRATOR, *coarse, "-o", "run.h5", code=4)
    assert_not_verified("run.h5")
    verdict = report("verify", "run.h5", *settings("certificate.tolerance=0.01"))
    assert (verdict["status"], verdict["stored_status"]) == ("optimal", "inaccurate")


def truncate(path):
    path.write_bytes(path.read_bytes()[:-100])


def corrupt_iterate(path):
    with h5py.File(path) as file:
        offset = file["checkpoint/iterate"].id.get_offset()
    flip_bit(path, offset + 8000)


def corrupt_samples(path):
    with h5py.File(path) as file:
        offset = file["solution/x"].id.get_chunk_info(0).byte_offset
    flip_bit(path, offset + 8000)


def advance_format(path):
    with h5py.File(path, "r+") as file:
        file.attrs["format_version"] = 2


def reshape_states(path):
    with h5py.File(path, "r+") as file:
        del file["solution/x"]
        file["solution/x"] = np.zeros((5, 2))


def drop_history(path):
    with h5py.File(path, "r+") as file:
        del file["history"]


@pytest.mark.parametrize("verb", ["verify", "resume"])
@pytest.mark.parametrize(
    ("damage", "part"),
    [
        (truncate, "truncated"),
        (corrupt_iterate, "/checkpoint/iterate fails its checksum"),
        (corrupt_samples, "/solution/x"),
        (advance_format, "format 2"),
        (reshape_states, "/solution/x is 5 × 2"),
        (drop_history, "/history"),
    ],
)
def test_refuses_a_damaged_file_by_name(run, verb, damage, part):
    damage(run)
    before = run.read_bytes()
    message = refusal(verb, run)
    assert message.startswith("rachford: run.h5: ")
    assert part in message
    assert run.read_bytes() == before


def test_a_flipped_bit_is_refused_or_harmless(run, solved):
    chance = random.Random(1)
    for _ in range(25):
        shutil.copy(solved, run)
        offset = chance.randrange(20000)
        flip_bit(run, offset, chance.randrange(8))
        with Job("verify", run, "--json", "--quiet") as job:
            outcome = job.outcome()
        assert outcome.code in (0, 2), (offset, outcome.stderr)
        if outcome.code == 0:
            assert outcome.json["objective"] == attribute(solved, "objective")


def test_a_kept_file_of_format_1_verifies_and_resumes():
    shutil.copy(ROOT / "tests/data/format_1.h5", "run.h5")
    assert attribute("run.h5", "format_version") == 1
    assert report("verify", "run.h5")["status"] == "optimal"
    result = report("resume", "run.h5", *settings("solver.max_iterations=1000"))
    assert result["iterations"] > attribute(ROOT / "tests/data/format_1.h5", "iterations")
    assert result["objective"] == pytest.approx(reference(INTEGRATOR)["objective"], rel=1e-10)
    rachford("verify", "run.h5")
