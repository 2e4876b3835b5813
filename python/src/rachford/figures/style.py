"""The look that all figures share."""

import math
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

import matplotlib
from matplotlib import font_manager
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ft2font import FT2Font

# Okabe and Ito's palette, which stays distinct for colour-blind readers.
BLUE, ORANGE, YELLOW, GREEN = "#0072B2", "#D55E00", "#E69F00", "#009E73"
GREY = "0.45"
WIDTH_INCHES = 6.3

NEW_FIGURE: ContextVar[Callable[..., Figure]] = ContextVar("new_figure", default=Figure)
"""Makes each figure. A bare one needs no backend, and is freed when it is dropped."""

_BASE_FONT = "DejaVu Sans"
_SETTINGS = {
    "font.size": 9,
    "figure.titlesize": 10,
    "axes.titlesize": 9,
    "axes.linewidth": 0.6,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.limits": (-3, 5),
    "axes.formatter.use_mathtext": True,
    "axes.axisbelow": True,
    "axes.grid": True,
    "grid.color": "0.92",
    "grid.linewidth": 0.5,
    "lines.linewidth": 1.4,
    "lines.markersize": 4.5,
    "legend.frameon": False,
    "savefig.dpi": 300,
    "pdf.fonttype": 42,
}


def _fonts_for(characters: str) -> list[str]:
    """The base font, then installed ones for whichever characters it lacks."""

    def lacking(codes: set[int], path: str) -> set[int]:
        font = FT2Font(path)
        return {code for code in codes if font.get_char_index(code) == 0}

    families = [_BASE_FONT]
    wanted = {ord(character) for character in characters if character.isprintable()}
    missing = lacking(wanted, font_manager.findfont(_BASE_FONT))
    for entry in sorted(font_manager.fontManager.ttflist, key=lambda font: font.name):
        if not missing:
            break
        # The Last Resort font has a placeholder for every character.
        if entry.style != "normal" or entry.name.startswith("Last Resort"):
            continue
        try:
            still_missing = lacking(missing, entry.fname)
        except (OSError, RuntimeError):  # matplotlib's list of fonts can be out of date.
            continue
        if still_missing != missing:
            families.append(entry.name)
            missing = still_missing
    if missing:
        lacked = "".join(sorted(map(chr, missing)))
        warnings.warn(
            f"no font that matplotlib knows has {lacked}; install one, such as Noto, and delete "
            f"{matplotlib.get_cachedir()}",
            stacklevel=1,
        )
    return families


@contextmanager
def print_style(characters: str = "") -> Iterator[None]:
    settings: Any = {**_SETTINGS, "font.family": _fonts_for(characters)}
    with matplotlib.rc_context(settings):
        yield


def literal(name: str) -> str:
    """A user's name, with no dollar sign taken for mathematics."""
    return name.replace("$", r"\$")


def panels(count: int, x_label: str, columns: int = 1) -> tuple[Figure, list[Axes]]:
    """Panels that share their horizontal axis, which the lowest of each column labels."""
    rows = math.ceil(count / columns)
    height = 3.7 if rows == 1 else 1.0 + (1.55 if rows <= 3 else 1.25) * rows
    figure = NEW_FIGURE.get()(figsize=(WIDTH_INCHES, height), layout="constrained")
    axes: list[Axes] = []
    for index in range(count):
        panel = figure.add_subplot(rows, columns, index + 1, sharex=axes[0] if axes else None)
        if index + columns >= count:
            panel.set_xlabel(x_label)
        else:
            panel.tick_params(labelbottom=False)
            panel.xaxis.get_offset_text().set_visible(False)
        axes.append(panel)
    figure.align_ylabels()
    return figure, axes


def legend_above(axes: list[Axes]) -> None:
    """One legend for all the panels, in a row above the first, where it hides no data."""
    entries: dict[str, Artist] = {}
    for panel in axes:
        handles, labels = panel.get_legend_handles_labels()
        entries.update(zip(labels, handles, strict=True))
    if not entries:
        return
    # Over one of two columns, a long row would push the panels aside.
    most = 4 if axes[0].get_position().width > 0.5 else 2
    axes[0].legend(
        list(entries.values()),
        list(entries),
        loc="lower right",
        bbox_to_anchor=(1, 1),
        ncols=len(entries) if len(entries) <= most else min(most, 3),
        borderaxespad=0.2,
        columnspacing=1.4,
    )
