"""A problem, by the keys of the problem file."""

from __future__ import annotations  # So that help() shows the aliases by their names.

import os
import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Protocol, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from rachford import document
from rachford.errors import InputError
from rachford.labelled import in_order, names_of_plant
from rachford.named_tables import checked_tables
from rachford.native import core, has_solver
from rachford.stored import UNNAMED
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
    """lower <= x . state + u . control + offset <= upper: always, `during` (from, to), or `at`.

    With `penalty` or `penalty_squared` the bounds are soft, and an excess e costs the integral of
    penalty e + penalty_squared e^2 / 2. With `integral` they are on the value's integral.
    `peak_price` is charged on the value's largest, and needs no bounds.
    """

    x: Signal = None
    u: Signal = None
    lower: Signal = None
    upper: Signal = None
    during: tuple[float | None, float | None] | None = None
    at: float | None = None
    name: str | None = None
    offset: Signal = None
    penalty: Signal = None
    penalty_squared: Signal = None
    integral: bool = False
    peak_price: float | None = None


@dataclass(frozen=True, kw_only=True)
class Norm:
    """|y| - upper_x . state - upper_u . control <= upper, for y = x state + u control + offset.

    `of` names the states and controls in y, in place of the matrices `x` and `u`. `price` is
    charged on the integral of the Euclidean norm |y|. The rest is as in a Constraint.
    """

    of: Iterable[str] | None = None
    x: Signal = None
    u: Signal = None
    offset: Signal = None
    upper: Signal = None
    upper_x: Signal = None
    upper_u: Signal = None
    price: Signal = None
    during: tuple[float | None, float | None] | None = None
    at: float | None = None
    name: str | None = None
    penalty: Signal = None
    penalty_squared: Signal = None
    integral: bool = False
    peak_price: float | None = None


_OUTPUT_WORDS = ("C", "D", "y", "y0", "yf", "y_lower", "y_upper", "y_ref", "outputs")
_WEIGHTS_OF = {"x_ref": {"Q", "N", "Qf"}, "xf_ref": {"Qf"}}


def unknown_argument(name: str, known: Iterable[str], of: str) -> InputError:
    known = list(known)
    meant = None
    if has_solver():
        elsewhere = (core.key_meant(name) or "").partition(".")[2]
        meant = elsewhere if elsewhere in known else core.misspelt_key(name, known)
    advice = f"did you mean {meant}?" if meant else f"use one of {', '.join(known)}"
    if of == "Problem" and name in _OUTPUT_WORDS:
        advice = (
            "bound an output with constraints=[Constraint(x=C[i], u=D[i], lower=, upper=)], fix it "
            "at the end with Ef=C and e=, and weigh it with Q=C.T @ C"
        )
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


def _names(value: Any) -> list[str]:
    single = isinstance(value, str) or not isinstance(value, Iterable)
    return [str(value)] if single else [str(entry) for entry in value]


def _row(name: str, given: Constraint | Norm, kinds: Mapping[str, Kind]) -> dict[str, Any]:
    row = _fields(name, given, kinds)
    if not isinstance(given.integral, bool | np.bool_):
        key = f"{name}.integral"
        raise InputError(f"{key} is {given.integral!r}; give True or False", key)
    if given.integral:
        row["integral"] = True
    if given.during is not None:
        if np.array(given.during, dtype=object).shape != (2,):
            raise InputError(f"{name}.during is {given.during!r}; give (from, to)", name)
        for key, time in zip(("from", "to"), given.during, strict=True):
            if time is not None:
                row[key] = checked(f"{name}.during", time, document.FIXED)
    return row if given.name is None else row | {"name": str(given.name)}


def _constraint(name: str, given: Constraint) -> dict[str, Any]:
    row = _row(name, given, document.CONSTRAINT_KINDS)
    for key in ("x", "u"):
        shape = getattr(row.get(key), "shape", ())
        if len(shape) == 2 and min(shape) > 1:
            mend = "give a Constraint for each row"
            raise InputError(f"{name}.{key} has shape {shape}; {mend}", f"{name}.{key}")
    return row


