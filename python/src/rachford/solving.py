"""Solves, checks and studies."""

from __future__ import annotations  # So that help() shows the aliases by their names.

import json
import math
import numbers
import os
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np

from rachford.answer import Answer, labelled
from rachford.document import STATE
from rachford.errors import InputError
from rachford.labelled import by_name, is_pandas
from rachford.native import core
from rachford.problem import Constant, Problem, _of_model, override, unknown_argument
from rachford.run import Certificate, Run, certificate_of
from rachford.stored import Array
from rachford.tables import Study
from rachford.values import Kind, real_array

if TYPE_CHECKING:
    from rachford._core import Model

Value = TypeVar("Value")
Source = Problem | str | os.PathLike[str]

_SOLVER_KEYS = (
    *("method", "grid", "gamma", "tolerance", "max_iterations", "time_limit", "deadline"),
    *("seed", "projector", "metric", "polish", "gap"),
)
_OPTIONS = {key: ("solver", key) for key in _SOLVER_KEYS} | {
    "certificate_tolerance": ("certificate", "tolerance"),
    "samples": ("output", "samples"),
}


def _settings(options: dict[str, Any], of: str) -> dict[str, dict[str, Any]]:
    tree: dict[str, dict[str, Any]] = {}
    for name, value in options.items():
        if name not in _OPTIONS:
            raise unknown_argument(name, _OPTIONS, of)
        if isinstance(value, np.generic):
            value = value.item()
        if isinstance(value, str | int | float):
            section, key = _OPTIONS[name]
            tree.setdefault(section, {})[key] = value
        elif value is not None:
            raise InputError(f"{name} is a {type(value).__name__}; give a number or a word", name)
    return tree


def _size(comm: Any) -> int:
    if comm is None:
        return 1
    if not hasattr(comm, "py2f") or not comm or comm.Is_inter():
        raise InputError(f"comm is {comm!r:.60}; give an intracommunicator of mpi4py", "comm")
    return int(comm.Get_size())


def _handle(comm: Any) -> int | None:
    return int(comm.py2f()) if _size(comm) > 1 else None


def _together(comm: Any, work: Callable[[], Value]) -> Value:
    """If `work` raises on any rank, all raise, and none is left waiting."""
    if _size(comm) == 1:
        return work()
    try:
        value = work()
    except BaseException as error:
        comm.allgather((isinstance(error, InputError), f"{type(error).__name__}: {error}"))
        raise
    for rank, failure in enumerate(comm.allgather(None)):
        if failure is not None:
            raise (InputError if failure[0] else RuntimeError)(f"on rank {rank}: {failure[1]}")
    return value


def _frozen(problem: Source) -> Problem:
    """With its callables fitted."""
    if isinstance(problem, Problem):
        return problem if problem._model is not None else _of_model(problem._fitted())
    if isinstance(problem, str) and "\n" in problem:
        mend = "write it to a file, and give the path"
        raise InputError(f"problem is a text of several lines; {mend}", "problem")
    if isinstance(problem, str | os.PathLike):
        return Problem.from_file(problem)
    found = type(problem).__name__
    raise InputError(f"problem is a {found}; give a rachford.Problem or a path", "problem")


def solve(problem: Source, *, comm: Any = None, **options: Any) -> Answer:
    """Solve and certify a problem, or the problem file at a path.

        method                 "newton", the exact method; or "dr", with Douglas-Rachford before it
        samples                the most rows of `solution`
        deadline               seconds, after which the status is "interrupted"
        certificate_tolerance  what "optimal" promises, relative; 1e-6 by default
        gap                    the relative duality gap to refine to; 1e-10 by default

    `grid`, `gamma`, `tolerance`, `max_iterations`, `time_limit`, `seed`, `projector`, `metric` and
    `polish` steer Douglas-Rachford, as in a problem file. With `comm`, an mpi4py communicator,
    every rank makes the same call and gets the same answer. Bad input raises `InputError`; the lack
    of a certified answer is a `status`.
    """
    settings = _settings(options, "solve")
    frozen = _frozen(problem) if comm is None else _together(comm, lambda: _frozen(problem))
    return Answer(core.solve(frozen._fitted(), settings, _handle(comm)), frozen, settings)


