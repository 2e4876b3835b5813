"""Runs the named benchmarks, or all, and rewrites their parts of docs/performance.md."""

import argparse
import json
from collections.abc import Callable
from importlib.metadata import version
from pathlib import Path

from . import against_peers, alone, field, figure, from_python, loops, real_size, report
from .programs import ROOT, SCRATCH, Record, processor

BENCHMARKS: dict[str, tuple[Callable[..., Record], Callable[[Record], str]]] = {
    "accuracy": (against_peers.accuracy, report.accuracy),
    "same_grid": (against_peers.same_grid, report.same_grid),
    "large": (against_peers.large, report.large),
    "sweep": (alone.sweep, report.sweep),
    "fine_grids": (alone.fine_grids, report.fine_grids),
    "growth": (alone.growth, report.growth),
    "general": (against_peers.general_accuracy, report.accuracy),
    "norms": (against_peers.norms, report.accuracy),
    "general_sweep": (alone.general_sweep, report.general_sweep),
    "certificate": (alone.certificate, report.certificate),
    "models": (real_size.models, report.models),
    "field": (field.field, report.field),
    "loops": (loops.loops, report.loops),
    "hours": (alone.hours, report.hours),
    "python": (from_python.python, report.python),
    "startup": (alone.startup, report.startup),
}


def describe_machine() -> str:
    names = ("PIQP", "OSQP", "DAQP", "Clarabel", "QOCO", "highspy", "CasADi", "nctpy")
    peers = ", ".join(f"{name} {version(name)}" for name in names)
    return f"Measured on {processor()}, against {peers}."


def publish(name: str, markdown: str) -> None:
    page = ROOT / "docs" / "performance.md"
    before, opening, rest = page.read_text().partition(f"<!-- {name} -->\n")
    _, closing, after = rest.partition("<!-- end -->")
    if not closing:
        raise RuntimeError(f"{page} has no place for {name}")
    page.write_text(f"{before}{opening}{markdown}\n{closing}{after}")


def main() -> None:
    parser = argparse.ArgumentParser(prog="./run bench", description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=", ".join(BENCHMARKS))
    parser.add_argument("--data", type=Path, metavar="DIR", help="third-party models, for `models`")
    parser.add_argument(
        "--baseline", type=Path, metavar="DIR", help="another commit's build, for `certificate`"
    )
    parser.add_argument("--cases", type=Path, metavar="DIR", help="your problems, for `field`")
    arguments = parser.parse_args()
    extras = {
        "models": [arguments.data],
        "certificate": [arguments.baseline],
        "field": [arguments.cases],
    }
    names = arguments.names or list(BENCHMARKS)
    if unknown := set(names) - set(BENCHMARKS):
        parser.error(f"no benchmark {', '.join(unknown)}; choose from {', '.join(BENCHMARKS)}")
    SCRATCH.mkdir(exist_ok=True)
    whole = set(names) == set(BENCHMARKS)
    if whole:
        publish("machine", describe_machine())
    for name in names:
        run, render = BENCHMARKS[name]
        results = run(*extras.get(name, []))
        (SCRATCH / f"{name}.json").write_text(json.dumps(results, indent=1))
        markdown = render(results) + ("" if whole else f"\n\nMeasured on {processor()}.")
        print(f"\n{markdown}\n", flush=True)
        publish(name, markdown)
        if name == "accuracy":
            figure.draw(results, ROOT / "docs" / "figures" / "error_against_time.png")


if __name__ == "__main__":
    main()
