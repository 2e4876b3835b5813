"""The usual program on the samples alone, and peers that solve it again at every step."""

import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import daqp
import numpy as np
import osqp
import piqp
from scipy import sparse

from .program import Array

TOLERANCE = 1e-8
_MOST_CONDENSED_ENTRIES = 2e7


@dataclass(frozen=True)
class Instant:
    """One step's vectors."""

    linear: Array
    constant: float
    targets: Array
    lower: Array
    upper: Array


@dataclass(frozen=True)
class Horizon:
    """Minimise ½ zᵀ hessian z + linear · z, with dynamics z = targets and lower ≤ z ≤ upper.

    z has each stage's state and then its controls, which is the order that PIQP's multistage
    backend asks for. Each control is in units that give its weight the states' largest.
    """

    hessian: Any
    dynamics: Any
    is_control: Any
    instants: list[Instant]

    def objective(self, instant: Instant, z: Array) -> float:
        return float(z @ (self.hessian @ z / 2 + instant.linear)) + instant.constant


def read_horizon(path: Path) -> Horizon:
    """From `rachford-bench loop`. Each row must bound one variable, and the matrices stay."""
    data, place = np.fromfile(path), 0

    def take(*shape: int) -> Array:
        nonlocal place
        place += (size := int(np.prod(shape)))
        return data[place - size : place].reshape(shape, order="F")

    instants: list[Instant] = []
    hessians, transitions = [], []
    while place < len(data):
        steps, n, m = (int(size) for size in take(3))
        order, targets = np.r_[m : m + n, :m], [take(n)]
        lower: list[Array] = []
        upper: list[Array] = []
        linear, constant = [], 0.0
        for k in range(steps + 1):
            count, kept = int(take(1)[0]), order[: n + m if k < steps else n]
            hessian, slopes = take(m + n, m + n), take(m + n)
            constant += take(1)[0]
            variables = np.abs(take(count, m + n)).argmax(axis=1)
            for bounds, none in ((lower, -np.inf), (upper, np.inf)):
                own = np.full(m + n, none)
                own[variables] = take(count)
                own[m:] = own[m:] if k > 0 else none
                bounds.append(own[kept])
            linear.append(slopes[kept])
            if not instants:
                hessians.append(hessian[np.ix_(kept, kept)])
            if k < steps:
                transitions.append(take(n, m + n)[:, order])
                targets.append(take(n))
        vectors = [np.concatenate(parts) for parts in (linear, targets, lower, upper)]
        instants.append(Instant(vectors[0], constant, *vectors[1:]))
    size = len(instants[0].linear)
    is_control = np.arange(size) % (n + m) >= n
    whole = sparse.block_diag(hessians, format="csc")
    pushed = sparse.block_diag([*transitions[:steps], sparse.csr_array((0, n))])
    dynamics = sparse.eye(size, format="csr")[~is_control] - sparse.vstack(
        [sparse.csr_array((n, size)), pushed]
    )
    weights = whole.diagonal()
    units = np.ones(size)
    weighed = is_control & (weights > 0) & (weights[~is_control].max() > 0)
    units[weighed] = np.sqrt(weights[~is_control].max() / weights[weighed])
    scale = sparse.diags(units)
    matrices = [sparse.csc_matrix(scale @ whole @ scale), sparse.csc_matrix(dynamics @ scale)]
    for matrix in matrices:
        matrix.eliminate_zeros()
    scaled = [
        Instant(own.linear * units, own.constant, own.targets, own.lower / units, own.upper / units)
        for own in instants
    ]
    return Horizon(matrices[0], matrices[1], is_control, scaled)


Laps = Iterator[tuple[float, float]]
"""For each step, the seconds for the update and the solve, and J or NaN."""


def _changed(horizon: Horizon, *names: str) -> bool:
    first = horizon.instants[0]
    return any(
        not np.array_equal(getattr(own, name), getattr(first, name))
        for own in horizon.instants
        for name in names
    )