def _placed(name: str, given: Any, names: list[str]) -> Any:
    """`given` with each case that is by name made a list, with None for a state left out."""
    if is_pandas(given) and given.ndim == 2:
        given = [row for _, row in given.iterrows()]
    elif is_pandas(given):
        given = by_name(name, given, varies=False)
    if isinstance(given, list | tuple):
        named = (isinstance(row, Mapping) or is_pandas(row) for row in given)
        return [_placed(name, row, names) for row in given] if any(named) else given
    if not isinstance(given, Mapping):
        return given
    if strangers := given.keys() - set(names):
        known = ", ".join(names)
        raise InputError(f"{name} has {strangers.pop()!r}, but the states are {known:.200}", name)
    if any(np.ndim(entry) > 0 for entry in given.values()):
        mend = "give a list of dictionaries, or a DataFrame"
        raise InputError(f"{name} has several numbers for one state; {mend}", name)
    return [given.get(state) for state in names]


def _cases(name: str, given: Any, names: list[str]) -> Array | None:
    """A row for each case, with NaN where an entry is free."""
    if given is None:
        return None
    given, states = _placed(name, given, names), len(names)
    try:
        array = np.asarray(given.toarray() if hasattr(given, "toarray") else given)
    except ValueError:
        raise InputError(
            f"{name} has rows of different lengths; give {states} each", name
        ) from None
    free = np.equal(array, None) if array.dtype == object else False  # type: ignore[call-overload]
    if array.dtype == object:
        array = np.asarray(np.where(free, 0, array).tolist())
    rows = real_array(name, given if isinstance(given, np.ma.MaskedArray) else array, STATE)
    if rows.ndim > 0 and rows.shape[-1] != states:
        complaint = f"has shape {rows.shape}; give a row of {states} entries for each case"
        raise InputError(f"{name} {complaint}", name)
    if np.isinf(rows).any():
        raise InputError(f"{name} holds inf; give finite numbers, or None where it is free", name)
    return np.where(free, math.nan, rows)


def solve_many(
    problem: Source, *, x0: Constant = None, xf: Constant = None, comm: Any = None, **options: Any
) -> list[Answer]:
    """Solve and certify a problem for each row of `x0` and `xf`.

    A row may be by name, as in a DataFrame. One vector or number serves all cases, and an end that
    is left out is the problem's own. The defaults are method="newton" and samples=1001. Answers
    hold no samples: `solution` and `at()` compute them. With `comm`, the ranks share out the cases,
    and each gets all answers.
    """
    settings = _settings({"method": "newton", "samples": 1001} | options, "solve_many")
    frozen = _together(comm, lambda: _frozen(problem))
    model = frozen._fitted()
    states = len(model.states)
    given = {"x0": _cases("x0", x0, model.states), "xf": _cases("xf", xf, model.states)}
    ends = {name: rows for name, rows in given.items() if rows is not None}
    counts = {len(rows) for rows in ends.values() if rows.ndim == 2}
    if len(counts) != 1:
        shapes = " and ".join(f"{name} has shape {rows.shape}" for name, rows in ends.items())
        mend = "give x0, xf or both as matrices with one row for each case"
        raise InputError(f"{shapes or 'x0 and xf are missing'}; {mend}", "xf")
    count, size = counts.pop(), _size(comm)
    ends = {name: np.broadcast_to(rows, (count, states)) for name, rows in ends.items()}
    rank = comm.Get_rank() if size > 1 else 0
    first, end = count * rank // size, count * (rank + 1) // size
    own = {name: np.array(rows[first:end], order="C") for name, rows in ends.items()}
    outcomes = _together(
        comm, lambda: core.solve_many(model, settings, end - first, own.get("x0"), own.get("xf"))
    )
    if size > 1:
        outcomes = [outcome for share in comm.allgather(outcomes) for outcome in share]

    def state(row: Array) -> Any:
        return np.where(np.isnan(row), None, row) if np.isnan(row).any() else row  # type: ignore[call-overload]

    return [
        Answer(outcome, frozen, settings | {"boundary": {key: state(ends[key][k]) for key in ends}})
        for k, outcome in enumerate(outcomes)
    ]