def _norm(name: str, given: Norm) -> dict[str, Any]:
    by_name = {
        key: [checked(f"{name}.{key}", entry, document.SIGNAL) for entry in rows]
        for key, rows in (("x", given.x), ("u", given.u))
        if isinstance(rows, list | tuple) and rows and isinstance(rows[0], Mapping)
    }
    kinds = {key: kind for key, kind in document.NORM_KINDS.items() if key not in by_name}
    row = _row(name, given, kinds) | by_name
    return row if given.of is None else row | {"of": _names(given.of)}


def _checked_argument(name: str, value: Any) -> Any:
    if name == "name":
        return str(value)
    if name == "discrete":
        if not isinstance(value, bool | np.bool_):
            raise InputError(f"discrete is {value!r}; give True or False", name)
        return bool(value)
    if name in ("states", "controls"):
        return _names(value)
    if name == "tables":
        return checked_tables(value)
    if name == "waypoints":
        rows = enumerate(_rows(name, value, Waypoint))
        return [_fields(f"{name}[{k}]", row, document.WAYPOINT_KINDS) for k, row in rows]
    if name == "constraints":
        rows = enumerate(_rows(name, value, Constraint))
        return [_constraint(f"{name}[{k}]", row) for k, row in rows]
    if name == "norms":
        return [_norm(f"{name}[{k}]", row) for k, row in enumerate(_rows(name, value, Norm))]
    return checked(name, value, document.KINDS.get(name, document.FIXED))


def _plant_of(system: Any) -> dict[str, Any]:
    """The arguments that a state-space system of python-control or SciPy stands for."""
    if not (hasattr(system, "A") and hasattr(system, "B")):
        conversion = "control.ss(system)"
        if hasattr(system, "to_ss"):
            conversion = "system.to_ss()" if "scipy" in type(system).__module__ else conversion
        elif hasattr(system, "linearize"):
            conversion = "system.linearize(x, u)"
        raise InputError(
            f"system is a {type(system).__name__}, which has no A and B; give a state-space "
            f"system, such as {conversion}, or the arguments A= and B=",
            "system",
        )
    plant = {"A": system.A, "B": system.B}
    if step := getattr(system, "dt", None):
        # True stands for a step that is not specified.
        plant |= {"discrete": True} | ({} if step is True else {"sample_time": step})
    for key, attribute in (("states", "state_labels"), ("controls", "input_labels")):
        if labels := getattr(system, attribute, None):
            plant[key] = labels
    if set(plant.get("states", ())) & set(plant.get("controls", ())):
        del plant["controls"]
    return plant


