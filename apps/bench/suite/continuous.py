"""A problem's data as functions of the elapsed time, for the peers that make their own mesh."""

from pathlib import Path
from typing import Any

import numpy as np
from numpy.polynomial import legendre

from .program import Array
from .programs import measure


def _infinite(values: Array) -> Array:
    return np.where(abs(values) > 1e19, np.copysign(np.inf, values), values)


class Continuous:
    """The names are those of `RunningTerms`, and `plant` is [A B c]."""

    def __init__(self, problem: Path) -> None:
        data = measure("describe", problem, "-", "solver.method=newton", "output.samples=2001")
        self.objective: float = data["objective"]
        sizes = np.array(data["state_sizes"] + data["control_sizes"])
        idle = np.r_[
            np.zeros(len(data["state_sizes"])),
            np.full(len(data["control_sizes"]), 1e-9 * max(data["control_sizes"])),
        ]
        self.sizes = np.where(sizes > idle, sizes, 1)
        """The peak of each entry of (x, u) at the optimum, which the peers get as their scaling."""
        self.states, self.controls = len(data["state_sizes"]), len(data["control_sizes"])
        self.terminal = {name: np.array(values) for name, values in data["terminal"].items()}
        self.points: list[tuple[Any, ...]] = [
            (*_infinite(np.array(row["range"])), [(t, np.array(w)) for t, w in row["terms"]])
            for row in data["points"]
        ]
        """Each row at single times: its two bounds, and its weights at each of those times."""
        cells = data["cells"]
        self.cell_ends = np.array([0] + [cell["end"] for cell in cells])
        self.breaks = np.array([0, *{cell["stretch"]: cell["end"] for cell in cells}.values()])
        self.series: dict[str, Array] = {}
        """Legendre coefficients, by cell and degree."""
        for name in cells[0]["nodes"]:
            values = np.array([cell["nodes"][name] for cell in cells])
            count = values.shape[1]
            to_series = np.linalg.inv(legendre.legvander(legendre.leggauss(count)[0], count - 1))
            self.series[name] = np.einsum("kj,cj...->ck...", to_series, values - values[:, :1])
            self.series[name][:, 0] += values[:, 0]
        self.norms: list[int] = []
        """The size of each norm on an interval. Its rows are `norm_weights` and `norm_upper`."""
        self.point_norms: list[list[tuple[Any, ...]]] = []
        """The rows of each one at a single time, head first."""
        if data["norms"]:
            self._split_norms(data["norms"])

    def _split_norms(self, norms: list[dict[str, int]]) -> None:
        on_points: list[int] = []
        on_intervals: list[int] = []
        for norm in norms:
            places = range(norm["first"], norm["first"] + norm["size"])
            (on_points if norm["is_point"] else on_intervals).extend(places)
            if norm["is_point"]:
                self.point_norms.append([self.points[place] for place in places])
            else:
                self.norms.append(norm["size"])
        self.points = [row for place, row in enumerate(self.points) if place not in on_points]
        for name in ("weights", "lower", "upper"):
            self.series[f"norm_{name}"] = self.series[name][:, :, on_intervals]
            self.series[name] = np.delete(self.series[name], on_intervals, axis=2)

    def at(self, name: str, times: Array) -> Array:
        """A break has the value before it."""
        ends, series = self.cell_ends, self.series[name]
        cells = np.clip(np.searchsorted(ends, times - 1e-13 * ends[-1]) - 1, 0, len(series) - 1)
        values = np.empty((len(times), *series.shape[2:]))
        for cell in np.unique(cells):
            xi = 2 * (times[cells == cell] - ends[cell]) / (ends[cell + 1] - ends[cell]) - 1
            basis = legendre.legvander(xi, series.shape[1] - 1)
            values[cells == cell] = np.tensordot(basis, series[cell], 1)
        return _infinite(values)