def verify(result: Run | str | os.PathLike[str], *, tolerance: float | None = None) -> Certificate:
    """Recompute the certificate of an answer, a loaded run or a run file.

    `passed` says whether it holds, and `reason` why.
    """
    if isinstance(result, Answer):
        return certificate_of(result._outcome.verify(result._own_model(), tolerance))
    overrides = [] if tolerance is None else [override("certificate.tolerance", tolerance)]

    def of_file(path: str) -> Certificate:
        return certificate_of(core.verify_file(path, overrides))

    if isinstance(result, Run):
        return result._from_own_file("verify()", of_file)
    if not isinstance(result, str | os.PathLike):
        raise InputError(f"result is a {type(result).__name__}; give an answer or a path", "result")
    return of_file(os.fspath(result))


@dataclass(frozen=True)
class Threshold:
    """Where feasibility is lost: `value` lies between two values that were both decided."""

    status: str
    """"completed"; "inaccurate" if they are too far apart; or "interrupted" by the deadline."""
    message: str
    value: float
    feasible_at: float
    infeasible_at: float
    relative_width: float
    solves: int


def threshold(
    make_problem: Callable[[float], Source],
    one_end: float,
    other_end: float,
    *,
    width: float | None = None,
    comm: Any = None,
    **options: Any,
) -> Threshold:
    """Bisect between a value whose problem is feasible and one whose problem is not.

    It stops at the relative `width`: by default 1e-10, or 1e-7 with state costs or constraints.
    With those, the last digits take most of the time. Each solve is logged at level INFO.
    """
    if width is not None and not (isinstance(width, numbers.Real) and 0 < width < 1):
        raise InputError(f"width is {width!r}; give a number between 0 and 1", "width")
    if not callable(make_problem):
        mend = "give a function that returns the Problem for a value"
        raise InputError(f"make_problem is a {type(make_problem).__name__}; {mend}", "make_problem")
    ends = real_array("the ends", [one_end, other_end], Kind())
    if ends.ndim > 1 or not np.isfinite(ends).all() or ends[0] == ends[1]:
        raise InputError(f"the ends are {one_end} and {other_end}; give two different numbers")

    def make_model(value: float) -> Model:
        return _together(comm, lambda: _frozen(make_problem(value)))._fitted()

    settings = _settings(options, "threshold")
    found = json.loads(core.threshold(make_model, ends[0], ends[1], width, settings, _handle(comm)))
    del found["parameter"]
    return Threshold(**found)


def study(problem: Source, grids: Iterable[float], *, comm: Any = None, **options: Any) -> Study:
    """Measure the error of unpolished DR on each grid, against the continuous optimum.

    Its `status` is "completed" or "interrupted", or that of an optimum that isn't certified.
    """
    sizes = real_array("grids", list(grids) if isinstance(grids, Iterable) else grids, Kind())
    if sizes.size == 0 or not ((sizes >= 1) & (sizes <= 1e15) & (sizes == sizes.round())).all():
        raise InputError("grids must be whole numbers of intervals, such as [100, 1000]", "grids")
    model = _together(comm, lambda: _frozen(problem))._fitted()
    ascending = [int(size) for size in np.unique(sizes)]
    contents = core.study(model, ascending, _settings(options, "study"), _handle(comm))
    return Study(labelled(contents, model))
