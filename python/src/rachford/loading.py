"""Opening a file as the kind that it is."""

import os
from pathlib import Path
from typing import TypeVar

from rachford.run import Run
from rachford.stored import FormatError, open_file, text
from rachford.tables import Study, Sweep

Kind = TypeVar("Kind", Run, Study, Sweep)

_KINDS: dict[str, type[Run] | type[Study] | type[Sweep]] = {
    "run": Run,
    "study": Study,
    "sweep": Sweep,
}


def load(path: str | os.PathLike[str]) -> Run | Study | Sweep:
    """Open a run, a study or a sweep. Raises `FormatError` for any other file."""
    file = open_file(Path(path))
    try:
        return _KINDS[text(file.attrs["kind"])](file)
    except (KeyError, OSError, RuntimeError) as error:
        file.close()
        raise FormatError(f"{path}: is truncated or corrupted ({error})") from error


def _load_as(kind: type[Kind], path: str | os.PathLike[str]) -> Kind:
    stored = load(path)
    if isinstance(stored, kind):
        return stored
    stored.close()
    found, wanted = type(stored).__name__.lower(), kind.__name__.lower()
    raise FormatError(f"{path}: holds a {found}, not a {wanted}")


def load_run(path: str | os.PathLike[str]) -> Run:
    return _load_as(Run, path)


def load_study(path: str | os.PathLike[str]) -> Study:
    return _load_as(Study, path)


def load_sweep(path: str | os.PathLike[str]) -> Sweep:
    return _load_as(Sweep, path)
