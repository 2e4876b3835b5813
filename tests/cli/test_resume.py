import os
import shutil
import signal
from pathlib import Path

import h5py
import pytest
from harness import (
    AMPLE_TIME,
    INTEGRATOR,
    NO_TIME,
    RENDEZVOUS,
    Job,
    assert_same_bits,
    attribute,
    descendants,
    files_in,
    rachford,
    refusal,
    report,
    settings,
    stored,
)

UNPOLISHED = settings("solver.polish=false")
# So short a step takes millions of iterations.
ENDLESS = [
    "solve",
    INTEGRATOR,
    *UNPOLISHED,
    *settings("solver.grid=2e5", "solver.gamma=1e-6", "solver.tolerance=1e-300"),
    *settings("solver.max_iterations=1e9", "output.samples=100"),
]


def limit(iterations):
    return settings(f"solver.max_iterations={iterations}")


@pytest.mark.parametrize("ranks", [1, 2])
@pytest.mark.parametrize("problem", [INTEGRATOR, RENDEZVOUS], ids=lambda path: path.stem)
def test_a_resumed_run_repeats_the_uninterrupted_one(problem, ranks):
    whole = report("solve", problem, *UNPOLISHED, "-o", "whole.h5", ranks=ranks)
    part = report("solve", problem, *UNPOLISHED, *limit(7), "-o", "part.h5", ranks=ranks, code=4)
    assert (part["status"], part["iterations"]) == ("iteration_limit", 7)
    shutil.copy("part.h5", "moved.h5")
    rachford("resume", "part.h5", *limit(10000), ranks=ranks)
    assert_same_bits("part.h5", "whole.h5")
    moved = report("resume", "moved.h5", *limit(10000), ranks=ranks + 1)
    assert moved["iterations"] == whole["iterations"]
    assert moved["objective"] == pytest.approx(whole["objective"], rel=1e-12)


def test_the_same_solve_continues_its_own_run():
    for iterations in (1, 2, 3):
        result = report("solve", INTEGRATOR, *NO_TIME, "-o", "run.h5", code=5)
        assert (result["status"], result["iterations"]) == ("interrupted", iterations)
    assert "from iteration 3" in rachford("solve", INTEGRATOR, "-o", "run.h5").stdout
    rachford("solve", INTEGRATOR, "-o", "whole.h5")
    assert_same_bits("run.h5", "whole.h5")


def test_only_force_gives_up_its_own_corrupted_run():
    rachford("solve", INTEGRATOR, *NO_TIME, "-o", "run.h5", code=5)
    with h5py.File("run.h5", "r+") as file:
        file["checkpoint/iterate"][0, 5] += 1e-9
    assert "checksum" in refusal("solve", INTEGRATOR, "-o", "run.h5")
    assert "continuing" not in rachford("solve", INTEGRATOR, "-o", "run.h5", "--force").stdout


@pytest.mark.parametrize("setting", ["a=3", "solver.gamma=0.5", "solver.grid=100"])
def test_resume_refuses_to_become_another_run(setting):
    rachford("solve", INTEGRATOR, *NO_TIME, "-o", "run.h5", code=5)
    assert f"--set {setting}" in refusal("resume", "run.h5", *AMPLE_TIME, *settings(setting))


def test_kept_iterates_survive_a_resume():
    keeping = [*UNPOLISHED, *settings("output.iterates_every=20")]
    rachford("solve", INTEGRATOR, *keeping, "-o", "whole.h5")
    rachford("solve", INTEGRATOR, *keeping, *limit(40), "-o", "run.h5", code=4)
    rachford("resume", "run.h5", *limit(1000))
    with h5py.File("run.h5") as resumed, h5py.File("whole.h5") as whole:
        assert [int(name) for name in resumed["iterates"]] == [20, 40, 60, 80, 100, 120]
        for name, kept in resumed["iterates"].items():
            assert (kept["solution/u"][:] == whole["iterates"][name]["solution/u"][:]).all()
        first, *_, last = (kept["certificate"].attrs for kept in resumed["iterates"].values())
        assert (first["passed"], last["passed"]) == (0, 1)


@pytest.mark.parametrize(
    ("stop", "ranks"), [(signal.SIGTERM, 1), (signal.SIGINT, 1), (signal.SIGTERM, 2)]
)
def test_a_signal_to_any_rank_stops_the_run_without_loss(stop, ranks):
    with Job(*ENDLESS, "-o", "run.h5", ranks=ranks) as job:
        job.await_line("iteration")
        os.kill(max(descendants(job.process.pid)) if ranks > 1 else job.process.pid, stop)
        assert job.outcome().code == 5
    assert attribute("run.h5", "status") == "interrupted"
    further = limit(attribute("run.h5", "iterations") + 5)
    rachford("resume", "run.h5", *further, ranks=ranks, code=4)
    rachford(*ENDLESS, *further, "-o", "whole.h5", ranks=ranks, code=4)
    assert_same_bits("run.h5", "whole.h5")


def catches(pid, number):
    status = Path(f"/proc/{pid}/status").read_text()
    return int(status.partition("SigCgt:")[2].split()[0], 16) >> (number - 1) & 1


def test_a_signal_during_start_up_is_not_lost():
    with Job(*ENDLESS, "-o", "run.h5") as job:
        job.await_condition(lambda: catches(job.process.pid, signal.SIGTERM))
        job.process.send_signal(signal.SIGTERM)
        assert job.outcome().code == 5
    assert attribute("run.h5", "status") == "interrupted"


@pytest.mark.parametrize("ranks", [1, 2])
def test_sigusr1_writes_a_checkpoint_and_goes_on(ranks):
    with Job(*ENDLESS, "-o", "run.h5", ranks=ranks) as job:
        job.await_line("iteration")
        assert not Path("run.h5").exists()
        job.process.send_signal(signal.SIGUSR1)
        job.await_line("checkpoint written")
        first = len(stored("run.h5", "history/step_norm"))
        job.process.send_signal(signal.SIGUSR1)
        job.await_condition(lambda: attribute("run.h5", "iterations") > first)


def test_checkpoints_by_time():
    with Job(*ENDLESS, *settings("checkpoint.seconds=0.01"), "-o", "run.h5") as job:
        job.await_line("checkpoint written")
    assert attribute("run.h5", "status") == "interrupted"


def test_a_second_live_run_on_one_output_is_refused():
    with Job(*ENDLESS, "-o", "run.h5") as job:
        job.await_line("iteration")
        assert "another run" in refusal("solve", INTEGRATOR, "-o", "run.h5", "--force")
        job.process.send_signal(signal.SIGTERM)
        assert job.outcome().code == 5
    assert files_in() == ["run.h5"]
