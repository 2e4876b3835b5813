"""The `rachford-plot` command."""

import argparse
import sys
import warnings
from collections.abc import Sequence
from importlib import metadata
from pathlib import Path

from rachford import figures, load

SUFFIXES = (".png", ".pdf", ".svg")


def _version() -> str:
    try:
        return metadata.version("rachford")
    except metadata.PackageNotFoundError:
        return "(not installed)"


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="rachford-plot", description="Draw a Rachford run, study or sweep."
    )
    parser.add_argument("file", type=Path, metavar="FILE.h5")
    parser.add_argument(
        "-o",
        "--output",
        type=Path,
        metavar="FIG",
        help="a .png, .pdf or .svg file; by default FILE's stem with .png",
    )
    parser.add_argument(
        "--figure", choices=figures.RUN_FIGURES, help="which figure of a run; by default solution"
    )
    parser.add_argument(
        "--only",
        action="append",
        metavar="NAME",
        help="draw just this control or state; repeatable",
    )
    parser.add_argument("--title", help="in place of the problem's name; may be empty")
    parser.add_argument("--version", action="version", version=f"%(prog)s {_version()}")
    return parser


def main(arguments: Sequence[str] | None = None) -> int:
    parser = _parser()
    given = parser.parse_args(arguments)
    output = given.output or Path(given.file.stem + ".png")
    if output.suffix.lower() not in SUFFIXES:
        parser.error(f"{output}: the name must end in one of {', '.join(SUFFIXES)}")
    try:
        with load(given.file) as stored, warnings.catch_warnings(record=True) as noted:
            if output.exists() and output.samefile(given.file):
                raise ValueError(f"{output}: is the input; choose another output with -o")
            warnings.filterwarnings("ignore", "Glyph .* missing")  # plot() names them all at once.
            figure = figures.plot(stored, given.figure, only=given.only, title=given.title)
            figures.save(figure, output)
    except (ValueError, OSError) as error:
        print(f"rachford-plot: {error}", file=sys.stderr)
        return 2
    except (KeyError, RuntimeError) as error:  # As h5py reports damage that it meets late.
        print(f"rachford-plot: {given.file}: is corrupted ({error})", file=sys.stderr)
        return 2
    for warning in noted:
        print(f"rachford-plot: {warning.message}", file=sys.stderr)
    return 0
