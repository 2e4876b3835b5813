"""Checks what a user gives for a key, and copies it into plain lists and arrays."""

import math
import numbers
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from rachford.errors import InputError
from rachford.labelled import AS_SIGNAL, by_name, is_pandas, is_timed
from rachford.stored import Array


@dataclass(frozen=True)
class Kind:
    """What the entries of a key may be."""

    varies: bool = False
    free: bool = False
    open_side: int = 0
    """-1 if an entry may be minus infinity, and 1 if plus."""


@dataclass(frozen=True)
class Polyline:
    """A signal that is linear between its rows (time, value)."""

    rows: Array


def is_sparse(value: Any) -> bool:
    return hasattr(value, "tocoo")


def _refuse(name: str, complaint: str) -> InputError:
    return InputError(f"{name} {complaint}", name)


def _refuse_nan(name: str, kind: Kind, index: tuple[int, ...] = ()) -> InputError:
    place = f" at {[int(i) for i in index]}" if index else ""
    mend = ", or None to leave it free" if kind.free else ""
    mend += ", or inf for no bound" if kind.open_side else ""
    return _refuse(name, f"is NaN{place}; give a number{mend}")


def _refuse_depth(name: str, kind: Kind) -> InputError:
    mend = f"; {AS_SIGNAL}" if kind.varies else ""
    return _refuse(name, f"has several numbers for one entry; give one{mend}")


def real_array(name: str, value: Any, kind: Kind) -> Array:
    """A copy, with at most two axes and no NaN."""
    if np.ma.is_masked(value):
        raise _refuse(name, "has masked entries; fill them in")
    array = np.asarray(value)
    if array.dtype.kind not in "biuf":
        raise _refuse(name, f"has dtype {array.dtype}; give real numbers")
    if array.ndim > 2:
        raise _refuse(name, f"has shape {array.shape}; give a number, a vector or a matrix")
    array = np.array(array, dtype=np.float64, order="C")
    if np.isnan(array).any():
        raise _refuse_nan(name, kind, tuple(np.argwhere(np.isnan(array))[0]))
    return array


def _sparse(name: str, value: Any, kind: Kind) -> Any:
    if len(value.shape) != 2:
        return real_array(name, value.toarray(), kind)
    matrix = value.tocoo(copy=True)
    if matrix.dtype.kind in "f" and np.isnan(matrix.data).any():
        first = np.flatnonzero(np.isnan(matrix.data))[0]
        raise _refuse_nan(name, kind, (matrix.row[first], matrix.col[first]))
    matrix.data = real_array(name, matrix.data, kind)
    return matrix


def require_values(name: str, series: Any) -> None:
    if series.hasnans:
        raise _refuse(name, f"has no value at t = {series.isna().idxmax()}; drop it or fill it in")


def polyline(name: str, series: Any) -> Polyline:
    if series.index.dtype.kind not in "iuf":
        mend = (
            'index it by t; or, for dates, write "f(t)" in its place and add '
            'tables={"f": {"series": s, "unit": "h", "interpolation": "hold"}}'
        )
        raise _refuse(name, f"has an index of dtype {series.index.dtype}; {mend}")
    require_values(name, series)
    columns = (np.asarray(part.tolist()) for part in (series.index, series))
    return Polyline(np.column_stack([real_array(name, column, Kind()) for column in columns]))


def checked(name: str, value: Any, kind: Kind, index: tuple[int, ...] = ()) -> Any:
    """A float, text, callable, Polyline, array or sparse matrix, or lists or a dict of them.

    `index` is the place of `value` inside the key's own.
    """
    if isinstance(value, float | numbers.Real | np.bool_):
        if math.isnan(value):
            raise _refuse_nan(name, kind, index)
        return float(value)
    if isinstance(value, str):
        return value
    if value is None:
        if kind.free:
            return "free"
        if kind.open_side:
            return kind.open_side * math.inf
        raise _refuse(name, f"has None at {list(index)}; give a number")
    if is_pandas(value) and kind.varies and value.ndim == 1:
        is_entry = len(index) == 2 and value.index.dtype.kind in "iu" and len(value) > 1
        if is_entry or is_timed(value):
            return polyline(name, value)
    if is_pandas(value) and kind.varies and value.ndim == 2 and is_timed(value):
        labels = list(value.columns)
        if index or len(set(labels)) < len(labels) or not all(isinstance(k, str) for k in labels):
            raise _refuse(name, "is a table in time; head each column with its entry's own name")
        return {label: polyline(name, value[label]) for label in labels}
    if is_pandas(value):
        return checked(name, by_name(name, value, kind.varies), kind, index)
    if isinstance(value, Mapping) and not index:
        return {str(key): checked(name, item, kind, (0, 0)) for key, item in value.items()}
    if isinstance(value, list | tuple | range):
        if len(index) == 2:
            raise _refuse_depth(name, kind)
        items = [checked(name, item, kind, (*index, i)) for i, item in enumerate(value)]
        return [item.tolist() if isinstance(item, np.ndarray) else item for item in items]
    if is_sparse(value) and not index:
        return _sparse(name, value, kind)
    if callable(value):
        if not kind.varies:
            raise _refuse(name, "can't vary with time; give numbers, not a callable")
        return value
    if not hasattr(value, "__array__"):
        raise _refuse(name, f"holds a {type(value).__name__}; give real numbers")
    if np.asarray(value).dtype == object:
        return checked(name, np.asarray(value).tolist(), kind, index)
    array = real_array(name, value, kind)
    if len(index) == 2 and array.ndim > 0:
        raise _refuse_depth(name, kind)
    return array if array.ndim > 0 else float(array)
