import csv
from pathlib import Path

import numpy as np
import pytest
from harness import INTEGRATOR, files_in, rachford, refusal, report, settings, stored

SOLVE = ["solve", INTEGRATOR, *settings("solver.grid=50"), "-o", "run.h5"]


def read_csv(path):
    with Path(path).open(encoding="utf-8-sig", newline="") as file:
        headings, *rows = csv.reader(file)
    return headings, np.array(rows, dtype=float)


@pytest.mark.parametrize("ranks", [1, 2])
def test_exports_every_bit(ranks):
    rachford(*SOLVE)
    assert report("export", "run.h5", "-o", "run.csv", ranks=ranks)["rows"] == 51
    headings, values = read_csv("run.csv")
    assert ",".join(headings) == (
        "t,force,w(force),phi(force),lower(force),upper(force),"
        "position,velocity,p(position),p(velocity)"
    )
    names = ["t", "u", "w", "phi", "lower", "upper", "x", "p"]
    assert (values == np.column_stack([stored("run.h5", f"solution/{n}") for n in names])).all()
    assert files_in() == ["run.csv", "run.h5"]


def test_names_stay_text():
    names = settings("""dynamics.states=['=1+1', 'θ, "rad"']""", "dynamics.controls=['1e3']")
    rachford(*SOLVE, *names)
    rachford("export", "run.h5", "-o", "run.csv")
    headings, _ = read_csv("run.csv")
    assert [headings[column] for column in (1, 6, 7)] == ["'1e3", "'=1+1", 'θ, "rad"']
    assert Path("run.csv").read_bytes().startswith(b"\xef\xbb\xbf")


def test_never_replaces_a_run_file():
    rachford(*SOLVE)
    before = Path("run.h5").read_bytes()
    assert "never replaces" in refusal("export", "run.h5", "-o", "run.h5")
    assert Path("run.h5").read_bytes() == before


def test_a_failed_export_keeps_the_earlier_file():
    rachford(*SOLVE)
    Path("run.csv").write_text("earlier")
    rachford("export", "run.h5", "-o", "run.csv", "--force", shell='ulimit -f 1; exec "$@"', code=1)
    assert Path("run.csv").read_text() == "earlier"
    assert files_in() == ["run.csv", "run.h5"]


def test_replaces_an_earlier_export_but_not_a_users_file():
    rachford(*SOLVE)
    for _ in range(2):
        rachford("export", "run.h5", "-o", "run.csv")
    Path("wind.csv").write_text("t,speed\n0,1\n")
    assert "--force" in refusal("export", "run.h5", "-o", "wind.csv")
    assert Path("wind.csv").read_text() == "t,speed\n0,1\n"
