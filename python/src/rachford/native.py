"""The compiled solver, which only some installs have."""

import mmap
import os
from functools import cache
from typing import TYPE_CHECKING

MISSING = (
    "this install of rachford loads and plots, but has no solver. Install the wheel that "
    "`./run wheel` builds, or build from source with `pip install .` at the top of the checkout; "
    "`pip install ./python` leaves the solver out"
)

# The wheel's libraries, and the buffer of 128 MiB that its OpenBLAS maps as it is loaded.
_MEBIBYTES_TO_LOAD = 200


def _require_room() -> None:
    """Without room for that buffer, OpenBLAS would end the process."""
    try:
        mmap.mmap(-1, _MEBIBYTES_TO_LOAD << 20, flags=mmap.MAP_PRIVATE).close()
    except OSError:
        raise MemoryError(
            f"the limit on this process leaves under {_MEBIBYTES_TO_LOAD} MiB to load the solver; "
            "raise it with ulimit -v or -d"
        ) from None


if TYPE_CHECKING:
    from rachford import _core as core
else:

    class _Core:
        """Loads it on first use, so that loading and plotting never depend on it."""

        def __getattr__(self, name: str) -> object:
            if name.startswith("__"):
                raise AttributeError(name)
            value = getattr(_load(), name)
            setattr(self, name, value)
            return value

    @cache
    def _load() -> object:
        from importlib import import_module

        if not has_solver():
            raise ImportError(MISSING)
        import resource  # Not on every system on which files are loaded and plotted.

        # Each thread of OpenBLAS maps a buffer, and where there is no room it tries for ever,
        # even at exit. They start when it is loaded, and do none of the solver's work.
        limits = (
            resource.getrlimit(kind)[0] for kind in (resource.RLIMIT_AS, resource.RLIMIT_DATA)
        )
        if all(limit == resource.RLIM_INFINITY for limit in limits):
            return import_module("rachford._core")
        _require_room()
        variable = "OPENBLAS_NUM_THREADS"
        os.putenv(variable, "1")  # This leaves os.environ as it is.
        try:
            return import_module("rachford._core")
        finally:
            if variable in os.environ:
                os.putenv(variable, os.environ[variable])
            else:
                os.unsetenv(variable)

    core = _Core()


def has_solver() -> bool:
    from importlib.util import find_spec

    return find_spec("rachford._core") is not None


__all__ = ["core", "has_solver"]
