"""The measurements of Rachford against the machine, or against itself."""

import statistics
import subprocess
import time
from pathlib import Path
from typing import Any

from . import models
from .programs import BUILD, ROOT, SCRATCH, Record, example, measure, solve, solve_exactly


def sweep() -> Record:
    """One iteration at N = 1e8 against VecScale."""
    names = ("double_integrator", "machine_tool", "time_varying", "oscillator", "rendezvous")
    problems = {name: example(name) for name in names}
    problems["chain of 25"] = models.chain(25, every=25, tf=100)
    return {
        name: {
            "best": measure("sweep", problem, "best", "solver.grid=1e8"),
            "avx2": measure("sweep", problem, "avx2", "solver.grid=1e8"),
            "two ranks": measure("sweep", problem, "best", "solver.grid=1e8", ranks=2),
        }
        for name, problem in problems.items()
    }


def fine_grids() -> Record:
    """Whole unpolished solves of the manipulator on two ranks."""
    settings = (example("machine_tool"), "solver.polish=false")
    return {
        str(10**k): solve(*settings, f"solver.grid=1e{k}", ranks=2, budget=0) for k in range(6, 10)
    }


def growth() -> Record:
    """How the cost grows with the number of states, with stiffness, and with ranks."""
    swaying = models.chain(30, sway=True)
    stiffer = SCRATCH / "stiffer_actuator.toml"
    stiffer.write_text(example("stiff_actuator").read_text().replace("2000", "2000000"))
    stiff = (example("stiff_actuator"), stiffer)
    return {
        "chain": {
            str(2 * k): solve_exactly(models.chain(k, bound=1), budget=2) for k in (25, 50, 100)
        },
        "network": {str(n): solve_exactly(models.network(n), budget=2) for n in (100, 200, 400)},
        "ranks": [solve_exactly(swaying, ranks=ranks, budget=3) for ranks in (1, 2)],
        "stiff default": [solve(problem) for problem in stiff],
        "stiff newton": [solve_exactly(problem) for problem in stiff],
    }


def general_sweep() -> Record:
    """With state constraints: an iteration at N = 1e8, and whole solves on one and two ranks."""
    springs = example("lq/springs")
    unpolished = ("solver.grid=1e6", "solver.polish=false")
    return measure("sweep", springs, "best", "solver.grid=1e8") | {
        "ranks": [solve(springs, *unpolished, ranks=ranks, budget=8) for ranks in (1, 2)]
    }


def certificate(baseline: Path | None) -> Record:
    """The certificate's time on configs/lq, beside that of the `baseline` build if there is one."""
    builds = {"ours": BUILD} | ({"baseline": baseline} if baseline else {})
    exact = ("solver.method=newton", "output.samples=101")
    results: Record = {}
    for problem in sorted((ROOT / "configs/lq").glob("*.toml")):
        turns = [
            {name: measure("solve", problem, 0.3, *exact, build=at) for name, at in builds.items()}
            for _ in range(4)
        ]
        results[problem.stem] = {
            name: min((turn[name] for turn in turns), key=lambda run: run["certify"])
            for name in builds
        }
    return results


def hours() -> Record:
    """A battery on hourly prices, over some hours and over ten times as many."""
    exact = ("solver.method=newton", "output.samples=101")
    return {
        leak: {
            str(count): solve(
                models.hourly_battery(count), *exact, f"hours={count}", f"leak={leak}", budget=0
            )
            for count in counts
        }
        for leak, counts in (("0", (876, 8760)), ("0.002", (876, 8760)))
    }


def startup() -> Record:
    """Whole commands without mpirun, taking turns."""
    rachford = BUILD / "bin" / "rachford"
    problem = example("double_integrator")
    commands: dict[str, list[Any]] = {
        "empty": [BUILD / "bin" / "rachford-empty"],
        "solve": [rachford, "solve", problem, "-o", SCRATCH / "startup.h5"],
        "check": [rachford, "check", problem],
        "--version": [rachford, "--version"],
    }
    times: dict[str, list[float]] = {name: [] for name in commands}
    for _ in range(31):
        for name, command in commands.items():
            start = time.perf_counter()
            subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
            times[name].append(time.perf_counter() - start)
    return {name: statistics.median(seconds) for name, seconds in times.items()}
