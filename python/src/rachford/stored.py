"""What the files of runs, studies and sweeps have in common."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

import h5py  # type: ignore[import-untyped]
import numpy as np
from numpy.typing import NDArray

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FORMAT_VERSION = 1
UNNAMED = "problem"
"""The name that is stored for a problem without one."""

Array = NDArray[np.float64]
Integers = NDArray[np.int64]
Self = TypeVar("Self", bound="StoredFile")


class FormatError(ValueError):
    """The file is damaged, of a later format, or not Rachford's."""


def text(value: bytes | str) -> str:
    return value.decode("utf-8", errors="replace") if isinstance(value, bytes) else str(value)


def texts(dataset: Any) -> list[str]:
    return [text(entry) for entry in dataset[:]]


def floats(dataset: Any) -> Array:
    return np.asarray(dataset[...], dtype=np.float64)


def _open_hdf5(path: Path) -> Any:
    try:
        return h5py.File(path, "r", locking=False)  # Locking fails on NFS and Lustre.
    except OSError as error:
        if "locking" not in str(error):
            raise
    # This process has the file open already, and HDF5 insists on the same flags.
    return h5py.File(path, "r")


def open_file(path: Path) -> Any:
    """The h5py file, once it is known to be Rachford's and of this format."""
    path.open("rb").close()  # For the ordinary errors of a missing or unreadable file.
    if not h5py.is_hdf5(path):
        raise FormatError(f"{path}: is not a Rachford file")
    try:
        file = _open_hdf5(path)
        version = file.attrs.get("format_version") if "rachford_version" in file.attrs else None
    except (OSError, KeyError, RuntimeError) as error:
        raise FormatError(f"{path}: is truncated or corrupted ({error})") from error
    if version == FORMAT_VERSION:
        return file
    file.close()
    if version is None:
        raise FormatError(f"{path}: is an HDF5 file, but not a Rachford file")
    raise FormatError(f"{path}: has format {version}; this package reads format {FORMAT_VERSION}")


class StoredFile:
    """An open file. Arrays are read when first used, so use them before closing it."""

    def __init__(self, file: Any) -> None:
        self.file = file
        """The `h5py.File`, for whatever has no attribute here."""
        self.name = text(file.attrs["name"])
        self.status = text(file.attrs["status"])
        self.command_line = text(file.attrs["command_line"])
        self.states = texts(file["problem/states"])
        self.controls = texts(file["problem/controls"])
        self.conditions = texts(file["problem/conditions"])

    @property
    def problem(self) -> str:
        """The problem file with its overrides and defaults spelt out, as TOML."""
        return texts(self.file["problem/text"])[0]

    def plot(
        self,
        figure: str | None = None,
        *,
        only: Sequence[str] | None = None,
        title: str | None = None,
        save: str | os.PathLike[str] | None = None,
    ) -> "Figure":
        """Draw it as `figures.plot` does: into the file `save`, or else through pyplot."""
        from rachford import figures  # matplotlib is slow to import.

        stored: Any = self
        if save is None:
            return figures.plot_on_screen(stored, figure, only, title)
        drawn = figures.plot(stored, figure, only=only, title=title)
        figures.save(drawn, save)
        return drawn

    def close(self) -> None:
        self.file.close()

    def __enter__(self: Self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return f"<{type(self).__name__} {self.name!r}: {self.status}>"
