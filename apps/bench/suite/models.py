"""Problem files that are too large to ship, written on demand."""

import json
from pathlib import Path
from typing import Any

import numpy as np

from .programs import ROOT, SCRATCH


def _write(name: str, a: Any, b: Any, tf: float, x0: Any, xf: Any, bound: float) -> Path:
    def listed(values: Any) -> str:
        return json.dumps(np.asarray(values).tolist())

    path = SCRATCH / f"{name}.toml"
    path.write_text(
        f"[horizon]\ntf = {tf}\n[dynamics]\nA = {listed(a)}\nB = {listed(b)}\n"
        f"[bounds]\nlower = {-bound}\nupper = {bound}\n"
        f"[boundary]\nx0 = {listed(x0)}\nxf = {listed(xf)}\n"
    )
    return path


def chain(
    masses: int, every: int = 5, tf: float = 20, bound: float = 0.05, sway: bool = False
) -> Path:
    """Unit masses and springs between two walls, brought to rest from their lowest mode.

    With `sway`, each mass has a further spring whose stiffness varies in time.
    """
    n = 2 * masses
    a = np.zeros((n, n), dtype=object)
    a[:masses, masses:] = np.eye(masses)
    a[masses:, :masses] = np.eye(masses, k=1) - 2 * np.eye(masses) + np.eye(masses, k=-1)
    if sway:
        for i in range(masses):
            a[masses + i, i] = f"-2.1 - 0.1*sin(t + {i})"
    b = np.eye(n)[:, masses + every - 1 :: every]
    x0 = np.zeros(n)
    x0[:masses] = np.sin(np.pi * np.arange(1, masses + 1) / (masses + 1)) * (0.05 if sway else 1)
    return _write(f"chain_{masses}_{every}_{sway}", a, b, tf, x0, np.zeros(n), bound)


def network(nodes: int) -> Path:
    """A random symmetric connectome W with A = W / (1 + λ_max) − I and B = I, over unit time."""
    random = np.random.default_rng(0)
    w = np.triu(random.random((nodes, nodes)) * (random.random((nodes, nodes)) < 0.5), 1)
    w += w.T
    a = w / (1 + np.linalg.eigvalsh(w)[-1]) - np.eye(nodes)
    x0, xf = random.random((2, nodes))
    return _write(f"network_{nodes}", a, np.eye(nodes), 1, x0, xf, 1.25)


def hourly_battery(hours: int) -> Path:
    """The battery of the tests, with a table of two daily waves and noise for its prices."""
    t = np.arange(hours + 1)
    prices = 0.2 + 0.1 * np.sin(np.pi * t / 6 - 2) + 0.05 * np.sin(np.pi * t / 12 - 2)
    prices += np.random.default_rng(0).normal(0, 0.04, hours + 1)
    np.savetxt(SCRATCH / f"prices_{hours}.csv", np.c_[t, prices], delimiter=",")
    text = (ROOT / "tests/data/general/hourly.toml").read_text()
    path = SCRATCH / f"battery_{hours}.toml"
    path.write_text(text.replace("prices.csv", f"prices_{hours}.csv"))
    return path
