"""The file of one solve."""

import math
import os
from collections.abc import Callable
from dataclasses import dataclass, fields
from functools import cached_property
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from rachford.errors import InputError
from rachford.native import core
from rachford.stored import Array, StoredFile, floats, text, texts
from rachford.values import Kind, real_array

Value = TypeVar("Value")


@dataclass(frozen=True)
class Certificate:
    """As stored; only `verify` recomputes it. A figure that doesn't apply is NaN."""

    passed: bool
    reason: str
    tolerance: float
    boundary_residual: float
    adjoint_residual: float
    duality_gap: float
    sample_residual: float
    integration_error: float
    fixed_point_residual: float
    separation: float
    state_error: float = math.nan
    constraint_violation: float = math.nan
    cost_scale: float = math.nan
    control_error: float = math.nan


def certificate_of(group: Any) -> Certificate:
    stored = group["certificate"].attrs
    names = (field.name for field in fields(Certificate) if field.type is float)
    figures = {name: float(stored[name]) for name in names if name in stored}
    return Certificate(bool(stored["passed"]), text(stored["reason"]), **figures)


@dataclass(frozen=True)
class ConstraintReport:
    """One side of a state bound, window, row or norm; or the "peak" of one.

    `active` has a row (from, to) for each contact, with NaN for a time that is not known.
    `excess` is the largest over a soft side, and `peak` the largest value; otherwise they are NaN.
    """

    name: str
    side: str
    active: Array
    sensitivity: float
    sensitivity_error: float = math.nan
    excess: float = math.nan
    peak: float = math.nan


def _reports(group: Any) -> list[ConstraintReport]:
    if group is None:
        return []
    ends = np.cumsum(group["active_counts"][:])
    active = np.split(floats(group["active"]).reshape(-1, 2), ends)[:-1]
    keys = ("sensitivity", "sensitivity_error", "excess", "peak")
    figures = (group[key][:].tolist() for key in keys if key in group)
    columns = texts(group["name"]), texts(group["side"]), active, *figures
    return [ConstraintReport(*entries) for entries in zip(*columns, strict=True)]


@dataclass(frozen=True)
class Infeasibility:
    """Kind "bounds" has `distance` and `end_state`; "unreachable" has `direction` and `miss`.

    Kind "constraints" has `conflict`, the bounds and conditions in the proof with their times.
    """

    kind: str
    distance: float
    least_distance: float
    end_state: Array
    direction: Array
    miss: float
    conflict: tuple[ConstraintReport, ...] = ()


class _Series:
    """A dataset of /solution under the attribute's name, read on first use."""

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    def __get__(self, samples: "Samples", owner: type) -> Array:
        if samples is None:
            return self
        values = samples.__dict__[self._name] = samples._read(self._name)
        return values


class Samples:
    """The answer at ascending times, one row per time. A break appears twice."""

    t = _Series()
    u = _Series()
    w = _Series()
    phi = _Series()
    lower = _Series()
    upper = _Series()
    x = _Series()
    p = _Series()
    # These have no columns unless the problem has such rows or references.
    y = _Series()
    y_lower = _Series()
    y_upper = _Series()
    eta = _Series()
    x_ref = _Series()
    u_ref = _Series()
    NAMES = tuple(name for name, value in locals().items() if isinstance(value, _Series))

    def __init__(self, group: Any, stride: int = 1) -> None:
        self._group = group
        self._stride = stride

    def thinned(self, rows: int) -> "Samples":
        """At most `rows` evenly spread rows, with both ends. Only those are held in memory."""
        if rows < 2:
            raise ValueError(f"rows is {rows}; give 2 or more")
        return Samples(self._group, max(1, math.ceil((len(self._group["t"]) - 1) / (rows - 1))))

    def _read(self, name: str) -> Array:
        if not self._group:
            raise ValueError(f"the file is closed; use {name} before closing it")
        if name not in self._group:
            return np.empty((len(self.t), 0))
        dataset = self._group[name]
        if self._stride == 1 or dataset.size == 0:
            return floats(dataset)
        return np.concatenate([dataset[: len(dataset) - 1 : self._stride], dataset[-1:]])


