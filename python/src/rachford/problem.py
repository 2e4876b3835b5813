"""A problem, by the keys of the problem file."""

import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Protocol, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from rachford import document
from rachford.errors import InputError
from rachford.native import core, has_solver
from rachford.values import Kind, checked, is_sparse

if TYPE_CHECKING:
    from rachford._core import Model


class Sparse(Protocol):
    def tocoo(self) -> Any: ...


Constant: TypeAlias = ArrayLike | Sparse | Sequence[Any] | Mapping[str, Any] | None
Signal: TypeAlias = Constant | Callable[[float], Any]


@dataclass(frozen=True)
class Waypoint:
    """The state at an inner time, with None where it is free; or a window; or both."""

    t: float
    x: Constant = None
    lower: Constant = None
    upper: Constant = None


@dataclass(frozen=True, kw_only=True)
class Constraint:
    """lower <= x . state + u . control <= upper: always, `during` (from, to), or `at` one time."""

    x: Signal = None
    u: Signal = None
    lower: Signal = None
    upper: Signal = None
    during: tuple[float | None, float | None] | None = None
    at: float | None = None
    name: str | None = None


def unknown_argument(name: str, known: Iterable[str], of: str) -> InputError:
    known = list(known)
    meant = None
    if has_solver():
        elsewhere = (core.key_meant(name) or "").partition(".")[2]
        meant = elsewhere if elsewhere in known else core.misspelt_key(name, known)
    advice = f"did you mean {meant}?" if meant else f"use one of {', '.join(known)}"
    return InputError(f"{name} is not an argument of {of}; {advice}", name)


def _fields(name: str, given: Any, kinds: Mapping[str, Kind]) -> dict[str, Any]:
    values = {key: getattr(given, key) for key in kinds}
    return {
        key: checked(f"{name}.{key}", value, kinds[key])
        for key, value in values.items()
        if value is not None
    }


def _rows(name: str, given: Any, kind: type) -> list[Any]:
    rows = list(given) if isinstance(given, Iterable) else [given]
    for k, row in enumerate(rows):
        if not isinstance(row, kind):
            found = type(row).__name__
            raise InputError(f"{name}[{k}] is a {found}; give a rachford.{kind.__name__}", name)
    return rows


def _constraint(name: str, given: Constraint) -> dict[str, Any]:
    row = _fields(name, given, document.CONSTRAINT_KINDS | {"at": document.FIXED})
    if given.during is not None:
        if np.array(given.during, dtype=object).shape != (2,):
            raise InputError(f"{name}.during is {given.during!r}; give (from, to)", name)
        for key, time in zip(("from", "to"), given.during, strict=True):
            if time is not None:
                row[key] = checked(f"{name}.during", time, document.FIXED)
    return row if given.name is None else row | {"name": str(given.name)}


def _checked_argument(name: str, value: Any) -> Any:
    if name == "name":
        return str(value)
    if name in ("states", "controls"):
        single = isinstance(value, str) or not isinstance(value, Iterable)
        return [str(value)] if single else [str(entry) for entry in value]
    if name == "waypoints":
        rows = enumerate(_rows(name, value, Waypoint))
        return [_fields(f"{name}[{k}]", row, document.WAYPOINT_KINDS) for k, row in rows]
    if name == "constraints":
        rows = enumerate(_rows(name, value, Constraint))
        return [_constraint(f"{name}[{k}]", row) for k, row in rows]
    return checked(name, value, document.KINDS.get(name, document.FIXED))


def _plant_of(system: Any) -> dict[str, Any]:
    """The arguments that a state-space system of python-control or SciPy stands for."""
    if not (hasattr(system, "A") and hasattr(system, "B")):
        raise InputError(
            f"system is a {type(system).__name__}, which has no A and B; give a state-space "
            "system, such as control.ss(system), or the arguments A= and B=",
            "system",
        )
    if step := getattr(system, "dt", None):
        raise InputError(
            f"system is discrete-time, with dt = {step}; give the continuous-time model", "system"
        )
    plant = {"A": system.A, "B": system.B}
    for key, attribute in (("states", "state_labels"), ("controls", "input_labels")):
        if labels := getattr(system, attribute, None):
            plant[key] = labels
    if set(plant.get("states", ())) & set(plant.get("controls", ())):
        del plant["controls"]
    return plant


