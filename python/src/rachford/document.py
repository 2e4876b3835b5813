"""Writes a problem's arguments as a problem file, so that one reader serves both front ends."""

import io
import re
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from rachford.errors import SOURCE, InputError
from rachford.fitting import Fit, with_constants
from rachford.named_tables import NamedTable
from rachford.native import core
from rachford.stored import UNNAMED
from rachford.values import Kind, Polyline, is_sparse

if TYPE_CHECKING:
    from rachford._core import Model

FIXED, SIGNAL, STATE = Kind(), Kind(varies=True), Kind(free=True)
LOWER, UPPER = Kind(open_side=-1), Kind(open_side=1)
VARYING_LOWER, VARYING_UPPER = Kind(varies=True, open_side=-1), Kind(varies=True, open_side=1)

_SECTIONS = {
    "horizon": dict.fromkeys(("t0", "tf", "breaks", "sample_time", "sample_times"), FIXED),
    "dynamics": {"A": SIGNAL, "B": SIGNAL, "c": SIGNAL, "mass": FIXED, "discrete": FIXED},
    "cost": dict.fromkeys(("r", "R", "Q", "N", "x_ref", "u_ref", "x_price", "u_price"), SIGNAL)
    | {"fuel": SIGNAL, "rate": SIGNAL, "Qf": FIXED, "xf_ref": FIXED, "xf_price": FIXED},
    "bounds": dict.fromkeys(("lower", "x_lower", "rate_lower"), VARYING_LOWER)
    | dict.fromkeys(
        ("upper", "x_upper", "rate_upper", "x_penalty", "x_penalty_squared"), VARYING_UPPER
    ),
    "boundary": dict.fromkeys(("x0", "xf", "u0", "uf"), STATE)
    | {"E0": FIXED, "Ef": FIXED, "e": FIXED}
    | {"x0_lower": LOWER, "xf_lower": LOWER, "x0_upper": UPPER, "xf_upper": UPPER},
}
KINDS = {key: kind for keys in _SECTIONS.values() for key, kind in keys.items()}
WAYPOINT_KINDS = {"t": FIXED, "x": STATE, "lower": LOWER, "upper": UPPER}
_ROW_KINDS = dict.fromkeys(("x", "u", "offset", "penalty", "penalty_squared"), SIGNAL) | {
    "upper": VARYING_UPPER,
    "at": FIXED,
    "peak_price": FIXED,
}
CONSTRAINT_KINDS = _ROW_KINDS | {"lower": VARYING_LOWER}
NORM_KINDS = _ROW_KINDS | dict.fromkeys(("upper_x", "upper_u", "price"), SIGNAL)

# Larger arrays go into data files, which are quicker to read, and keep the text readable.
_MOST_INLINE_ENTRIES = 256
_MOST_DENSE_STATES = 2000
_MOST_DENSE_ENTRIES = 8_000_000


def has_callable(tree: Any) -> bool:
    if isinstance(tree, list | dict):
        return any(map(has_callable, tree.values() if isinstance(tree, dict) else tree))
    return callable(tree)


def _matrix_market(matrix: Any) -> bytes:
    entries = zip(matrix.row.tolist(), matrix.col.tolist(), matrix.data.tolist(), strict=True)
    lines = [f"{i + 1} {j + 1} {value!r}\n" for i, j, value in entries]
    rows, columns = matrix.shape
    head = f"%%MatrixMarket matrix coordinate real general\n{rows} {columns} {len(lines)}\n"
    return (head + "".join(lines)).encode()