def _require_same_clock(plant: Mapping[str, Any], given: Mapping[str, Any]) -> None:
    if "discrete" not in plant:
        return
    for key in ("discrete", "sample_time"):
        if key in given and given[key] != plant.get(key, given[key]):
            complaint = f"{key} is {given[key]!r}, but the discrete system has {plant[key]!r}"
            raise InputError(f"{complaint}; leave it out, or sample the system anew", key)
    if "sample_times" in given and "sample_time" in plant:
        raise InputError("sample_times can't replace a discrete system's dt", "sample_times")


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

    The running cost is (x'Qx + 2 x'Nu + u'Ru) / 2, with x and u measured from their references.

        system                  anything with .A and .B, in place of those two; a discrete one
                                also sets `discrete` and `sample_time`
        t0, tf                  the horizon; t0 is 0 by default
        sample_time             holds the controls on steps of this length; costs stay exact
                                integrals, and constraints hold at every instant
        sample_times            the times at which they may change, in its place
        discrete                True for x[k+1] = A x[k] + B u[k] + c, with sums for integrals
        A, B, c, mass           mass x' = A x + B u + c
        x0, xf                  the ends. Whatever is None or left out is free, at the start too.
        x0_lower ... xf_upper   windows at the ends
        E0, Ef, e               further conditions E0 x(t0) + Ef x(tf) = e
        lower, upper            bounds on the controls
        x_lower, x_upper        bounds on the states, at every instant
        x_penalty, x_penalty_squared    make those soft; inf keeps one hard
        rate_lower, rate_upper  bounds on du/dt
        u0, uf                  the ends of the controls that have a bound or a weight on du/dt
        norms                   a list of Norm, as for a thrust limit or a cone
        constraints, waypoints  lists of Constraint, as for an output, and of Waypoint
        r or R                  a weight for each control, 1 by default, or a full matrix
        Q, N, Qf                the state's running, cross and terminal weights, 0 by default
        x_ref, u_ref, xf_ref    what the weights pull towards; xf_ref is x_ref at tf by default
        x_price ... xf_price    linear terms of the cost
        fuel                    a weight on each |u|
        rate                    a weight on each (du/dt)^2 / 2
        tables                  signals by name, for entries such as "-price(t)"
        states, controls, name  names, for dictionaries, reports and figures

    A vector may be one number, or a dictionary or pandas Series by name; a weight may be one number
    or a diagonal. What may vary with time may be a callable of t, or hold some; list its jumps and
    kinks in `breaks`, and a time inside any feature narrower than a thousandth of the horizon in
    `probes`. It may also be a Series that is indexed by t, and is then linear between its rows.

    For steps, dates or a downloaded file, give a table:

        tables={"price": {"file": "prices.csv", "unit": "h", "interpolation": "hold"}}

    `series`, a pandas Series, may stand for `file`. `time` and `value` pick columns by name or by
    number from 1. For dates, `unit` is what t counts from `origin`, by default the first row;
    `timezone` and `date_format` say how to read them.

    Arrays are copied. Callables are called anew by each solve.
    """

    __slots__ = ("_model", "_values")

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
        norms: Iterable[Norm] | None = None,
        x_penalty: Signal = None,
        x_penalty_squared: Signal = None,
        rate: Signal = None,
        rate_lower: Signal = None,
        rate_upper: Signal = None,
        u0: Constant = None,
        uf: Constant = None,
        tables: Mapping[str, Mapping[str, Any]] | None = None,
        breaks: ArrayLike | None = None,
        probes: ArrayLike | None = None,
        states: Iterable[str] | None = None,
        controls: Iterable[str] | None = None,
        name: str | None = None,
        sample_time: float | None = None,
        sample_times: ArrayLike | None = None,
        discrete: bool | None = None,
        **unknown: None,
    ) -> None:
        arguments = dict(locals())
        for key in ("self", "system", "unknown"):
            del arguments[key]
        for key in unknown:
            raise unknown_argument(key, arguments, "Problem")
        given = {key: value for key, value in arguments.items() if value is not None}
        if system is not None:
            plant = _plant_of(system)
            _require_same_clock(plant, given)
            given = plant | given
            if A is not None or B is not None:
                raise InputError("system has its own A and B; give it or them, not both", "system")
        for key in ("tf", "A", "B"):
            if key not in given:
                raise InputError(f"{key} is missing; a problem needs tf, A and B", key)
        for key, weights in _WEIGHTS_OF.items():
            if key in given and not weights & given.keys():
                missing = " or ".join(sorted(weights - {"N"}))
                warnings.warn(f"{key} has no effect without a weight {missing}", stacklevel=2)
        given = names_of_plant(given) | given
        names: dict[str, list[str]] = {
            k: _checked_argument(k, given.pop(k)) for k in ("states", "controls") if k in given
        }
        self._values = names | {
            key: _checked_argument(key, in_order(key, value, names)) for key, value in given.items()
        }
        self._model: Model | None = None
        if has_solver() and not document.has_callable(self._values):
            self._model = document.model_of(self._values)

    @classmethod
    def from_file(cls, path: str | os.PathLike[str], /, **parameters: Any) -> Problem:
        """A problem file. Each keyword sets a parameter or a key, as `--set` does."""
        overrides = [override(key, value) for key, value in parameters.items()]
        return _of_model(core.Model.read(os.fspath(path), overrides))

    def _fitted(self) -> Model:
        return self._model or document.model_of(self._values)

    def __reduce__(self) -> tuple[Any, ...]:
        if self._model is None:
            return object.__new__, (Problem,), (None, {"_values": self._values, "_model": None})
        return _of_source, self._model.source()

    def __repr__(self) -> str:
        if self._model is None:
            return f"<Problem {self._values.get('name', UNNAMED)!r}>"
        model = self._model
        return f"<Problem {model.name!r}: n = {len(model.states)}, m = {len(model.controls)}>"


def _of_model(model: Model) -> Problem:
    problem = object.__new__(Problem)
    problem._values, problem._model = {}, model
    return problem


def _of_source(path: str, text: str, files: dict[str, bytes]) -> Problem:
    return _of_model(core.Model.parse(path, text, files, None))
