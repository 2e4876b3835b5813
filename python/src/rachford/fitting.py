"""Turns callables into polynomial pieces, which are what is solved for and saved."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from rachford.errors import InputError
from rachford.labelled import by_name, is_pandas
from rachford.native import core
from rachford.stored import Array
from rachford.values import Kind, is_sparse

# Far from round times, at which a function may well have a pole or a jump.
_SHAPE_FRACTION = 0.381966
_NEEDED_AT_END = ("x_lower", "x_upper")


class _Slot(dict[str, Any]):
    """An entry that is yet to be fitted."""


@dataclass
class _Function:
    name: str
    call: Callable[[float], Any]
    kind: Kind
    span: tuple[float, float]
    names: list[Any] | None = None
    """The keys, if it returns its entries by name."""
    shape: tuple[int, ...] = ()

    def values(self, t: float) -> Array:
        given = self.call(t)
        if is_pandas(given):
            given = by_name(f"what {self.name} returns", given, varies=False)
        if isinstance(given, Mapping):
            self.names = self.names or list(given)
            given = [given.get(key) for key in self.names] if len(given) == len(self.names) else ()
        try:
            array = np.asarray(given.toarray() if is_sparse(given) else given)
        except ValueError:
            array = np.asarray("ragged")
        if array.dtype == object and self.kind.open_side:
            unbounded = self.kind.open_side * math.inf
            entries = [unbounded if entry is None else entry for entry in array.flat]
            array = np.asarray(entries).reshape(array.shape)
        if array.dtype.kind not in "biuf" or array.ndim > 2:
            raise InputError(
                f"{self.name} returns {given!r:.60} at t = {t:.10g}; return real numbers, as one "
                "number, a vector or a matrix",
                self.name,
            )
        return array

    def flat(self, t: float) -> Array:
        if not self.span[0] <= t <= self.span[1]:
            return np.zeros(math.prod(self.shape))
        array = self.values(t)
        if array.shape != self.shape:
            raise InputError(
                f"{self.name} returns shape {array.shape} at t = {t:.10g}, but {self.shape} at "
                "another time; keep to one",
                self.name,
            )
        return array.flatten()

    def labels(self) -> list[tuple[str, str, int]]:
        places = (str(list(index)) if index else "" for index in np.ndindex(self.shape))
        return [(self.name, place, self.kind.open_side) for place in places]


class Fit:
    """Collects a problem's callables, leaving slots that `pieces()` fills in."""

    def __init__(self, t0: float = 0.0, steps: Sequence[float] = ()) -> None:
        """With the elapsed `steps` of a discrete plant, callables are called at those alone."""
        self._steps = np.array(steps)
        self._times = t0 + self._steps
        # As the solver does, a time that falls just short of a round one takes that.
        rounded = self._times.round(6)
        is_short = (rounded > self._times) & (rounded - self._times <= 1e-14 * abs(rounded))
        self._times = np.where(is_short, rounded, self._times)
        self._functions: list[_Function] = []
        self._slots: list[list[_Slot]] = []

    def __bool__(self) -> bool:
        return bool(self._functions)

    def add(
        self, name: str, call: Callable[[float], Any], kind: Kind, span: tuple[float, float]
    ) -> Any:
        """The entries that `call` stands for. It is called only inside `span`."""
        function = _Function(name, call, kind, span)
        inside = span[0] + _SHAPE_FRACTION * (span[1] - span[0])
        if len(self._steps):
            inside = float(next(iter(self._times[self._within(span)]), span[0]))
        first = function.values(inside)
        function.shape = first.shape
        entries = np.empty(first.shape, dtype=object)
        if span[0] == span[1]:
            entries[...] = first.astype(float)
        else:
            self._functions.append(function)
            self._slots.append([_Slot() for _ in range(first.size)])
            entries.flat[:] = self._slots[-1]
        if function.names is not None:
            return dict(zip(map(str, function.names), entries.tolist(), strict=True))
        return entries.tolist()

    def _within(self, span: tuple[float, float]) -> Any:
        near = 1e-9 * np.diff(self._steps).min()
        return (self._times >= span[0] - near) & (self._times <= span[1] + near)

    def _held_pieces(self, function: _Function) -> Iterator[Array]:
        """For each entry, a constant piece around each step."""
        values = np.zeros((len(self._steps), math.prod(function.shape)))
        for k in np.flatnonzero(self._within(function.span)):
            t = min(max(float(self._times[k]), function.span[0]), function.span[1])
            try:
                values[k] = function.flat(t)
            except IndexError:
                # A list with an entry for each step has none for the end, which needs few of them.
                if k + 1 < len(values) or function.name in _NEEDED_AT_END:
                    raise
                values[k] = values[k - 1]
        if np.isnan(values).any():
            t = self._times[np.isnan(values).any(axis=1)][0]
            raise InputError(
                f"{function.name} is NaN at t = {t:.10g}; give a number", function.name
            )
        ends = np.concatenate([[0], (self._steps[:-1] + self._steps[1:]) / 2, self._steps[-1:]])
        for entry in values.T:
            rows = np.zeros((len(entry), core.FITTED_COLUMNS))
            rows[:, 0], rows[:, 1], rows[:, 3] = ends[:-1], ends[1:], entry
            yield rows

    def pieces(self, t0: float, tf: float, breaks: list[float], probes: list[float]) -> Array:
        """The rows of the [fitted] file. Each slot gets its function's number, or a `constant`."""

        def sample(t: float) -> Array:
            parts = [function.flat(t) for function in self._functions]
            return np.concatenate(parts, dtype=np.float64)

        labels = [label for function in self._functions for label in function.labels()]
        fitted: Iterator[Any] = (
            (rows for function in self._functions for rows in self._held_pieces(function))
            if len(self._steps)
            else iter(core.fit(t0, tf, breaks, probes, labels, sample))
        )
        numbers: dict[bytes, int] = {}
        blocks = [np.empty((0, 1 + core.FITTED_COLUMNS))]
        for function, slots in zip(self._functions, self._slots, strict=True):
            for slot in slots:
                rows = np.reshape(next(fitted), (-1, core.FITTED_COLUMNS))
                middles = t0 + rows[:, :2].mean(axis=1)
                inside = (middles > function.span[0]) & (middles < function.span[1])
                series = rows[self._within(function.span) if len(self._steps) else inside, 3:]
                if len(series) and (series[:, 0] == series[0, 0]).all() and not series[:, 1:].any():
                    slot["constant"] = float(series[0, 0])
                    continue
                if rows.tobytes() not in numbers:
                    numbers[rows.tobytes()] = len(blocks)
                    blocks.append(np.column_stack([np.full(len(rows), len(blocks)), rows]))
                slot["fitted"] = [numbers[rows.tobytes()]]
        return np.concatenate(blocks)


def with_constants(tree: Any) -> Any:
    """`tree` with each slot that holds a constant replaced by that number."""
    if isinstance(tree, list):
        return [with_constants(item) for item in tree]
    if not isinstance(tree, dict):
        return tree
    if isinstance(tree, _Slot) and "constant" in tree:
        return tree["constant"]
    return {key: with_constants(item) for key, item in tree.items()}
