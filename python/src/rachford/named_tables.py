"""The argument `tables`: signals from a file or a pandas Series, which expressions call by name."""

import datetime
import numbers
import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from rachford.errors import InputError
from rachford.labelled import is_pandas
from rachford.values import Polyline, polyline, require_values

_MEND = 'give one such as {"price": {"file": "prices.csv", "interpolation": "hold"}}'


@dataclass(frozen=True)
class NamedTable:
    """A section [tables.NAME] of a problem file, with a copy of its data."""

    keys: dict[str, int | str]
    data: Polyline | bytes


def _file(name: str, path: Any) -> bytes:
    if not isinstance(path, str | os.PathLike):
        mend = "give a path, or a pandas Series as series"
        raise InputError(f"{name}.file is a {type(path).__name__}; {mend}", name)
    if not Path(path).is_file():
        raise InputError(f"{name}.file {os.fspath(path)!r} is not a file; check the path", name)
    return Path(path).read_bytes()


def _series(name: str, series: Any) -> Polyline | bytes:
    """Dates go as text to the reader of files, which knows units, origins and time zones."""
    if not is_pandas(series) or series.ndim != 1:
        mend = "give a pandas Series, such as one column of a DataFrame"
        raise InputError(f"{name}.series is a {type(series).__name__}; {mend}", name)
    if series.index.dtype.kind in "iuf":
        return polyline(name, series)
    require_values(name, series)
    text: str = series.to_csv(header=["value"], index_label="time")
    return text.encode()


def _setting(name: str, value: Any) -> int | str:
    if isinstance(value, numbers.Integral):
        return int(value)
    if isinstance(value, str | datetime.date | datetime.tzinfo):
        return str(value)
    raise InputError(f"{name} is a {type(value).__name__}; give text or a whole number", name)


def _table(name: str, given: Any) -> NamedTable:
    if not isinstance(given, Mapping) or ("file" in given) == ("series" in given):
        raise InputError(f"{name} needs either a file or a series; {_MEND}", name)
    keys = {
        str(key): _setting(f"{name}.{key}", value)
        for key, value in given.items()
        if key not in ("file", "series") and value is not None
    }
    if "series" in given:
        return NamedTable(keys, _series(name, given["series"]))
    data = _file(name, given["file"])
    return NamedTable(keys | {"file": os.fspath(given["file"])}, data)


def checked_tables(given: Any) -> dict[str, NamedTable]:
    if not isinstance(given, Mapping):
        raise InputError(f"tables is a {type(given).__name__}; {_MEND}", "tables")
    return {str(name): _table(f"tables.{name}", table) for name, table in given.items()}
