"""The measurements that set Rachford beside its peers."""

from dataclasses import asdict

from . import models
from .programs import Record, example, references, solve, solve_exactly
from .race import Race


def accuracy() -> Record:
    """The time to a relative objective error of 1e-9."""
    results = {}
    for name, optimum in references().items():
        if name in ("ill_conditioned", "short_pulse"):
            continue
        record = Race(example(name), optimum).reach(1e-9, [100, 1000, 10000], limit=1)
        record["newton"] = solve_exactly(example(name))
        record["default"] = solve(example(name))
        for run in (record["newton"], record["default"]):
            run["error"] = abs(run["objective"] / optimum - 1)
            if run["status"] != "optimal" or run["error"] > 1e-9:
                raise RuntimeError(f"Rachford did not solve {name}")
        results[name] = record
    return results


def same_grid() -> Record:
    """The paper's comparison: unpolished DR and the peers on one grid."""
    results: Record = {}
    for name in ("double_integrator", "machine_tool"):
        race = Race(example(name), references()[name])
        coarse_error = race.survey(300, limit=1)
        for grid in (10**3, 10**4, 10**5, 10**6):
            ours = solve(
                example(name), f"solver.grid={grid}", "solver.polish=false", "output.samples=101"
            )
            ours["error"] = abs(ours["grid_objective"] / race.optimum - 1)
            # A peer may stop once it is as accurate as DR is, or as its own grid allows.
            winner = race.best(grid, max(ours["error"], 1.5 * coarse_error * (300 / grid) ** 2))
            results[f"{name} {grid}"] = {"ours": ours, "winner": asdict(winner) if winner else None}
    return results


def large() -> Record:
    """Large systems. The peers' error is taken against Rachford's certified optimum."""
    results = {}
    for name, problem, grids in (
        ("chain", models.chain(50), [100, 300]),
        ("network", models.network(200), [10, 30]),
    ):
        ours = solve_exactly(problem, budget=3)
        results[name] = Race(problem, ours["objective"]).reach(1e-6, grids, limit=5)
        results[name] |= {"newton": ours, "default": solve(problem, budget=0)}
    return results