def with_piqp(horizon: Horizon, backend: str) -> Laps:
    first, solver = horizon.instants[0], piqp.SparseSolver()
    settings = solver.settings
    settings.kkt_solver = getattr(piqp.KKTSolver, backend)
    settings.eps_abs = settings.eps_rel = TOLERANCE
    settings.eps_duality_gap_abs = settings.eps_duality_gap_rel = TOLERANCE
    settings.compute_timings = True
    upper = sparse.triu(horizon.hessian, format="csc")
    solver.setup(
        upper, first.linear, horizon.dynamics, first.targets, x_l=first.lower, x_u=first.upper
    )
    prices_change, bounds_change = _changed(horizon, "linear"), _changed(horizon, "lower", "upper")
    for own in horizon.instants:
        news = {"c": own.linear} if prices_change else {}
        news |= {"x_l": own.lower, "x_u": own.upper} if bounds_change else {}
        solver.update(b=own.targets, **news)
        solved = solver.solve() == piqp.PIQP_SOLVED
        info = solver.result.info
        objective = horizon.objective(own, solver.result.x) if solved else np.nan
        yield info.update_time + info.solve_time, objective


def with_osqp(horizon: Horizon) -> Laps:
    """From the last answer, moved on by one stage."""
    first, solver = horizon.instants[0], osqp.OSQP()
    boxed = np.flatnonzero(np.isfinite(first.lower) | np.isfinite(first.upper))
    rows = sparse.vstack(
        [horizon.dynamics, sparse.eye(len(first.linear), format="csr")[boxed]], format="csc"
    )

    def sides(own: Instant) -> dict[str, Array]:
        return {
            "l": np.r_[own.targets, own.lower[boxed]],
            "u": np.r_[own.targets, own.upper[boxed]],
        }

    upper = sparse.triu(horizon.hessian, format="csc")
    options = {"eps_abs": TOLERANCE, "eps_rel": TOLERANCE, "max_iter": 4000, "verbose": False}
    solver.setup(upper, first.linear, rows, **sides(first), **options)
    n = int(np.argmax(horizon.is_control))
    stage = n + int(np.argmin(horizon.is_control[n:]))

    def moved(values: Array, by: int) -> Array:
        return np.concatenate([values[by:], values[-by:]])

    for own in horizon.instants:
        solver.update(q=own.linear, **sides(own))
        found = solver.solve(raise_error=False)
        solved = found.info.status == "solved"
        yield (
            found.info.update_time + found.info.solve_time,
            horizon.objective(own, found.x) if solved else np.nan,
        )
        if np.isfinite(found.x.astype(float)).all():
            equations, boxes = len(own.targets), np.zeros(len(own.linear))
            boxes[boxed] = found.y[equations:]
            duals = np.r_[moved(found.y[:equations], n), moved(boxes, stage)[boxed]]
            solver.warm_start(x=moved(found.x, stage), y=duals)


def with_daqp(horizon: Horizon) -> Laps:
    """On the program in the controls alone, from its last active set. Condensing is not timed."""
    controls, first = horizon.is_control, horizon.instants[0]
    if controls.sum() * len(controls) > _MOST_CONDENSED_ENTRIES:
        return
    respond = sparse.linalg.splu(sparse.csc_matrix(horizon.dynamics[:, ~controls])).solve
    effects = np.zeros((len(controls), controls.sum()))
    effects[controls] = np.eye(controls.sum())
    effects[~controls] = -respond(horizon.dynamics[:, controls].toarray())
    boxed = (np.isfinite(first.lower) | np.isfinite(first.upper)) & ~controls
    order = np.r_[np.flatnonzero(controls), np.flatnonzero(boxed)]
    solver = daqp.Model()
    for own in horizon.instants:
        free = np.zeros(len(controls))
        free[~controls] = respond(own.targets)
        linear = effects.T @ (horizon.hessian @ free + own.linear)
        lower, upper = (
            np.clip((side - free)[order], -1e30, 1e30) for side in (own.lower, own.upper)
        )
        if own is first:
            condensed = effects.T @ (horizon.hessian @ effects)
            if (
                solver.setup(condensed, linear, np.ascontiguousarray(effects[boxed]), upper, lower)[
                    0
                ]
                < 0
            ):
                return
            solver.settings = solver.settings | {"primal_tol": TOLERANCE}
        begin = time.perf_counter()
        solver.update(f=linear, bupper=upper, blower=lower)
        u, _, flag, _ = solver.solve()
        seconds = time.perf_counter() - begin
        yield seconds, horizon.objective(own, free + effects @ u) if flag > 0 else np.nan


PEERS: dict[str, list[Callable[[Horizon], Laps]]] = {
    "PIQP": [partial(with_piqp, backend=name) for name in ("sparse_ldlt", "sparse_multistage")],
    "OSQP": [with_osqp],
    "DAQP": [with_daqp],
}