class Result:
    """An answer with its certificate: a run's, or that of an iterate which the run kept."""

    def __init__(self, group: Any) -> None:
        self._group = group
        self.status = text(group.attrs["status"])
        self.message = text(group.attrs["message"])
        self.objective = float(group.attrs["objective"])
        self.dual_objective = float(group.attrs["dual_objective"])
        self.grid_objective = float(group.attrs["grid_objective"])
        self.iterations = int(group.attrs["iterations"])
        self.newton_iterations = int(group.attrs["newton_iterations"])
        self.integrator = text(group.attrs.get("integrator", ""))
        self.grid = int(group.attrs["grid"])
        self.gamma = float(group.attrs["gamma"])
        self.solution = Samples(group["solution"])

    @cached_property
    def sampling(self) -> str:
        """Either "held", for held controls, or "discrete"; empty in continuous time."""
        scheme = text(self._group["certificate"].attrs.get("scheme", ""))
        return scheme if scheme in ("held", "discrete") else ""

    @cached_property
    def certificate(self) -> Certificate:
        return certificate_of(self._group)

    @cached_property
    def switching_times(self) -> list[Array]:
        """For each control, the times at which it reaches or leaves a bound."""
        times = floats(self._group["solution/switching_times"])
        ends = np.cumsum(self._group["solution/switching_counts"][:])
        return np.split(times, ends)[:-1]

    @cached_property
    def energy_per_control(self) -> Array:
        return floats(self._group["solution/energy_per_control"])

    @cached_property
    def sensitivities(self) -> Array:
        """dJ/de for each of the run's `conditions`; NaN for one that can't move on its own."""
        return floats(self._group["solution/sensitivities"])

    @cached_property
    def sensitivity_errors(self) -> Array:
        """An error bar for each of those; NaN where the problem doesn't determine it."""
        if "sensitivity_errors" not in self._group["solution"]:
            return np.full_like(self.sensitivities, math.nan)
        return floats(self._group["solution/sensitivity_errors"])

    @cached_property
    def constraints(self) -> list[ConstraintReport]:
        return _reports(self._group.get("solution/constraints"))

    @cached_property
    def cost_parts(self) -> dict[str, float]:
        """The terms that add up to the objective."""
        others = ("state", "cross", "price", "fuel", "terminal", "penalty", "peak", "rate")
        stored = self._group["cost_parts"].attrs if "cost_parts" in self._group else {}
        parts = {"control": self.objective} | dict.fromkeys(others, 0 * self.objective)
        return parts | {name: float(value) for name, value in stored.items()}


class Run(StoredFile, Result):
    def __init__(self, file: Any) -> None:
        StoredFile.__init__(self, file)
        Result.__init__(self, file)
        self.rows = texts(file["problem/rows"]) if "problem/rows" in file else []
        """The names of the columns of `solution.y`."""
        self._path = Path(getattr(file, "filename", "")).absolute()

    def at(self, times: ArrayLike) -> Samples:
        """The continuous answer at any times, with a row for each, or vectors for a single one.

        At a jump it is the value on the right. Unless the answer is a `Solver`'s, each call
        builds its model again, so ask for many times at once. It needs an install with the solver.
        """
        asked = real_array("times", times, Kind())
        if asked.ndim > 1:
            raise InputError(f"times has shape {asked.shape}; give a number or a vector", "times")
        group = self._evaluate(asked.ravel())
        if asked.ndim == 0:
            for name in Samples.NAMES:
                values = group.get(name, np.empty(0))
                group[name] = values[0] if values.size else np.empty(0)
        return Samples(group)

    def _evaluate(self, times: Array) -> dict[str, Any]:
        return self._from_own_file("at()", lambda path: core.evaluate_file(path, times))

    def _from_own_file(self, use: str, work: Callable[[str], Value]) -> Value:
        """The solver opens the file anew, so the path must lead to this one before and after."""
        if not self.file:
            raise ValueError(f"the file is closed; use {use} before closing it")
        path = self._path

        def require_own() -> None:
            own = os.fstat(self.file.id.get_vfd_handle())
            if not (path.exists() and os.path.samestat(path.stat(), own)):
                raise ValueError(f"{path} has been replaced since it was loaded; load it again")

        require_own()
        value = work(os.fspath(path))
        require_own()
        return value

    @cached_property
    def targets(self) -> Array:
        """A row (time, state's place, lower, upper) for each condition or window on one state."""
        stored = self.file.get("problem/targets")
        return np.empty((0, 4)) if stored is None else floats(stored).reshape(-1, 4)

    @cached_property
    def infeasibility(self) -> Infeasibility | None:
        if "infeasibility" not in self.file:
            return None
        group = self.file["infeasibility"]
        return Infeasibility(
            kind=text(group.attrs["kind"]),
            distance=float(group.attrs["distance"]),
            least_distance=float(group.attrs["least_distance"]),
            end_state=floats(group["end_state"]),
            direction=floats(group["direction"]),
            miss=float(group.attrs["miss"]),
            conflict=tuple(_reports(group.get("conflict"))),
        )

    @cached_property
    def step_norm(self) -> Array:
        """The maximum norm of each DR step."""
        return floats(self.file["history/step_norm"])

    @cached_property
    def relative_step(self) -> Array:
        return floats(self.file["history/relative_step"])

    @cached_property
    def iterates(self) -> list[Result]:
        """Those kept by `output.iterates_every`, in order."""
        return [Result(group) for _, group in sorted(self.file["iterates"].items())]

    @property
    def checkpoint(self) -> Any:
        """The whole DR iterate, controls by nodes, as an `h5py.Dataset` to slice; or None."""
        return self.file.get("checkpoint/iterate")
