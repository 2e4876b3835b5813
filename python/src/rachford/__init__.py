"""Load the files that the Rachford solver writes. `rachford.figures` draws them."""

from rachford.loading import load, load_run, load_study, load_sweep
from rachford.run import Certificate, ConstraintReport, Infeasibility, Result, Run, Samples
from rachford.stored import FormatError
from rachford.tables import Study, Sweep

__all__ = [
    "Certificate",
    "ConstraintReport",
    "FormatError",
    "Infeasibility",
    "Result",
    "Run",
    "Samples",
    "Study",
    "Sweep",
    "load",
    "load_run",
    "load_study",
    "load_sweep",
]
