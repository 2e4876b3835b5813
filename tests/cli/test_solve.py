import shutil
import subprocess
from pathlib import Path

import h5py
import numpy as np
import pytest
from harness import (
    ENVIRONMENT,
    INTEGRATOR,
    MANIPULATOR,
    STAGED,
    TWIN_CARTS,
    Job,
    attribute,
    command,
    files_in,
    needs_petsc,
    rachford,
    reference,
    report,
    settings,
    stored,
)


@pytest.mark.parametrize("ranks", [1, 2])
@pytest.mark.parametrize("problem", [INTEGRATOR, MANIPULATOR], ids=lambda path: path.stem)
def test_solves_stores_and_verifies_the_papers_problems(problem, ranks):
    result = report("solve", problem, ranks=ranks)
    assert result["status"] == "optimal"
    assert result["certificate"]["passed"]
    assert result["objective"] == pytest.approx(reference(problem)["objective"], rel=1e-10)
    assert result["ranks"] == ranks
    assert result["infeasibility"] is None
    assert set(result["seconds"]) == {"setup", "iterate", "polish", "certify", "output", "total"}
    path = problem.stem + ".h5"
    assert files_in() == [path]
    assert attribute(path, "objective") == result["objective"]
    assert len(stored(path, "history/step_norm")) == result["iterations"]
    assert stored(path, "checkpoint/iterate").shape == (1, 10001)
    assert report("verify", path, ranks=3 - ranks)["status"] == "optimal"


def test_stores_a_break_twice_with_its_one_sided_bounds():
    rachford("solve", STAGED, "-o", "run.h5")
    at_break = np.isclose(stored("run.h5", "solution/t"), np.sqrt(2), rtol=0, atol=1e-14)
    assert stored("run.h5", "solution/upper")[at_break, 0].tolist() == [0.9, 0.3]


def test_ranks_without_nodes_take_part_in_writing():
    coarse = settings("solver.grid=2", "a=10")
    rachford("solve", INTEGRATOR, *coarse, "-o", "one.h5")
    rachford("solve", INTEGRATOR, *coarse, "-o", "five.h5", ranks=5)
    iterate = stored("one.h5", "checkpoint/iterate")
    assert stored("five.h5", "checkpoint/iterate") == pytest.approx(iterate, abs=1e-12)


def test_writes_in_parallel_under_a_long_path_with_colons():
    path = Path("nfs:a" + "x" * 200, "y" * 200, "é:" + "z" * 240 + ".h5")
    path.parent.mkdir(parents=True)
    rachford("solve", INTEGRATOR, "-o", path, ranks=2)
    assert files_in(path.parent) == [path.name]
    rachford("verify", path)


def test_the_run_file_carries_its_data_files():
    Path("model").mkdir()
    Path("model/A.csv").write_text("0,1\n0,0\n")
    shutil.copy(INTEGRATOR, "model/problem.toml")
    rachford("solve", "model/problem.toml", *settings('dynamics.A={file="A.csv"}'), "-o", "run.h5")
    shutil.rmtree("model")
    rachford("verify", "run.h5")
    expected = reference(INTEGRATOR)["objective"]
    assert report("resume", "run.h5")["objective"] == pytest.approx(expected, rel=1e-10)


def test_newton_stores_no_iterate_and_still_resumes():
    first = report("solve", INTEGRATOR, *settings("solver.method=newton"), "-o", "run.h5")
    with h5py.File("run.h5") as file:
        assert "checkpoint" not in file
    assert first["grid_objective"] is None
    assert report("resume", "run.h5")["objective"] == first["objective"]


def test_reports_tight_bounds_with_their_distance():
    outcome = rachford("solve", INTEGRATOR, *settings("a=2"), "--json", code=3)
    assert outcome.json["objective"] is None
    assert outcome.json["infeasibility"]["kind"] == "bounds"
    assert outcome.json["infeasibility"]["distance"] == pytest.approx(0.19728393323, abs=1e-10)
    assert "position = " in outcome.stderr
    assert report("verify", "double_integrator.h5")["status"] == "infeasible"


