"""The measurements that set Rachford beside its peers."""

import json
from dataclasses import asdict
from pathlib import Path

from . import models
from .mesh_race import MeshRace
from .programs import ROOT, Record, example, references, solve, solve_exactly
from .race import TIME_LIMIT, Race

ERROR = 1e-9


def _race_on_meshes(problem: Path, optimum: float) -> Record:
    record = MeshRace(problem, optimum, ERROR).run()
    record |= {"newton": solve_exactly(problem), "default": solve(problem)}
    for run in (record["newton"], record["default"]):
        run["error"] = abs(run["objective"] / optimum - 1)
        if run["status"] != "optimal" or run["error"] > ERROR:
            raise RuntimeError(f"Rachford did not solve {problem}")
    return record


def accuracy() -> Record:
    """The time to a relative objective error of 1e-9, at minimum energy."""
    results = {}
    for name, optimum in references().items():
        if name in ("ill_conditioned", "short_pulse"):
            continue
        record = results[name] = _race_on_meshes(example(name), optimum)
        to_beat = record["winner"]["seconds"] if record["winner"] else TIME_LIMIT
        held = Race(example(name), optimum).reach(ERROR, [100, 1000], 0.1, to_beat)
        record["laps"] += held["laps"]
        if held["winner"] and held["winner"]["seconds"] < to_beat:
            record["winner"] = held["winner"]
    return results


def general_accuracy() -> Record:
    """The same with state costs, constraints and fuel."""
    results = {}
    for name, entry in json.loads((ROOT / "configs/lq/reference.json").read_text()).items():
        problem = example(f"lq/{name}")
        known = entry["uncertainty"] < ERROR
        optimum = entry["objective"] if known else solve_exactly(problem)["objective"]
        results[name] = _race_on_meshes(problem, optimum)
    return results


def norms() -> Record:
    """The time to 1e-7 on the examples with norms. Rachford's is to a certificate of that."""
    error, results = 1e-7, {}
    settings = f"solver.gap={error}", f"certificate.tolerance={error}"
    for name, entry in json.loads((ROOT / "configs/terms/reference.json").read_text()).items():
        problem = example(f"terms/{name}")
        if "[[norm]]" not in problem.read_text() or "objective" not in entry:
            continue
        record = results[name] = MeshRace(problem, entry["objective"], error).run()
        record["newton"] = solve(problem, *settings, "solver.method=newton", "output.samples=101")
        record["default"] = solve(problem, *settings)
        for run in (record["newton"], record["default"]):
            run["error"] = abs(run["objective"] / entry["objective"] - 1)
            if run["status"] != "optimal" or run["error"] > error + entry["uncertainty"]:
                raise RuntimeError(f"Rachford did not solve {problem}")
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
