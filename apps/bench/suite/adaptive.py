"""MAPTOR, a package that refines its own pseudospectral mesh, as a peer."""

import time
from collections.abc import Iterator
from typing import Any

import casadi
import maptor
import numpy as np

from .continuous import Continuous
from .program import Array


def _function_of(t: Any, problem: Continuous, series: Array) -> Any:
    """One entry of the data, from its coefficients by cell and degree."""
    ends, value = problem.cell_ends, None
    if not series[:, 1:].any() and (series == series[0]).all():
        return float(series[0, 0])
    for cell in reversed(range(len(series))):
        xi = 2 * (t - ends[cell]) / (ends[cell + 1] - ends[cell]) - 1
        before, basis, piece = 0, 1, 0
        for k, coefficient in enumerate(series[cell]):
            piece += coefficient * basis
            before, basis = basis, ((2 * k + 1) * xi * basis - k * before) / (k + 1)
        value = piece if value is None else casadi.if_else(t <= ends[cell + 1], piece, value)
    return value


def _posed(problem: Continuous) -> Any:
    n, sizes, duration = problem.states, problem.sizes, problem.cell_ends[-1]
    posed = maptor.Problem()
    phase = posed.set_phase(1)
    clock = phase.time(initial=0, final=1)
    t = duration * clock
    states = [phase.state(f"x{i}") for i in range(n)]
    controls = [phase.control(f"u{i}") for i in range(problem.controls)]
    z = [variable * size for variable, size in zip(states + controls, sizes, strict=True)]

    def entry(name: str, *place: int) -> Any:
        return _function_of(t, problem, problem.series[name].T[place[::-1]].T)

    def dot(name: str, place: tuple[int, ...], values: list[Any]) -> Any:
        return sum(entry(name, *place, j) * value for j, value in enumerate(values))

    phase.dynamics(
        {x: dot("plant", (i,), [*z, 1]) * duration / sizes[i] for i, x in enumerate(states)}
    )
    for row in range(problem.series["lower"].shape[2]):
        size = abs(problem.series["weights"][0, 0, row]) @ sizes
        for name, sign in (("lower", -1), ("upper", 1)):
            if abs(problem.series[name][:, 0, row]).max() < 1e19:
                phase.path_constraints(
                    sign * (dot("weights", (row,), z) - entry(name, row)) / size <= 0
                )
    ends = [
        casadi.vertcat(*(getattr(x, end) for x in states)) * sizes[:n]
        for end in ("initial", "final")
    ]
    for lower, upper, terms in problem.points:
        size = sum(abs(weights) @ sizes[:n] for _, weights in terms)
        value = sum(casadi.dot(casadi.DM(w), ends[int(at > 0)]) for at, w in terms) / size
        limits = [value == lower / size] if lower == upper else []
        limits += [value >= lower / size] if -np.inf < lower < upper else []
        limits += [value <= upper / size] if lower < upper < np.inf else []
        phase.event_constraints(*limits)
    apart = [value - entry("reference", j) for j, value in enumerate(z)]
    rate = (
        dot("price", (), z)
        + sum(value * dot("h", (i,), apart) for i, value in enumerate(apart)) / 2
    )
    for i in np.flatnonzero(problem.series["fuel"].any(axis=(0, 1))).tolist():
        burnt = phase.control(f"burnt{i}")
        phase.path_constraints(burnt >= controls[i], burnt >= -controls[i])
        rate += entry("fuel", i) * sizes[n + i] * burnt
    end, unit = problem.terminal, abs(problem.objective)
    terminal = casadi.bilin(casadi.DM(end["h"]), *[ends[1] - end["reference"]] * 2) / 2
    terminal += casadi.dot(casadi.DM(end["price"]), ends[1])
    posed.minimize(phase.add_integral(rate * duration / unit) + terminal / unit)
    phase.mesh([6] * 4, np.linspace(-1, 1, 5))
    phase.guess(initial_time=0, terminal_time=1)
    return posed


def can_pose(problem: Continuous) -> bool:
    """Breaks and waypoints would each need a phase."""
    return len(problem.breaks) == 2


def attempts(problem: Continuous) -> Iterator[tuple[float, float]]:
    """Seconds and objective, at ever tighter tolerances."""
    options = {"ipopt.print_level": 0, "ipopt.sb": "yes", "print_time": 0, "ipopt.tol": 1e-11}
    options["ipopt.bound_relax_factor"] = 0
    for tolerance in (1e-6, 1e-8, 1e-10):
        posed = _posed(problem)
        start = time.perf_counter()
        solution = maptor.solve_adaptive(
            posed, tolerance, 30, nlp_options=options, show_summary=False
        )
        yield time.perf_counter() - start, solution.status["objective"] * abs(problem.objective)