def override(key: str, value: Any) -> str:
    """What `--set` takes for a key or a parameter."""
    if isinstance(value, np.generic):
        value = value.item()
    if not isinstance(value, bool | int | str):
        value = checked(
            key, value, Kind(free=document.KINDS.get(key.split(".")[-1]) == document.STATE)
        )
    if is_sparse(value):
        value = value.toarray()
    line = core.toml({"value": [value.tolist() if isinstance(value, np.ndarray) else value]})
    return f"{key}={line.strip().removeprefix('value = [').removesuffix(']')}"


class Problem:
    """Minimise a quadratic cost subject to x' = A x + B u + c, conditions and constraints.

    The arguments are the keys of the problem file, and the running cost is
    (x'Qx + 2 x'Nu + u'Ru) / 2. `system` is anything with `.A` and `.B`. A vector may be one number,
    or a dictionary by name. None leaves an entry of a state free. What may vary with time may be a
    callable of t, or hold some; list its jumps in `breaks`, and a time inside any feature narrower
    than a thousandth of the horizon in `probes`.

    Arrays are copied. Callables are called anew by each solve.
    """

    def __init__(
        self,
        system: Any = None,
        *,
        tf: float | None = None,
        t0: float | None = None,
        A: Signal = None,
        B: Signal = None,
        c: Signal = None,
        mass: Constant = None,
        x0: Constant = None,
        xf: Constant = None,
        lower: Signal = None,
        upper: Signal = None,
        x_lower: Signal = None,
        x_upper: Signal = None,
        r: Signal = None,
        R: Signal = None,
        Q: Signal = None,
        N: Signal = None,
        Qf: Constant = None,
        x_ref: Signal = None,
        u_ref: Signal = None,
        xf_ref: Constant = None,
        x_price: Signal = None,
        u_price: Signal = None,
        xf_price: Constant = None,
        fuel: Signal = None,
        E0: Constant = None,
        Ef: Constant = None,
        e: Constant = None,
        x0_lower: Constant = None,
        x0_upper: Constant = None,
        xf_lower: Constant = None,
        xf_upper: Constant = None,
        waypoints: Iterable[Waypoint] | None = None,
        constraints: Iterable[Constraint] | None = None,
        breaks: ArrayLike | None = None,
        probes: ArrayLike | None = None,
        states: Iterable[str] | None = None,
        controls: Iterable[str] | None = None,
        name: str | None = None,
        **unknown: None,
    ) -> None:
        arguments = dict(locals())
        for key in ("self", "system", "unknown"):
            del arguments[key]
        for key in unknown:
            raise unknown_argument(key, arguments, "Problem")
        given = {key: value for key, value in arguments.items() if value is not None}
        if system is not None:
            given = _plant_of(system) | given
            if A is not None or B is not None:
                raise InputError("system has its own A and B; give it or them, not both", "system")
        for key in ("tf", "A", "B"):
            if key not in given:
                raise InputError(f"{key} is missing; a problem needs tf, A and B", key)
        self._values = {key: _checked_argument(key, value) for key, value in given.items()}
        self._model: Model | None = None
        if has_solver() and not document.has_callable(self._values):
            self._model = document.model_of(self._values)

    @classmethod
    def from_file(cls, path: str | os.PathLike[str], /, **parameters: Any) -> "Problem":
        """A problem file. Each keyword sets a parameter or a key, as `--set` does."""
        overrides = [override(key, value) for key, value in parameters.items()]
        return _of_model(core.Model.read(os.fspath(path), overrides))

    def _fitted(self) -> "Model":
        return self._model or document.model_of(self._values)

    def __reduce__(self) -> tuple[Any, ...]:
        if self._model is None:
            return object.__new__, (Problem,), self.__dict__
        return _of_source, self._model.source()

    def __repr__(self) -> str:
        if self._model is None:
            return f"<Problem {self._values.get('name', 'problem')!r}>"
        model = self._model
        return f"<Problem {model.name!r}: n = {len(model.states)}, m = {len(model.controls)}>"


def _of_model(model: "Model") -> Problem:
    problem = object.__new__(Problem)
    problem._values, problem._model = {}, model
    return problem


def _of_source(path: str, text: str, files: dict[str, bytes]) -> Problem:
    return _of_model(core.Model.parse(path, text, files, []))
