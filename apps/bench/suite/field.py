"""Engineers' problems, against the plain program that they would otherwise solve."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np

from . import applications
from .collocation import Collocation
from .continuous import Continuous
from .peers import Run, with_clarabel, with_highs, with_piqp
from .program import Array, Program
from .programs import Record, solve
from .race import fastest

Peers = dict[str, Callable[[Program, float], Run]]

HIGHS: Peers = {"HiGHS": with_highs, "HiGHS, interior point": partial(with_highs, solver="ipm")}
PIQP: Peers = {
    "PIQP": with_piqp,
    "PIQP multistage": partial(with_piqp, backend="sparse_multistage"),
}
TOLERANCE = 1e-8
PLAIN_STEPS = 150


def _best(problem: Continuous, knots: Array, peers: Peers) -> Record:
    collocation = Collocation(problem, np.union1d(knots, problem.breaks), 1)
    program = collocation.program
    laps: list[Record] = [
        {"peer": name, "seconds": lap[0], "error": abs(lap[1] / problem.objective - 1)}
        for name, prepare in peers.items()
        if (program.hessian.nnz == 0 or name not in HIGHS)
        and (lap := fastest(prepare, program, TOLERANCE, 30))
    ]
    return min(laps, key=lambda lap: lap["seconds"]) | {"steps": len(collocation.times)}


def _yardstick(path: Path) -> Record:
    """HiGHS on the data's own steps if that is exact, and otherwise a plain grid."""
    problem = Continuous(path)
    grid = partial(np.linspace, 0, problem.breaks[-1])
    if problem.states >= 50:
        return _best(problem, grid(101), PIQP)
    if len(problem.breaks) > 8 and not problem.series["h"].any():
        own = _best(problem, problem.breaks, HIGHS)
        if own["error"] < TOLERANCE:
            return own
    return _best(problem, grid(PLAIN_STEPS + 1), HIGHS | {"Clarabel": with_clarabel})


def field(cases: Path | None) -> Record:
    """The generated problems, or else those in the folder `cases` that have an optimum."""
    problems = sorted(cases.glob("*.toml")) if cases else applications.everything()
    results = {}
    for problem in problems:
        ours = solve(problem, "solver.method=newton", "output.samples=101", budget=1)
        if ours["status"] == "optimal":
            results[problem.stem] = {"ours": ours, "peer": _yardstick(problem)}
        elif not cases:
            raise RuntimeError(f"{problem} is {ours['status']}")
    return results