def test_reports_an_unreachable_target_with_its_direction():
    infeasibility = report("solve", TWIN_CARTS, *settings("target=3.5"), code=3)["infeasibility"]
    assert infeasibility["kind"] == "unreachable"
    # x3 − 2 x1 moves with no control, and the target is 0.5 beyond it.
    assert np.abs(infeasibility["direction"]) == pytest.approx(
        np.array([2, 0, 1, 0]) / 5**0.5, abs=1e-9
    )
    assert abs(infeasibility["miss"]) == pytest.approx(0.5 / 5**0.5)
    assert report("verify", "twin_carts.h5")["status"] == "infeasible"


def test_a_warm_start_from_another_grid_and_bound_saves_iterations():
    rachford("solve", INTEGRATOR, *settings("solver.grid=500", "a=2.501"), "-o", "coarse.h5")
    cold = report("solve", INTEGRATOR, "--no-output")
    warm = report("solve", INTEGRATOR, "--no-output", "--warm-start", "coarse.h5")
    assert warm["iterations"] < cold["iterations"]
    assert warm["objective"] == pytest.approx(cold["objective"], rel=1e-10)


def test_only_rank_zero_logs():
    log = rachford("solve", INTEGRATOR, "--no-output", ranks=2).stdout
    assert log.count("Double integrator") == 1
    assert "switching times       force: " in log
    assert files_in() == []
    assert rachford("--version", ranks=2).stdout.count("rachford") == 1
    assert report("check", INTEGRATOR, ranks=2)["nodes"] == 10001


def test_quiet_prints_nothing():
    outcome = rachford("solve", INTEGRATOR, "--quiet")
    assert outcome.stdout + outcome.stderr == ""


@needs_petsc
def test_petsc_output_stays_out_of_the_json():
    outcome = rachford("solve", INTEGRATOR, "--json", "--", "-log_view")
    assert outcome.json["status"] == "optimal"
    assert "PETSc Performance Summary" in outcome.stderr


@pytest.mark.parametrize("arguments", [["--help"], ["--version"], ["check", INTEGRATOR]])
def test_needs_no_mpi(arguments):
    assert rachford(*arguments, shell='OMPI_MCA_pml=missing exec "$@"').stdout


def test_a_closed_pipe_is_quiet_and_loses_no_result():
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen(command("solve", INTEGRATOR), env=ENVIRONMENT, **pipes) as process:
        process.stdout.close()
        assert process.stderr.read() == b""
    assert process.returncode == 0
    assert attribute("double_integrator.h5", "status") == "optimal"


def test_closed_streams_do_no_harm():
    rachford("solve", INTEGRATOR, "--json", "-o", "run.h5", shell='exec "$@" <&- >&- 2>&-')
    rachford("verify", "run.h5")


def test_a_full_standard_output_is_a_failure():
    outcome = rachford("check", INTEGRATOR, "--json", shell='exec "$@" >/dev/full', code=1)
    assert "No space left" in outcome.error


def test_concurrent_runs_do_not_disturb_each_other():
    jobs = [Job("solve", INTEGRATOR, "--quiet", "-o", f"{number}.h5") for number in range(8)]
    outcomes = [job.outcome() for job in jobs]
    assert [(outcome.code, outcome.stderr) for outcome in outcomes] == [(0, "")] * 8


def test_the_log_names_what_the_nearest_control_misses():
    log = rachford("solve", INTEGRATOR, *settings("a=2"), "--no-output", code=3).stdout
    assert "it misses xf: velocity by 0.19536 xf: position by 0.178611" in " ".join(log.split())


@pytest.mark.parametrize("problem", [INTEGRATOR, MANIPULATOR], ids=lambda path: path.stem)
def test_the_papers_projection_is_integrated_by_cvodes(problem):
    assert "integrated by CVODES\n" in rachford("solve", problem, "-o", "run.h5").stdout
    assert attribute("run.h5", "integrator") == "CVODES"
    exact = rachford("solve", problem, *settings("solver.method=newton"), "-o", "run.h5")
    assert "CVODES" not in exact.stdout
