"""Closed loops: a certified re-solve against a cold solve, and against the usual solvers'."""

import itertools
import statistics
import time
from pathlib import Path

import numpy as np
from scipy.linalg import expm

import rachford

from .programs import SCRATCH, Record, example, measure
from .sample_peers import PEERS, Horizon, read_horizon

STEPS = {"pendulum": 0.02, "stop_line": 0.05, "quadrotor": 0.02, "house": 0.25}
SIZES = [(2, 10), (2, 50), (4, 20), (4, 200), (8, 10), (12, 50), (20, 100), (30, 10), (30, 200)]
_PEER_SECONDS = 3


def masses(states: int, steps: int) -> Path:
    """A row of masses and springs, with a force on every second mass.

    It starts far enough out to saturate the forces, and noise keeps it against its bounds.
    """
    count = states // 2
    forces = np.eye(count)[:, ::2]
    springs = np.eye(count, k=1) + np.eye(count, k=-1) - 2 * np.eye(count)
    plant = np.zeros((states + forces.shape[1],) * 2)
    plant[:count, count:states] = np.eye(count)
    plant[count:states, :count], plant[count:states, states:] = springs, forces
    sampled = expm(0.5 * plant)[:states]
    start = np.r_[np.random.default_rng(states).uniform(-1.5, 1.5, count), np.zeros(count)]
    path = SCRATCH / f"masses_{states}_{steps}.toml"
    path.write_text(
        f"[parameters]\nnoise = 0.25\n[horizon]\ntf = {steps}\n[dynamics]\ndiscrete = true\n"
        f"A = {sampled[:, :states].tolist()}\nB = {sampled[:, states:].tolist()}\n"
        "[cost]\nQ = 1\nQf = 1\nr = 0.1\n[bounds]\nlower = -0.5\nupper = 0.5\n"
        f"x_lower = -4\nx_upper = 4\n[boundary]\nx0 = {start.tolist()}\n"
    )
    return path


def _spread(seconds: list[float]) -> Record:
    """The first solve is cold, and is left out."""
    return {"median": statistics.median(seconds[1:]), "slowest": max(seconds[1:])}


def _peer(name: str, horizon: Horizon, objectives: list[float]) -> Record | None:
    """Its best backend, on as many steps as fit in a few seconds."""
    found = []
    for backend in PEERS[name]:
        end = time.perf_counter() + _PEER_SECONDS
        laps = []
        for lap in backend(horizon):
            laps.append(lap)
            if len(laps) >= 10 and time.perf_counter() > end:
                break
        if laps:
            seconds, values = map(list, zip(*laps, strict=True))
            misses = np.abs(np.array(values) - objectives[: len(laps)]) / max(map(abs, objectives))
            figures = {
                "failed": float(np.isnan(misses).mean()),
                "apart": float(np.fmax.reduce(misses)),
            }
            found.append(_spread(seconds) | figures)
    return min(found, key=lambda own: (own["failed"] > 0.5, own["median"]), default=None)


def _from_python(problem: Path, settings: dict[str, float], ours: Record) -> float:
    """The median of what each step takes longer than it did in C++."""
    solver = rachford.Solver(rachford.Problem.from_file(problem, **settings))
    seconds = []
    for k, start in zip(itertools.count(), np.array(ours["starts"])):
        begin = time.perf_counter()
        solver.solve(x0=start, t0=k * ours["step"])
        seconds.append(time.perf_counter() - begin)
    return float(np.median(np.subtract(seconds, ours["seconds"])[1:]))


def _loop(problem: Path, settings: dict[str, float]) -> Record:
    programs = SCRATCH / "programs.bin"
    ours = measure(
        "loop", problem, programs, *(f"{key}={value}" for key, value in settings.items())
    )
    if set(ours["statuses"]) != {"optimal"}:
        raise RuntimeError(f"step {len(ours['statuses'])} of {problem} is {ours['statuses'][-1]}")
    record = _spread(ours["seconds"]) | {
        "cold": statistics.median(ours["cold_seconds"]),
        "at": statistics.median(ours["at_seconds"]),
        "python": _from_python(problem, settings, ours),
    }
    if programs.stat().st_size > 0:
        horizon = read_horizon(programs)
        record["peers"] = {name: _peer(name, horizon, ours["objectives"]) for name in PEERS}
    programs.unlink()
    return record


def loops() -> Record:
    paths = {name: example(f"loops/{name}") for name in STEPS}
    return {
        "discrete": {f"{n} states, {k} steps": _loop(masses(n, k), {}) for n, k in SIZES},
        "held": {name: _loop(paths[name], {"horizon.sample_time": h}) for name, h in STEPS.items()},
        "continuous": {name: _loop(path, {}) for name, path in paths.items()},
    }
