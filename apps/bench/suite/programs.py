"""Runs Rachford's own programs."""

import json
import os
import re
import subprocess
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parents[3]
BUILD = Path(os.environ.get("RACHFORD_BUILD", ROOT / "build"))
SCRATCH = BUILD / "bench"

Record = dict[str, Any]


def example(name: str) -> Path:
    return ROOT / "configs" / f"{name}.toml"


def references() -> dict[str, float]:
    entries = json.loads((ROOT / "configs" / "reference.json").read_text())
    return {name: entry["objective"] for name, entry in entries.items()}


def measure(
    command: str,
    problem: Path,
    argument: object,
    *settings: str,
    ranks: int = 1,
    build: Path = BUILD,
) -> Record:
    launcher = ["mpirun", "-n", str(ranks)] if ranks > 1 else []
    words = [*launcher, build / "bin" / "rachford-bench", command, problem, argument, *settings]
    done = subprocess.run(list(map(str, words)), check=True, stdout=subprocess.PIPE, text=True)
    record: Record = json.loads(done.stdout)
    return record


def solve(problem: Path, *settings: str, ranks: int = 1, budget: float = 0.5) -> Record:
    """The fastest of the runs that fit in `budget` seconds, or of one."""
    return measure("solve", problem, budget, *settings, ranks=ranks)


def solve_exactly(problem: Path, ranks: int = 1, budget: float = 0.5) -> Record:
    """Rachford at its best: Newton's method, keeping 101 samples of the continuous answer."""
    record = solve(
        problem, "solver.method=newton", "output.samples=101", ranks=ranks, budget=budget
    )
    if record["status"] != "optimal":
        raise RuntimeError(f"{problem} is {record['status']}")
    return record


def processor() -> str:
    models = re.findall(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    return f"{len(models)} cores of {models[0] if models else 'an unnamed processor'}"
