"""The program that every peer is handed."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]


@dataclass(frozen=True)
class Program:
    """Minimise ½ zᵀ hessian z + linear · z, with rows z = targets and lower ≤ z ≤ upper.

    cone_limits − cone_rows z lies in second-order cones of `cone_sizes` entries, each head first.
    """

    hessian: Any
    linear: Array
    rows: Any
    targets: Array
    lower: Array
    upper: Array
    unit: float
    constant: float = 0
    cone_rows: Any = None
    cone_limits: Any = ()
    cone_sizes: tuple[int, ...] = ()

    def objective(self, z: Array) -> float:
        """In the problem's own units."""
        return self.unit * float(z @ (self.hessian @ z / 2 + self.linear)) + self.constant
