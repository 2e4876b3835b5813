"""What a user would do without Rachford. Each gives seconds and J, with no bounds and no proof."""

import itertools
import tomllib
from pathlib import Path
from typing import Any

import numpy as np
from nctpy.energies import get_control_inputs
from scipy import interpolate, io, linalg, sparse

from .program import Array
from .race import timed


def _read(problem: Path) -> dict[str, Any]:
    def array(value: Any) -> Array:
        if isinstance(value, dict):
            path = problem.parent / value["file"]
            value = np.load(path) if path.suffix == ".npy" else io.mmread(path)
        return np.asarray(value.toarray() if sparse.issparse(value) else value, float)

    file = tomllib.loads(problem.read_text())
    data: dict[str, Any] = {
        key: array(value) for key, value in (file["dynamics"] | file["boundary"]).items()
    }
    tf = file["horizon"]["tf"]
    data["tf"] = file["parameters"][tf] if isinstance(tf, str) else tf
    return data | {"waypoints": file.get("waypoint", [])}


def gramian(problem: Path) -> tuple[float, float]:
    """In the eigenbasis, by `eigh` where A is symmetric."""
    data = _read(problem)
    a, b, tf = data["A"], data["B"], data["tf"]
    rows, targets = (data["Ef"], data["e"]) if "Ef" in data else (np.eye(len(a)), data["xf"])
    symmetric = (a == a.T).all()

    def run() -> float:
        rates, vectors = linalg.eigh(a) if symmetric else linalg.eig(a)
        given = np.c_[b, data["x0"]]
        modal = vectors.T @ given if symmetric else linalg.solve(vectors, given)
        seen, sums = rows @ vectors, rates[:, None] + rates.conj()
        overlaps = modal[:, :-1] @ modal[:, :-1].conj().T * np.expm1(sums * tf) / sums
        miss = targets - (seen @ (np.exp(rates * tf) * modal[:, -1])).real
        return float(miss @ np.linalg.solve((seen @ overlaps @ seen.conj().T).real, miss) / 2)

    return min(timed(run, 0.5))


def eig() -> float:
    a = np.random.default_rng(0).normal(size=(400, 400))
    return min(seconds for seconds, _ in timed(lambda: np.linalg.eig(a), 1))


def spline(problem: Path) -> tuple[float, float]:
    """The clamped interpolating spline of degree 7. Its energy is summed off the clock."""
    data = _read(problem)
    times = np.array([0, *(stop["t"] for stop in data["waypoints"]), data["tf"]])
    places = np.array(
        [data["x0"][:3], *(stop["x"][:3] for stop in data["waypoints"]), data["xf"][:3]]
    )
    rest = [(order, np.zeros(3)) for order in (1, 2, 3)]
    runs = timed(
        lambda: interpolate.make_interp_spline(times, places, 7, bc_type=(rest, rest)), 0.2
    )
    seconds, curve = min(runs, key=lambda run: run[0])
    nodes, weights = np.polynomial.legendre.leggauss(4)
    snaps = curve(times[:-1, None] + np.outer(np.diff(times), 1 + nodes) / 2, 4)
    return seconds, float(np.diff(times) @ (snaps**2).sum(axis=2) @ weights / 4)


def nctpy(problem: Path) -> float:
    """One transition over T = 1. A changes in its last digits, or nctpy would reuse its set-up."""
    data, count = _read(problem), itertools.count()

    def run() -> Any:
        a = data["A"] * (1 + 1e-15 * next(count))
        return get_control_inputs(a, 1, data["B"], data["x0"], data["xf"], "continuous")

    return min(seconds for seconds, _ in timed(run, 1))


def with_state_cost(problem: Path, tf: float) -> float:
    """The closed form of J for a symmetric A, B = I and Q = I."""
    data = _read(problem)
    poles, vectors = linalg.eigh(data["A"])
    start, end, rates = vectors.T @ data["x0"], vectors.T @ data["xf"], np.hypot(poles, 1)
    moving = (start**2 + end**2) / np.tanh(rates * tf) - 2 * start * end / np.sinh(rates * tf)
    return float((rates * moving + poles * (start**2 - end**2)).sum() / 2)
