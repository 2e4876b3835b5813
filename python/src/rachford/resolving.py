"""Solving again and again, as a closed loop does."""

from __future__ import annotations  # So that help() shows the aliases by their names.

import math
import numbers
from collections.abc import Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from rachford import document
from rachford.answer import Answer
from rachford.errors import InputError
from rachford.native import core
from rachford.problem import Problem, _of_model, unknown_argument
from rachford.solving import Source, _frozen, _settings
from rachford.stored import Array
from rachford.values import checked

if TYPE_CHECKING:
    from rachford._core import Model, Outcome, Resolution

# What each vector has one entry for. `e` has one for each row of E0 and Ef.
_AXES = (
    dict.fromkeys(("x0", "xf", "x0_lower", "x0_upper", "xf_lower", "xf_upper", "c"), "states")
    | dict.fromkeys(("x_ref", "xf_ref", "x_price", "xf_price", "x_lower", "x_upper"), "states")
    | dict.fromkeys(("u0", "uf", "u_ref", "u_price", "fuel", "lower", "upper"), "controls")
    | dict.fromkeys(("rate_lower", "rate_upper"), "controls")
    | {"e": ""}
)


class _Recipe:
    """A problem with the values that have replaced its own."""

    __slots__ = ("changes", "problem")

    def __init__(self, problem: Problem, changes: dict[str, Any]) -> None:
        self.problem, self.changes = problem, changes

    def has_callable(self) -> bool:
        values = {**self.problem._values, **self.changes}
        return document.has_callable(values)

    def model(self, t0: float | None) -> Model:
        changes = {
            key: checked(key, value, document.KINDS[key]) if isinstance(value, tuple) else value
            for key, value in self.changes.items()
        }
        if self.problem._model is None:
            return document.model_of(self.problem._values | changes, t0)
        return document.revised(self.problem._model, changes, t0)


class _Step(Answer):
    """Its problem file is written only if something asks for more than the verdict or `at()`."""

    def __init__(self, found: Resolution, recipe: _Recipe, settings: dict[str, Any]) -> None:
        self._found, self._recipe, self._changes = found, recipe, settings
        self.status = found.status
        self.objective = found.objective

    @cached_property
    def _outcome(self) -> Outcome:  # type: ignore[override]
        return self._found.outcome()

    @cached_property
    def _problem(self) -> Problem:  # type: ignore[override]
        recipe, moved = self._recipe, self._found.moved_start
        if moved is not None:
            recipe = _Recipe(recipe.problem, recipe.changes | {"x0": tuple(moved)})
        return _of_model(recipe.model(self._found.t0))

    def _evaluate(self, times: Array) -> dict[str, Any]:
        return self._found.at(times)


def _numbers(value: Any, count: int) -> tuple[float | None, ...] | None:
    """The entries of a value that is plainly numbers, and otherwise None."""
    if isinstance(value, np.ndarray):
        plain = type(value) is np.ndarray and value.dtype.kind in "iuf" and value.size == count
        if not plain or value.ndim > 2 or (value.ndim == 2 and min(value.shape) > 1):
            return None
        entries = tuple(value.ravel().tolist())
    elif isinstance(value, float | int):
        entries = (value,) * count
    elif isinstance(value, list | tuple) and all(isinstance(v, float | int) for v in value):
        entries = tuple(value)
    else:
        return None
    return entries if len(entries) == count and all(v == v for v in entries) else None


def _entries(name: str, value: Any, names: list[str]) -> tuple[float | None, ...] | None:
    """The same for what `checked` returns, which may be by name and have free entries."""
    kind = document.KINDS[name]
    if isinstance(value, dict) and names and value.keys() <= set(names):
        missing = "free" if kind.free else math.copysign(math.inf, kind.open_side)
        value = [value.get(key, missing if kind.free or kind.open_side else 0.0) for key in names]
    if isinstance(value, np.ndarray):
        value = value.tolist()
    if isinstance(value, float) and names:
        value = [value] * len(names)
    if not isinstance(value, list) or (names and len(value) != len(names)):
        return None
    entries = tuple(None if kind.free and entry == "free" else entry for entry in value)
    return entries if all(v is None or isinstance(v, float) for v in entries) else None


class Solver:
    """Solves one problem again and again, each time from the last answer.

        solver = rachford.Solver(problem)
        for k in range(steps):
            answer = solver.solve(x0=x, t0=k * h)
            x = plant(x, answer.at([k * h]).u[0])

    The options are those of `solve_many`. Only the exact method runs, and every answer has its own
    certificate. Answers stay valid after later solves.
    """

    def __init__(self, problem: Source, **options: Any) -> None:
        self._settings = _settings({"samples": 1001} | options | {"method": "newton"}, "Solver")
        if options.get("method", "newton") != "newton":
            raise InputError('method is not "newton", which a Solver alone runs', "method")
        given = problem if isinstance(problem, Problem) else _frozen(problem)
        model = given._fitted()
        self._recipe = _Recipe(given, {})
        self._names = {"states": model.states, "controls": model.controls, "": []}
        self._resolver = core.Resolver(model, self._settings)
        self._t0 = model.horizon[0]
        self._has_callable = given._model is None
        # What the resolver's own problem left out can't come back.
        self._earliest = -math.inf

    def solve(self, *, t0: float | None = None, **values: Any) -> Answer:
        """Solve with new values, which stay until they are changed again.

            t0                           moves the horizon and its samples, and keeps its length
            x0, xf, u0, uf, e            the ends, and x0_lower ... xf_upper their windows
            x_ref, u_ref, xf_ref         the references
            x_price ... xf_price, fuel   the prices
            c                            the drift
            lower, upper, x_lower, x_upper, rate_lower, rate_upper    the bounds

        Each takes what `Problem` does. Expressions, tables, callables, waypoints and the times of
        constraints stay on the absolute clock, and what falls outside the horizon is left out.
        Bad input raises `InputError`, and changes nothing.
        """
        if t0 is None:
            t0 = self._t0
        elif not (isinstance(t0, float | numbers.Real) and math.isfinite(t0)):
            raise InputError(f"t0 is {t0!r:.60}; give a finite number", "t0")
        t0 = float(t0)
        changes, plain = self._read(values)
        recipe = _Recipe(self._recipe.problem, self._recipe.changes | changes)
        if plain and not self._has_callable and t0 >= self._earliest:
            try:
                found = self._resolver.solve(changes, t0)
            except InputError:
                # The problem file's reader names the place of a fault, and may hold a table longer.
                pass
            else:
                self._recipe, self._t0 = recipe, t0
                return _Step(found, recipe, self._settings)
        model = recipe.model(t0)
        found = self._resolver.solve_model(model)
        self._recipe, self._t0, self._earliest = recipe, t0, t0
        self._has_callable = recipe.has_callable()
        return _Step(found, _Recipe(_of_model(model), {}), self._settings)

    def _read(self, values: Mapping[str, Any]) -> tuple[dict[str, Any], bool]:
        """Copies of the values, as tuples where they are numbers; and whether all of them are."""
        changes, plain = {}, True
        for name, value in values.items():
            if name not in _AXES:
                raise unknown_argument(name, ("t0", *_AXES), "Solver.solve")
            if value is None:
                mend = "leave it out to keep its value, or give None for each entry to be free"
                raise InputError(f"{name} is None; {mend}", name)
            names = self._names[_AXES[name]]
            entries = _numbers(value, len(names)) if names else None
            if entries is None:
                own = checked(name, value, document.KINDS[name])
                entries = _entries(name, own, names)
                plain = plain and entries is not None
            changes[name] = own if entries is None else entries
        return changes, plain
