"""Radau collocation of any degree, with the bounds held at its nodes."""

from typing import Any

import numpy as np
from numpy.polynomial import legendre
from scipy import sparse

from .continuous import Continuous
from .program import Array, Program

# A variable within this share of its size from a bound is on it.
ACTIVE = 1e-6
# An interval is halved while a state's last Legendre term is over this share of its size.
ROUGH = 1e-6


def _diagonal(blocks: Array) -> Any:
    count = len(blocks)
    return sparse.bsr_matrix((blocks, np.arange(count), np.arange(count + 1))).tocsr()


def _interpolation(nodes: Array, places: Array) -> Array:
    degree = len(nodes) - 1
    return legendre.legvander(places, degree) @ np.linalg.inv(legendre.legvander(nodes, degree))


class Collocation:
    """The variables are x(t0); at each node x, u, a slack for each row that isn't a bound, and
    the two signs of each u that burns fuel; and a slack for each window. Each is over its size."""

    def __init__(self, problem: Continuous, knots: Array, degree: int) -> None:
        self.problem, self.knots, self.degree = problem, knots, degree
        roots = np.sort(legendre.legroots([0] * (degree - 1) + [-1, 1]))
        self._nodes = np.r_[-1, roots[:-1], 1]
        widths = np.diff(knots)
        self.times = (knots[:-1, None] + np.outer(widths, 1 + self._nodes[1:]) / 2).ravel()
        self._shares = np.linalg.inv(legendre.legvander(self._nodes[1:], degree - 1))[0]
        self._quadrature = np.outer(widths, self._shares).ravel()
        self._at = {name: problem.at(name, self.times) for name in problem.series}
        self._burning = np.flatnonzero(self._at["fuel"].any(axis=0))
        weights = self._at["weights"]
        plain = (weights == weights[0]).all(axis=(0, 2)) & ((weights[0] != 0).sum(axis=1) == 1)
        self._plain = plain & (weights[0].sum(axis=1) == 1)
        self._node_sizes = np.r_[
            problem.sizes,
            abs(weights[:, ~self._plain]).max(axis=0) @ problem.sizes,
            np.tile(problem.sizes[problem.states + self._burning], 2),
        ]
        self._windows = [row for row in problem.points if row[0] != row[1]]
        self._sizes = np.r_[
            problem.sizes[: problem.states],
            np.tile(self._node_sizes, len(self.times)),
            [abs(row[2][0][1]) @ problem.sizes[: problem.states] for row in self._windows],
        ]
        self.program = self._program()

    def _state_places(self) -> Any:
        n = self.problem.states
        starts = np.r_[0, n + len(self._node_sizes) * np.arange(len(self.times))]
        return starts[:, None] + np.arange(n)

    def _on_nodes(self, blocks: Array) -> Any:
        """The rows of one block for each node, on the first of that node's variables."""
        blocks = np.pad(blocks, [(0, 0), (0, 0), (0, len(self._node_sizes) - blocks.shape[2])])
        picked = sparse.eye(blocks[:, 0].size, len(self._sizes), self.problem.states)
        return _diagonal(blocks) @ picked

    def _dynamics(self) -> tuple[Any, Array]:
        n, d, count = self.problem.states, self.degree, len(self.times)
        slopes = legendre.legvander(self._nodes[1:], d - 1) @ legendre.legder(np.eye(d + 1))
        local = (
            2 * self._shares[:, None] * slopes @ np.linalg.inv(legendre.legvander(self._nodes, d))
        )
        row, column = np.mgrid[:count, : d + 1]
        entries = local[row % d, column].ravel(), (row.ravel(), (row - row % d + column).ravel())
        states = sparse.identity(len(self._sizes), format="csr")[self._state_places().ravel()]
        plant = self._at["plant"] * self._quadrature[:, None, None]
        rows = sparse.kron(sparse.coo_matrix(entries), sparse.identity(n)) @ states
        return rows - self._on_nodes(plant[:, :, :-1]), plant[:, :, -1].ravel()

    def _slacks(self) -> Any:
        """row = slack, and u = its positive part − its negative part."""
        size, fuels = len(self.problem.sizes), len(self._burning)
        rows = self._at["weights"][:, ~self._plain]
        extra = rows.shape[1] + fuels
        blocks = np.zeros((len(rows), extra, len(self._node_sizes)))
        blocks[:, : rows.shape[1], :size] = rows
        blocks[:, rows.shape[1] :, :size] = np.eye(size)[self.problem.states + self._burning]
        blocks[:, :, size : size + extra] = -np.eye(extra)
        blocks[:, rows.shape[1] :, size + extra :] = np.eye(fuels)
        return self._on_nodes(blocks) if extra else sparse.csr_matrix((0, len(self._sizes)))

    def _points(self) -> tuple[Any, Array]:
        rows = sparse.lil_matrix((len(self.problem.points), len(self._sizes)))
        targets, slack = [], len(self._sizes) - len(self._windows)
        for index, (lower, upper, terms) in enumerate(self.problem.points):
            for t, weights in terms:
                rows[index, self._state_places()[abs(np.r_[0, self.times] - t).argmin()]] = weights
            targets.append(lower if lower == upper else 0)
            if lower != upper:
                rows[index, slack] = -1
                slack += 1
        return rows, np.array(targets)

    def _limits(self, side: int) -> Array:
        name, none, tighter = (("lower", -np.inf, np.maximum), ("upper", np.inf, np.minimum))[side]
        given, size = self._at[name], len(self.problem.sizes)
        limits = np.full((len(given), size), none)
        for row in np.flatnonzero(self._plain):
            entry = self._at["weights"][0, row].argmax()
            limits[:, entry] = tighter(limits[:, entry], given[:, row])
        parts = np.full((len(given), 2 * len(self._burning)), max(none, 0))
        joined: Array = np.r_[
            np.full(self.problem.states, none),
            np.c_[limits, given[:, ~self._plain], parts].ravel(),
            [row[side] for row in self._windows],
        ]
        return joined

    def _cost(self) -> tuple[Any, Array, float]:
        n, size, at = self.problem.states, len(self.problem.sizes), self._at
        h = at["h"] * self._quadrature[:, None, None]
        pull = np.einsum("kij,kj->ki", h, at["reference"])
        linear = np.zeros((len(h), len(self._node_sizes)))
        linear[:, :size] = at["price"] * self._quadrature[:, None] - pull
        fuel = np.tile(at["fuel"][:, self._burning], 2) * self._quadrature[:, None]
        linear[:, linear.shape[1] - fuel.shape[1] :] += fuel
        end = self.problem.terminal
        h[-1, :n, :n] += end["h"]
        linear[-1, :n] += end["price"] - end["h"] @ end["reference"]
        constant = (pull * at["reference"]).sum() + end["reference"] @ end["h"] @ end["reference"]
        picked = self._on_nodes(np.broadcast_to(np.eye(size), h.shape))
        spread = np.r_[np.zeros(n), linear.ravel(), np.zeros(len(self._windows))]
        return picked.T @ _diagonal(h) @ picked, spread, constant / 2

    def _cones(self) -> tuple[Any, Array, tuple[int, ...]]:
        """Each norm at each node where it holds, and then those at single times."""
        rows, limits = [sparse.csr_matrix((0, len(self._sizes)))], [np.empty(0)]
        counts: list[int] = []
        for weights, upper in self._norms(self.times):
            size = (abs(weights) @ self.problem.sizes).max()
            holds = np.repeat(np.isfinite(upper[:, 0]), upper.shape[1])
            rows.append(self._on_nodes(weights / size).tocsr()[holds])
            limits.append(upper.ravel()[holds] / size)
            counts += [upper.shape[1]] * (holds.sum() // upper.shape[1])
        for norm in self.problem.point_norms:
            weights = np.array([terms[0][1] for _, _, terms in norm])
            size = (abs(weights) @ self.problem.sizes[: self.problem.states]).max()
            node = abs(np.r_[0, self.times] - norm[0][2][0][0]).argmin()
            states = sparse.identity(len(self._sizes), format="csr")[self._state_places()[node]]
            rows.append(sparse.csr_matrix(weights / size) @ states)
            limits.append(np.array([upper for _, upper, _ in norm]) / size)
            counts.append(len(norm))
        scaled = sparse.csc_matrix(sparse.vstack(rows) @ sparse.diags(self._sizes))
        scaled.eliminate_zeros()
        return scaled, np.concatenate(limits), tuple(counts)

    def _norms(self, times: Array) -> list[tuple[Array, Array]]:
        """The weights and the bounds of each norm's rows, by time."""
        if not self.problem.norms:
            return []
        ends = np.cumsum(self.problem.norms)[:-1]
        parts = (
            np.split(self.problem.at(f"norm_{name}", times), ends, axis=1)
            for name in ("weights", "upper")
        )
        return list(zip(*parts, strict=True))

    def _norm_slacks(self, times: Array, values: Array) -> Array:
        """By time and norm, over its size. `values` are (x, u) over theirs."""
        slacks = [np.empty((len(times), 0))]
        for weights, upper in self._norms(times):
            left = upper - np.einsum("krj,kj->kr", weights, values * self.problem.sizes)
            length = np.linalg.norm(np.nan_to_num(left[:, 1:], posinf=0), axis=1)
            slacks.append((left[:, 0] - length) / (abs(weights) @ self.problem.sizes).max())
        return np.column_stack(slacks)

    def _program(self) -> Program:
        (dynamics, drifts), slacks, (points, targets) = (
            self._dynamics(),
            self._slacks(),
            self._points(),
        )
        scale = sparse.diags(self._sizes)
        rows = sparse.vstack([dynamics, slacks, points], format="csr") @ scale
        rows.eliminate_zeros()
        lengths = np.maximum(abs(rows).max(axis=1).toarray().ravel(), 1e-300)
        hessian, linear, constant = self._cost()
        unit = abs(self.problem.objective) / len(self.times)
        hessian = sparse.csc_matrix(scale @ hessian @ scale / unit)
        hessian.eliminate_zeros()
        return Program(
            hessian,
            linear * self._sizes / unit,
            sparse.csc_matrix(sparse.diags(1 / lengths) @ rows),
            np.r_[drifts, np.zeros(slacks.shape[0]), targets] / lengths,
            self._limits(0) / self._sizes,
            self._limits(1) / self._sizes,
            unit,
            constant,
            *self._cones(),
        )

    def _per_node(self, z: Array) -> Array:
        first = self.problem.states
        return z[first : len(z) - len(self._windows)].reshape(len(self.times), -1)

    def _states(self, z: Array) -> Array:
        """By interval, node (its start too) and state."""
        starts = self.degree * np.arange(len(self.knots) - 1)
        states: Array = z[self._state_places()][starts[:, None] + np.arange(self.degree + 1)]
        return states

    def refined(self, z: Array) -> Array:
        """More knots: each side of every change in the active set, and in rough intervals."""
        sides = self._per_node(
            1.0 * (z > self.program.upper - ACTIVE) - 1.0 * (z < self.program.lower + ACTIVE)
        )
        values = self._per_node(z)[:, : len(self.problem.sizes)]
        sides = np.c_[sides, self._norm_slacks(self.times, values) < ACTIVE]
        changes = np.flatnonzero((sides[1:] != sides[:-1]).any(axis=1))
        last_terms = np.linalg.inv(legendre.legvander(self._nodes, self.degree))[-1]
        rough = abs(last_terms @ self._states(z)).max(axis=1) > ROUGH
        rough[np.r_[changes, changes + 1] // self.degree] = False
        middles = (self.knots[1:] + self.knots[:-1])[rough] / 2
        knots = self.knots
        for added in (self.times[changes], self.times[changes + 1], middles):
            apart = abs(added[:, None] - knots).min(axis=1) > 1e-9 * knots[-1]
            knots = np.union1d(knots, added[apart])
        return knots

    def violation(self, z: Array) -> float | None:
        """The largest excess of a row or a norm with a state in it between the nodes, over its
        size; None without one. Bounds on controls don't count, since a user would clip."""
        n, size, places = self.problem.states, len(self.problem.sizes), np.linspace(-0.999, 1, 40)
        bounded = (np.isfinite(self._at["lower"]) | np.isfinite(self._at["upper"])).any(axis=0)
        counted = bounded & self._at["weights"][:, :, :n].any(axis=(0, 2))
        norms = [weights[:, :, :n].any() for weights, _ in self._norms(self.times)]
        if not counted.any() and not any(norms):
            return None
        x = _interpolation(self._nodes, places) @ self._states(z)
        u = self._per_node(z)[:, n:size].reshape(len(x), self.degree, -1)
        values = np.concatenate([x, _interpolation(self._nodes[1:], places) @ u], axis=2)
        times = (self.knots[:-1, None] + np.outer(np.diff(self.knots), 1 + places) / 2).ravel()
        weights = self.problem.at("weights", times) * self.problem.sizes
        rows = np.einsum("krj,kj->kr", weights, values.reshape(len(times), size))
        excess = np.maximum(
            rows - self.problem.at("upper", times), self.problem.at("lower", times) - rows
        )
        of_rows = (excess / abs(weights).max(axis=0).sum(axis=1))[:, counted]
        of_norms = -self._norm_slacks(times, values.reshape(len(times), size))[
            :, np.flatnonzero(norms)
        ]
        return float(np.c_[of_rows, of_norms].max(initial=0))
