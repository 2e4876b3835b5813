"""Certified linear-quadratic optimal control: solve, verify, load and plot."""

from rachford.answer import Answer
from rachford.errors import InputError
from rachford.loading import load, load_run, load_study, load_sweep
from rachford.problem import Constraint, Norm, Problem, Waypoint
from rachford.resolving import Solver
from rachford.run import Certificate, ConstraintReport, Infeasibility, Result, Run, Samples
from rachford.solving import Threshold, solve, solve_many, study, threshold, verify
from rachford.stored import FormatError
from rachford.tables import Study, Sweep

__all__ = [
    "Answer",
    "Certificate",
    "Constraint",
    "ConstraintReport",
    "FormatError",
    "Infeasibility",
    "InputError",
    "Norm",
    "Problem",
    "Result",
    "Run",
    "Samples",
    "Solver",
    "Study",
    "Sweep",
    "Threshold",
    "Waypoint",
    "load",
    "load_run",
    "load_study",
    "load_sweep",
    "solve",
    "solve_many",
    "study",
    "threshold",
    "verify",
]
