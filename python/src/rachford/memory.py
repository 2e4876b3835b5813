"""Results in memory, laid out and read like the groups of a file."""

from typing import Any


class Group(dict[str, Any]):
    """Has what this package uses of an `h5py.Group`. The solver fills it."""

    def __init__(self) -> None:
        super().__init__()
        self.attrs: dict[str, Any] = {}

    def __missing__(self, path: str) -> Any:
        name, _, rest = path.partition("/")
        if not rest:
            raise KeyError(path)
        return self[name][rest]

    def get(self, path: str, default: Any = None, /) -> Any:
        try:
            return self[path]
        except KeyError:
            return default

    def __contains__(self, path: object) -> bool:
        return isinstance(path, str) and self.get(path) is not None

    def close(self) -> None:
        """There is no file to close."""
