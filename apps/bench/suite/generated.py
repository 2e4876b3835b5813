"""Models of real size, of the kinds that the field's benchmarks hold, written as problem files."""

from pathlib import Path
from typing import Any

import numpy as np
from scipy import io, sparse

from .program import Array
from .programs import SCRATCH


def _write(name: str, tf: float, a: Any, b: Array, rest: str = "", **boundary: Array) -> Path:
    def saved(key: str, values: Any) -> str:
        file = f"{name}_{key}.{'mtx' if sparse.issparse(values) else 'npy'}"
        (io.mmwrite if sparse.issparse(values) else np.save)(SCRATCH / file, values)
        return f'{key} = {{ file = "{file}" }}\n'

    path = SCRATCH / f"{name}.toml"
    path.write_text(
        f"[parameters]\nT = {tf}\n[horizon]\ntf = 'T'\n[dynamics]\n{saved('A', a)}{saved('B', b)}"
        f"[boundary]\n{''.join(saved(*item) for item in boundary.items())}{rest}"
    )
    return path


def _line(cells: int, diffusivity: float) -> Any:
    return diffusivity * (cells + 1) ** 2 * sparse.diags([1.0, -2, 1], [-1, 0, 1], (cells, cells))


def rod(cells: int) -> Path:
    """Heated at one third of its length, until the cell at two thirds is at 1."""
    b, c = np.eye(cells)[[cells // 3, 2 * cells // 3]]
    ends = {"x0": np.zeros(cells), "Ef": c[None], "e": np.ones(1)}
    return _write(f"rod_{cells}", 20, _line(cells, 0.01), b[:, None], "", **ends)


def plate(side: int) -> Path:
    """Four heaters bring the means of three patches to given temperatures."""
    place = np.arange(1, side + 1) / (side + 1)
    centres = [
        (0.2, 0.25),
        (0.2, 0.7),
        (0.8, 0.25),
        (0.8, 0.7),
        (0.5, 0.5),
        (0.35, 0.15),
        (0.7, 0.85),
    ]
    patches = np.array(
        [np.outer(abs(place - x) < 0.08, abs(place - y) < 0.08).ravel() for x, y in centres], float
    )
    sensors = patches[4:] / patches[4:].sum(axis=1, keepdims=True)
    ends = {"x0": np.zeros(side**2), "Ef": sensors, "e": np.array([1, 0.6, 0.8])}
    a = sparse.kronsum(_line(side, 0.05), _line(side, 0.05))
    return _write(f"plate_{side}", 1, a, patches[:4].T, "", **ends)


def structure(states: int, fastest: float, damping: float, tf: float, dense: bool = False) -> Path:
    """Lightly damped modes, with three forces and three outputs. If `dense`, in random axes."""
    random, modes = np.random.default_rng(0), states // 2
    rates = np.geomspace(10 / tf, fastest, modes)
    a = sparse.kron(sparse.diags(rates), [[-damping, 1], [-1, -damping]])
    b, c = random.normal(size=(states, 3)), random.normal(size=(3, states))
    c /= np.repeat(rates, 2)
    if dense:
        axes = np.linalg.qr(random.normal(size=(states, states)))[0]
        a, b, c = axes @ a.toarray() @ axes.T, axes @ b, c @ axes.T
    ends = {"x0": np.zeros(states), "Ef": c, "e": np.array([1.0, -1, 0])}
    return _write(f"structure_{states}_{dense}", tf, a, b, "", **ends)


def connectome(nodes: int, state_cost: bool = False) -> Path:
    """A random symmetric W with A = W / (1 + λ_max) − I and B = I, between random states."""
    random = np.random.default_rng(0)
    w = np.triu(random.random((nodes, nodes)) * (random.random((nodes, nodes)) < 0.5), 1)
    w += w.T
    a = w / (1 + np.linalg.eigvalsh(w)[-1]) - np.eye(nodes)
    x0, xf = random.random((2, nodes))
    cost = "[cost]\nQ = 1\n" if state_cost else ""
    return _write(f"connectome_{nodes}_{state_cost}", 1, a, np.eye(nodes), cost, x0=x0, xf=xf)


def snap(waypoints: int) -> Path:
    """Minimum snap from rest to rest, through a random walk in three dimensions."""
    random = np.random.default_rng(0)
    times = np.cumsum(random.uniform(1.5, 4.5, waypoints + 1)).round(3)
    places = np.cumsum(random.normal(0, 3, (waypoints + 2, 3)), axis=0).round(2)
    stops = "".join(
        f"[[waypoint]]\nt = {t}\nx = {place.tolist() + ['free'] * 9}\n"
        for t, place in zip(times[:-1], places[1:-1], strict=True)
    )
    x0, xf = np.pad(places[[0, -1]], [(0, 0), (0, 9)])
    a, b = np.eye(12, k=3), np.eye(12)[:, 9:]
    return _write(f"snap_{waypoints}", times[-1], a, b, stops, x0=x0, xf=xf)
