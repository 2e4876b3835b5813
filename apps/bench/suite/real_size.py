"""Models of real size, each against what a user would otherwise do."""

import math
import statistics
from pathlib import Path

from . import generated, yardsticks
from .programs import ROOT, Record, solve

EXACT = ("solver.method=newton", "output.samples=101")


def _case(
    problem: Path,
    yardstick: str,
    measured: tuple[float, float | None],
    *settings: str,
    bounded: bool = True,
) -> Record:
    """Its bounds are four fifths of the largest control without any."""
    seconds, optimum = measured
    # The yardstick is the fastest of several runs, so a solve of a second needs several too.
    free = solve(problem, *settings, budget=3)
    case: Record = {"yardstick": yardstick, "seconds": seconds, "free": free}
    if optimum is not None:
        case["error"] = abs(case["free"]["objective"] / optimum - 1)
    if bounded:
        bound = 0.8 * case["free"]["largest_control"]
        limits = f"bounds.lower={-bound}", f"bounds.upper={bound}"
        case["bound"] = solve(problem, *settings, *limits, budget=0)
    print(f"  {problem.stem}: {case['free']['seconds']:.3g} s", flush=True)
    return case


def _named(data: Path | None) -> dict[str, Path]:
    if data is not None:
        names = [
            "heat_output",
            "iss_outputs",
            "cd_slow",
            "hcp200_all",
            "hcp200_state_cost",
            "snap_1000",
        ]
        return {name: data / f"{name}.toml" for name in names}
    return {
        "rod of 200": generated.rod(200),
        "structure of 270": generated.structure(270, 60, 0.005, 20),
        "fast structure of 120": generated.structure(120, 4e4, 0.02, 1),
        "connectome of 200": generated.connectome(200),
        "connectome with Q = 1": generated.connectome(200, state_cost=True),
        "snap, 1,000": generated.snap(1000),
    }


def _with_defaults(eig: float) -> Record:
    problems = {
        "rod of 400": generated.rod(400),
        "structure of 400": generated.structure(400, 60, 0.005, 20),
        "dense structure of 400": generated.structure(400, 60, 0.005, 20, dense=True),
        "connectome of 400": generated.connectome(400),
    }
    cases = {
        f"{name}, defaults": _case(problem, "`eig`", (eig, yardsticks.gramian(problem)[1]))
        for name, problem in problems.items()
    }
    for name in ("flex_slow", "flex_dr_slow"):
        problem = ROOT / "tests" / "data" / "slow" / f"{name}.toml"
        cases[f"{name}, defaults"] = _case(problem, "`eig`", (eig, None), bounded=False)
    return cases


def models(data: Path | None) -> Record:
    *steered, (network_name, network), (snap_name, snap) = _named(data).items()
    cases = {
        name: _case(path, "Gramian", yardsticks.gramian(path), *EXACT) for name, path in steered
    }
    mean = statistics.geometric_mean(
        case["free"]["seconds"] / case["seconds"] for case in cases.values()
    )
    findings = [f"Against the Gramian, the ratios' geometric mean is {mean:.0f}."]

    transition = yardsticks.nctpy(network)
    for tf in (1, 20):
        measured = transition, yardsticks.with_state_cost(network, tf)
        cases[f"{network_name}, T = {tf}"] = _case(network, "nctpy", measured, *EXACT, f"T={tf}")

    routes = {
        "snap, 100": generated.snap(100),
        snap_name: snap,
        "snap, 10,000": generated.snap(10000),
    }
    cases |= {
        name: _case(path, "spline", yardsticks.spline(path), *EXACT)
        for name, path in routes.items()
    }
    few, many = cases["snap, 100"]["free"], cases["snap, 10,000"]["free"]
    findings.append(
        f"A hundred times the waypoints take {many['seconds'] / few['seconds']:.0f} times the time."
    )

    eig = yardsticks.eig()
    cases |= _with_defaults(eig)
    small, large = (generated.plate(side) for side in (32, 100))
    cases["plate of 1,024"] = _case(small, "`eig`", (eig, None), *EXACT)
    cases["plate of 10,000"] = _case(large, "`eig`", (eig, None), *EXACT)
    first, second = (cases[f"plate of {n}"]["free"]["seconds"] for n in ("1,024", "10,000"))
    pair = solve(large, *EXACT, ranks=2)["seconds"]
    findings.append(
        f"The plate's time grows as n^{math.log(second / first) / math.log(10000 / 1024):.2f}, "
        f"and two ranks solve the larger one {second / pair:.2f} times as fast."
    )
    return {"cases": cases, "findings": findings}
