import os
import shutil
from pathlib import Path

import h5py
import pytest
from harness import (
    INTEGRATOR,
    NO_TIME,
    RENDEZVOUS,
    attribute,
    files_in,
    rachford,
    refusal,
    settings,
)

PROBLEM = """[horizon]
tf = 1
[dynamics]
A = [[0, 1], [0, 0]]
B = [0, 1]
[cost]
r = 1
[bounds]
lower = -3
upper = 3
[boundary]
x0 = [0, 1]
xf = [0, 0]
[solver]
grid = 100
"""


@pytest.mark.parametrize(
    ("good", "bad", "line", "key"),
    [
        ("B = [0, 1]", "B = [0, 1, 2]", 5, "dynamics.B"),
        ("tf = 1", "tf = true", 2, "horizon.tf"),
        ("grid = 100", "gird = 100", 15, "gird"),
        ("r = 1", "r = -1", 7, "cost.r"),
        ("r = 1", 'r = "0.5 - t"', 7, "cost.r"),
        ("lower = -3", "lower = 4", 9, "bounds.lower"),
        ("B = [0, 1]", 'B = [0, "sqrt(t - 0.5)"]', 5, "dynamics.B"),
        ("tf = 1", "tf = -1", 2, "horizon.tf"),
        ("grid = 100", "grid = 1e14", 15, "solver.grid"),
    ],
)
def test_bad_input_is_named_by_file_line_and_key(good, bad, line, key):
    Path("bad.toml").write_text(PROBLEM.replace(good, bad))
    message = refusal("solve", "bad.toml")
    assert message.startswith(f"rachford: bad.toml:{line}: ")
    assert key in message
    assert files_in() == ["bad.toml"]


@pytest.mark.parametrize(
    "arguments",
    [
        ["solve", INTEGRATOR, *settings("cost.r=0.5-t")],
        ["solve", INTEGRATOR, "-o", "missing/run.h5"],
        ["solve", "missing.toml"],
        ["solve", INTEGRATOR, "--unknown"],
        ["check", INTEGRATOR, *settings("cost.r=-1")],
        ["resume", INTEGRATOR],
    ],
)
def test_every_rank_exits_alike_after_one_message(arguments):
    outcome = rachford(*arguments, ranks=3, shell='"$@"; echo "exit $?"')
    assert outcome.stdout.splitlines() == ["exit 2"] * 3
    assert outcome.stderr == outcome.error + "\n"


@pytest.mark.parametrize(
    ("arguments", "part"),
    [
        ([], "no command"),
        (["slove", INTEGRATOR], '"slove" is not a command'),
        (["solve"], "FILE is required"),
        (["solve", INTEGRATOR, "-o", "run.h5", "--no-output"], "excludes"),
        (["solve", INTEGRATOR, "-o", ""], "empty"),
        (["study", INTEGRATOR, "--grids", "100,1.5"], '"1.5"'),
        (["study", INTEGRATOR, "--grids", "100,1e14"], "--grids: "),
        (["sweep", INTEGRATOR, "--vary", "a=1:2"], "FROM:TO:COUNT"),
        (["threshold", INTEGRATOR, "--parameter", "a", "--between", "2"], "--between"),
        (["export", "run.h5"], "--output is required"),
    ],
)
def test_bad_usage_is_explained(arguments, part):
    assert part in refusal(*arguments)


def test_an_error_is_json_too():
    outcome = rachford("solve", "missing.toml", "--json", code=2)
    assert outcome.json == {"status": "error", "message": outcome.error.removeprefix("rachford: ")}


@pytest.mark.parametrize(
    ("output", "part"),
    [
        ("folder", "is a folder"),
        ("missing/run.h5", "does not exist"),
        ("problem.toml", "is an input"),
        ("link.h5", "is an input"),
        ("pipe", "not a regular file"),
        ("n" * 300, "too long"),
    ],
    ids=lambda text: text[:16],
)
def test_an_unwritable_output_is_refused_before_any_work(output, part):
    shutil.copy(INTEGRATOR, "problem.toml")
    Path("folder").mkdir()
    Path("link.h5").symlink_to("problem.toml")
    os.mkfifo("pipe")
    outcome = rachford("solve", "problem.toml", "-o", output, "--force", code=2)
    assert part in outcome.error
    assert outcome.stdout == ""
    assert Path("problem.toml").read_bytes() == INTEGRATOR.read_bytes()


def write_text():
    Path("run.h5").write_text("a week of notes")


def write_foreign_hdf5():
    with h5py.File("run.h5", "w") as file:
        file["measurements"] = [1, 2, 3]


def write_other_unfinished_run():
    rachford("solve", INTEGRATOR, *settings("a=3"), *NO_TIME, "-o", "run.h5", code=5)


def write_sweep():
    rachford("sweep", INTEGRATOR, "--vary", "a=3", "-o", "run.h5")


@pytest.mark.parametrize(
    "write", [write_text, write_foreign_hdf5, write_other_unfinished_run, write_sweep]
)
def test_only_force_replaces_what_is_not_a_finished_run(write):
    write()
    before = Path("run.h5").read_bytes()
    assert "--force" in refusal("solve", INTEGRATOR, "-o", "run.h5")
    assert Path("run.h5").read_bytes() == before
    rachford("solve", INTEGRATOR, "-o", "run.h5", "--force")
    assert attribute("run.h5", "status") == "optimal"


def test_a_finished_run_is_replaced_but_not_by_bad_input():
    rachford("solve", RENDEZVOUS, "-o", "run.h5")
    before = Path("run.h5").read_bytes()
    refusal("solve", INTEGRATOR, *settings("cost.r=0.5-t"), "-o", "run.h5")
    assert "control" in refusal("solve", INTEGRATOR, "--warm-start", "run.h5", "-o", "run.h5")
    assert Path("run.h5").read_bytes() == before
    rachford("solve", INTEGRATOR, "-o", "run.h5")
    assert attribute("run.h5", "name") == "Double integrator"


@pytest.mark.parametrize(
    ("slip", "advice"),
    [
        ('dynamics.A="A.csv"', '{ file = "A.csv" }'),
        ('dynamics.c=[0, "-0.1*velocity"]', "put its coefficient in A"),
        ("cost.q=1", "did you mean cost.Q"),
        ("cost.r=[[1, 0], [0, 1]]", "its diagonal"),
        ("dynamics.B=[[0, 1], [1, 0], [1, 1]]", "transposed"),
    ],
)
def test_a_newcomers_slip_gets_its_mend(slip, advice):
    assert advice in refusal("check", INTEGRATOR, *settings(slip))