class _Writer:
    def __init__(self, values: Mapping[str, Any], t0: float | None = None, stem: str = "") -> None:
        """With `t0`, callables are fitted on the horizon moved there. `stem` leads new names."""
        self.values, self.t0, self.stem = values, t0, stem
        self.files: dict[str, bytes] = {}
        self.tables: dict[str, Mapping[str, int | str]] = {}
        self.fit = Fit()

    def time(self, name: str, value: Any) -> float:
        if not isinstance(value, float) or not np.isfinite(value):
            raise InputError(f"{name} is {value!r}; beside a callable, give a finite number", name)
        return value

    def horizon(self) -> tuple[float, float]:
        t0, tf = self.time("t0", self.values.get("t0", 0.0)), self.time("tf", self.values["tf"])
        if tf <= t0:
            raise InputError(f"tf is {tf:g}, but t0 is {t0:g}; give a tf after t0", "tf")
        return (t0, tf) if self.t0 is None or self.t0 == t0 else (self.t0, self.t0 + (tf - t0))

    def steps(self) -> list[float]:
        """The elapsed times of a discrete plant's steps, or none."""
        if not self.values.get("discrete"):
            return []
        t0, tf = self.horizon()  # Moving it may round its length.
        if "steps" in self.values:
            return [*self.values["steps"][:-1], tf - t0]
        horizon = {key: self.values[key] for key in _SECTIONS["horizon"] if key in self.values}
        tree = {
            "horizon": {key: np.asarray(value).tolist() for key, value in horizon.items()},
            "dynamics": {"A": 0.0, "B": 0.0, "discrete": True},
        }
        return [*core.Model.parse(SOURCE, core.toml(tree), {}, None).steps[:-1], tf - t0]

    def span(self, row: Mapping[str, Any]) -> tuple[float, float]:
        """When a row holds. One that leaves the horizon is refused later, by the reader."""
        t0, tf = self.horizon()
        ends = (row.get("at", row.get(key, end)) for key, end in (("from", t0), ("to", tf)))
        begin, end = (min(max(self.time("during", time), t0), tf) for time in ends)
        return begin, max(begin, end)

    def stored(self, name: str, ending: str, content: bytes) -> dict[str, str]:
        self.files[self.stem + name + ending] = content
        return {"file": self.stem + name + ending}

    def array(self, name: str, array: Any) -> dict[str, str]:
        stream = io.BytesIO()
        np.save(stream, array)
        return self.stored(name, ".npy", stream.getvalue())

    def add_table(self, name: str, table: NamedTable) -> None:
        if isinstance(table.data, Polyline):
            source = self.array(f"tables.{name}", table.data.rows)
        else:
            source = self.stored(str(table.keys.get("file", f"tables.{name}.csv")), "", table.data)
        self.tables[name] = {**table.keys, **source}

    def entries(self, name: str, value: Any, kind: Kind, row: Mapping[str, Any]) -> Any:
        if isinstance(value, list):
            return [self.entries(name, item, kind, row) for item in value]
        if isinstance(value, dict):
            return {key: self.entries(name, item, kind, row) for key, item in value.items()}
        if isinstance(value, Polyline):
            table = re.sub(r"\W+", "_", f"{name} series {len(self.tables) + 1}")
            self.tables[self.stem + table] = self.array(table, value.rows)
            return f"{self.stem}{table}(t)"
        if is_sparse(value):
            rows, columns = value.shape
            if rows == columns > _MOST_DENSE_STATES or rows * columns > _MOST_DENSE_ENTRIES:
                return self.stored(name, ".mtx", _matrix_market(value))
            value = value.toarray()
        if isinstance(value, np.ndarray):
            # The reader takes a file's single row for a column where that fits.
            inline = value.size <= _MOST_INLINE_ENTRIES or (value.ndim == 2 and len(value) == 1)
            return value.tolist() if inline else self.array(name, value)
        if not callable(value):
            return value
        if not self.fit:
            self.fit = Fit(self.horizon()[0], self.steps())
        return self.fit.add(name, value, kind, self.span(row))

    def rows(self, name: str, kinds: Mapping[str, Kind]) -> list[dict[str, Any]]:
        return [
            {
                key: self.entries(f"{name}[{k}].{key}", value, kinds.get(key, FIXED), row)
                for key, value in row.items()
            }
            for k, row in enumerate(self.values[name])
        ]

    def add_pieces(self, tree: dict[str, Any]) -> dict[str, Any]:
        breaks = [self.time("breaks", t) for t in np.ravel(self.values.get("breaks", [])).tolist()]
        breaks += [self.time("t", row["t"]) for row in self.values.get("waypoints", [])]
        rows = [*self.values.get("constraints", []), *self.values.get("norms", [])]
        breaks += [t for row in rows for t in self.span(row)]
        probes = [self.time("probes", t) for t in np.ravel(self.values.get("probes", [])).tolist()]
        pieces = self.fit.pieces(*self.horizon(), breaks, probes)
        filled: dict[str, Any] = with_constants(tree)
        return filled | {"fitted": self.array("fitted", pieces)} if len(pieces) else filled


def revised(model: "Model", changes: Mapping[str, Any], t0: float | None) -> "Model":
    """`model` with other values for some vectors, and from `t0` on."""
    begin, end = model.horizon
    clock = {"t0": begin, "tf": end, "discrete": bool(model.steps), "steps": model.steps}
    writer = _Writer(clock, t0, "new_")
    tree: dict[str, Any] = {}
    for section, kinds in _SECTIONS.items():
        for key in kinds.keys() & changes.keys():
            tree.setdefault(section, {})[key] = writer.entries(key, changes[key], kinds[key], {})
    if writer.tables:
        tree["tables"] = writer.tables
    if writer.fit:
        if "[fitted]" in model.text:
            mend = "build the Problem with its own callables, and not from a saved one"
            raise InputError(f"a callable can't join those that are already fitted; {mend}")
        tree = writer.add_pieces(tree)
    return model.revised(tree, writer.files, begin if t0 is None else t0)


def model_of(values: Mapping[str, Any], t0: float | None = None) -> "Model":
    """Calls the callables, and has the solver's reader check the rest. `t0` moves the horizon."""
    writer = _Writer(values, t0)
    tree: dict[str, Any] = {"name": values.get("name", UNNAMED)}
    for name, table in values.get("tables", {}).items():
        writer.add_table(name, table)
    for section, kinds in _SECTIONS.items():
        given = [key for key in kinds if key in values]
        if given:
            tree[section] = {key: writer.entries(key, values[key], kinds[key], {}) for key in given}
    tree["dynamics"] |= {key: values[key] for key in ("states", "controls") if key in values}
    if values.get("waypoints"):
        tree["waypoint"] = writer.rows("waypoints", WAYPOINT_KINDS)
    if values.get("constraints"):
        tree["constraint"] = writer.rows("constraints", CONSTRAINT_KINDS)
    if values.get("norms"):
        tree["norm"] = writer.rows("norms", NORM_KINDS)
    if writer.tables:
        tree["tables"] = writer.tables
    if writer.fit:
        tree = writer.add_pieces(tree)
    return core.Model.parse(SOURCE, core.toml(tree), writer.files, t0)
