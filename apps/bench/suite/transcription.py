"""The zero-order-hold quadratic programs that the peers solve."""

from functools import cached_property
from pathlib import Path

import numpy as np
from scipy import linalg, sparse

from .program import Array, Program
from .programs import SCRATCH, measure


class Transcription:
    """Controls are scaled to a root mean square near 1, and the cost to a Hessian near I."""

    def __init__(self, problem: Path, intervals: int) -> None:
        path = SCRATCH / "transcription.bin"
        shapes = measure("transcribe", problem, path, f"solver.grid={intervals}")
        with path.open("rb") as file:
            self._data = {
                name: np.fromfile(file, count=count).reshape(-1, *inner)
                for name, (count, inner) in shapes.items()
            }
        path.unlink()
        self._widths = self._data["widths"]
        r, lower, upper = self._data["means"].transpose(1, 0, 2)
        size = np.linalg.norm(self._data["targets"]) / np.sqrt(self._widths.sum())
        self._control_unit = size / np.sqrt(r)
        self._lower = lower / self._control_unit
        self._upper = upper / self._control_unit
        self._weights = np.outer(self._widths / self._widths.mean(), np.ones(r.shape[1]))
        self._unit = float(size**2 * self._widths.mean())

    @cached_property
    def condensed(self) -> Program:
        """The controls alone, with one row for each independent condition. Rows are orthonormal."""
        scale = 1 / np.sqrt(self._unit)
        rows = self._data["rows"] * self._control_unit[:, :, None] * scale
        rows = rows.reshape(-1, rows.shape[2]).T
        rows[abs(rows) < 1e-17 * abs(rows).max()] = 0
        return Program(
            sparse.diags(self._weights.ravel(), format="csc"),
            np.zeros(self._weights.size),
            sparse.csc_matrix(rows),
            self._data["targets"] * scale,
            self._lower.ravel(),
            self._upper.ravel(),
            self._unit,
        )

    @cached_property
    def stagewise(self) -> Program:
        """Variables x_0, u_0, x_1, ..., x_N, with one block row for each interval."""
        steps = self._steps()[self._data["plant_of"].astype(int)]
        count, n, width = steps.shape[0], steps.shape[1], steps.shape[2] - 1
        steps[:, :, n:width] *= self._control_unit[:, None, :]
        stage, row, column = np.nonzero(abs(steps[:, :, :width]) > 1e-17)
        size = count * width + n
        dynamics = sparse.coo_matrix(
            (steps[stage, row, column], (stage * n + row, stage * width + column)),
            (count * n, size),
        )
        ahead = np.arange(count * n)
        dynamics -= sparse.coo_matrix(
            (np.ones(count * n), (ahead, (ahead // n + 1) * width + ahead % n)), dynamics.shape
        )
        nodes = np.concatenate([[0], np.cumsum(self._widths)])
        at = np.array([abs(nodes - t).argmin() for t in self._data["condition_times"]])
        block, row, column = np.nonzero(self._data["conditions"])
        conditions = sparse.coo_matrix(
            (self._data["conditions"][block, row, column], (row, at[block] * width + column)),
            (len(self._data["e"]), size),
        )

        def spread(controls: Array, for_states: float) -> Array:
            stages = np.hstack([np.full((count, n), for_states), controls])
            return np.concatenate([stages.ravel(), np.full(n, for_states)])

        # Weighted like the condensed rows, or what each step may miss would add up over the steps.
        rate = np.sqrt(count)
        return Program(
            sparse.diags(spread(self._weights, 0), format="csc"),
            np.zeros(size),
            sparse.vstack([rate * dynamics, rate * conditions], format="csc"),
            rate * np.concatenate([-steps[:, :, width].ravel(), self._data["e"]]),
            spread(self._lower, -np.inf),
            spread(self._upper, np.inf),
            self._unit,
        )

    def _steps(self) -> Array:
        """[Φ Γ drift] by the fourth-order Magnus exponential, which is exact for constant data."""
        plants = self._data["plants"]
        n, size = plants.shape[2:]
        first, second = np.pad(plants, [(0, 0), (0, 0), (0, size - n), (0, 0)]).transpose(
            1, 0, 2, 3
        )
        h = self._widths[np.unique(self._data["plant_of"], return_index=True)[1], None, None]
        exponent = h * (first + second) / 2 + h**2 * (second @ first - first @ second) / np.sqrt(48)
        steps: Array = linalg.expm(exponent)[:, :n]
        return steps
