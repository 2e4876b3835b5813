"""The files of studies and sweeps."""

import json
from functools import cached_property
from typing import Any

import numpy as np

from rachford.stored import Array, Integers, StoredFile, floats, text, texts

QUANTITIES = ("objective", "control", "state", "dual")


class Table(StoredFile):
    """The finished rows, as one array per column."""

    def __init__(self, file: Any) -> None:
        super().__init__(file)
        self._rows = file["rows"]
        self.cases = int(file.attrs["cases"])
        """How many rows were asked for. An interrupted file has fewer."""

    def __len__(self) -> int:
        return len(self._rows["case"])

    @cached_property
    def statuses(self) -> list[str]:
        return texts(self._rows["status"])

    @cached_property
    def objective(self) -> Array:
        return floats(self._rows["objective"])

    @cached_property
    def iterations(self) -> Integers:
        return np.asarray(self._rows["iterations"][:], dtype=np.int64)

    @cached_property
    def seconds(self) -> Array:
        return floats(self._rows["seconds"])

    @cached_property
    def runs(self) -> list[dict[str, Any]]:
        """Each row in full, as `--json` prints it."""
        return [json.loads(line) for line in self._rows["json"][:].tobytes().splitlines()]


class Study(Table):
    """Its dictionaries have the keys "objective", "control", "state" and "dual"."""

    @cached_property
    def grids(self) -> Integers:
        return np.asarray(self._rows["value"][:], dtype=np.int64)

    @cached_property
    def errors(self) -> dict[str, Array]:
        return {name: floats(self._rows[f"{name}_error"]) for name in QUANTITIES}

    @cached_property
    def relative_errors(self) -> dict[str, Array]:
        return {name: floats(self._rows[f"{name}_relative_error"]) for name in QUANTITIES}

    @cached_property
    def limited_by(self) -> dict[str, list[str]]:
        """What each error mostly is: "grid", "rounding", "tolerance" or "coarse"."""
        return {name: texts(self._rows[f"{name}_limited_by"]) for name in QUANTITIES}

    @cached_property
    def observed_order(self) -> dict[str, float]:
        return {name: float(self.file["observed_order"].attrs[name]) for name in QUANTITIES}


class Sweep(Table):
    def __init__(self, file: Any) -> None:
        super().__init__(file)
        self.key = text(file.attrs["key"])
        self.w_spread = float(file.attrs["w_spread"])

    @cached_property
    def labels(self) -> list[str]:
        return texts(self._rows["label"])

    @cached_property
    def values(self) -> Array:
        """NaN where the label is not a number."""
        return floats(self._rows["value"])
