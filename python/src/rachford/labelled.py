"""pandas objects, whose labels say which state or control an entry is for."""

from collections.abc import Mapping, Sequence
from typing import Any

from rachford.errors import InputError

_MATRIX_AXES: dict[str, tuple[str | None, str]] = (
    dict.fromkeys(("A", "mass", "Q", "Qf"), ("states", "states"))
    | dict.fromkeys(("B", "N"), ("states", "controls"))
    | dict.fromkeys(("E0", "Ef"), (None, "states"))
    | {"R": ("controls", "controls")}
)

AS_SIGNAL = "for a signal in time, give a callable, or a pandas Series that is indexed by t"


def is_pandas(value: Any) -> bool:
    return hasattr(value, "iloc") and hasattr(value, "axes")


def _names(axis: Any) -> list[str] | None:
    return list(map(str, axis)) if any(isinstance(label, str) for label in axis) else None


def names_of_plant(given: Mapping[str, Any]) -> dict[str, list[str]]:
    """The states and controls that a labelled A and B name."""
    found = {}
    sources = ("B", 0, "states"), ("A", 1, "states"), ("A", 0, "states"), ("B", 1, "controls")
    for key, axis, noun in sources:
        value = given[key]
        if is_pandas(value) and axis < value.ndim and (names := _names(value.axes[axis])):
            found[noun] = names
    return found


def is_timed(value: Any) -> bool:
    """Whether its index is something other than names, and than the places 0, 1, 2 and on."""
    index = value.index
    return not _names(index) and (index.dtype.kind == "f" or list(index) != list(range(len(index))))


def by_name(name: str, value: Any, varies: bool) -> Any:
    """A Series, or a table of one row or column, as a dictionary if it has names; else its array.

    Where the key `varies` with time, numbers over the columns may well be times, and are refused.
    """
    named = [axis for axis in value.axes if _names(axis)]
    if varies and is_timed(value.T):
        mend = f"{AS_SIGNAL}; for entries in their order, give .to_numpy()"
        raise InputError(f"{name} has times or other numbers over its columns; {mend}", name)
    if not named:
        return value.to_numpy()
    axis = max(named, key=len)
    if len(axis) != value.size:
        mend = f"give a Series by name; or, {AS_SIGNAL}" if varies else "give a Series by name"
        raise InputError(f"{name} is a labelled table of shape {value.shape}; {mend}", name)
    if axis.has_duplicates:
        raise InputError(f"{name} has the label {axis[axis.duplicated()][0]!r} twice", name)
    return dict(zip(axis, value.to_numpy().ravel().tolist(), strict=True))


def in_order(name: str, value: Any, names: Mapping[str, Sequence[str]]) -> Any:
    """A labelled matrix as an array in the problem's order. Anything else is left as it is."""
    if name not in _MATRIX_AXES or not is_pandas(value):
        return value
    if value.ndim == 1 and name not in ("B", "N", "E0", "Ef"):
        return value
    nouns = _MATRIX_AXES[name] if value.ndim == 2 else ("states",)
    axes = [_names(axis) for axis in value.axes]
    if len(nouns) == 2 and nouns[0] == nouns[1] and len(value) == len(value.columns):
        axes = [axes[0] or axes[1], axes[1] or axes[0]]  # A table may have a header alone.
    array = value.to_numpy()
    for axis, (noun, labels) in enumerate(zip(nouns, axes, strict=True)):
        if noun is None or labels is None:
            continue
        if noun not in names:
            mend = f"name them with {noun}=, or give {name}.to_numpy()"
            raise InputError(f"{name} has labels, but the {noun} have none; {mend}", name)
        if sorted(labels) != sorted(names[noun]):
            found, wanted = ", ".join(labels), ", ".join(names[noun])
            raise InputError(f"{name} is labelled {found:.200}; the {noun} are {wanted:.200}", name)
        places = {label: place for place, label in enumerate(labels)}
        array = array.take([places[label] for label in names[noun]], axis)
    return array
