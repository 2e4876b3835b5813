"""Figures fit to print, as matplotlib objects that can be adjusted before they are saved."""

import os
import textwrap
from collections.abc import Sequence

from matplotlib.figure import Figure

from rachford.figures import convergence, signals, sweeps
from rachford.figures.style import NEW_FIGURE, literal, print_style
from rachford.run import Run
from rachford.stored import UNNAMED
from rachford.tables import Study, Sweep

__all__ = ["RUN_FIGURES", "plot", "save"]

RUN_FIGURES = ("solution", "states", "both", "history", "iterates")

_TITLE_COLUMNS = 78


def plot(
    stored: Run | Study | Sweep,
    figure: str | None = None,
    *,
    only: Sequence[str] | None = None,
    title: str | None = None,
) -> Figure:
    """Draw a study, a sweep, or one of a run's `RUN_FIGURES`.

    `only` picks controls or states by name. The default title is the problem's name, if it has
    one, with the status unless that is optimal or completed.
    """
    if title is None:
        title = _title(stored)
    labels = [stored.key, *stored.labels] if isinstance(stored, Sweep) else []
    labels += stored.rows if isinstance(stored, Run) else []
    with print_style("".join([title, *stored.states, *stored.controls, *labels])):
        drawn = _draw(stored, figure, only)
        if title:
            drawn.suptitle(literal(textwrap.fill(title, _TITLE_COLUMNS)))
    return drawn


def plot_on_screen(
    stored: Run | Study | Sweep, figure: str | None, only: Sequence[str] | None, title: str | None
) -> Figure:
    """As `plot`, in a figure that a notebook or `pyplot.show()` shows."""
    from matplotlib import pyplot  # It picks a backend.

    earlier = NEW_FIGURE.set(pyplot.figure)
    try:
        return plot(stored, figure, only=only, title=title)
    finally:
        NEW_FIGURE.reset(earlier)


def save(figure: Figure, path: str | os.PathLike[str]) -> None:
    """Save at 300 dots per inch, with the TrueType fonts that publishers ask for in a PDF."""
    with print_style():
        figure.savefig(os.fspath(path))


def _title(stored: Run | Study | Sweep) -> str:
    name = "" if stored.name == UNNAMED else stored.name
    if stored.status in ("optimal", "completed"):
        return name
    status = stored.status.replace("_", " ")
    return f"{name} ({status})" if name else status


def _draw(stored: Run | Study | Sweep, figure: str | None, only: Sequence[str] | None) -> Figure:
    if not isinstance(stored, Run):
        if figure is not None or only:
            raise ValueError("a study or a sweep has one figure, with nothing to pick")
        if len(stored) == 0:
            raise ValueError("the file has no finished rows to draw")
        return convergence.errors(stored) if isinstance(stored, Study) else sweeps.sweep(stored)
    if figure in (None, "solution"):
        return signals.solution(stored, only)
    if figure == "states":
        return signals.states(stored, only)
    if figure == "both":
        return signals.both(stored, only)
    if figure == "iterates":
        return signals.iterates(stored, only)
    if figure == "history":
        return convergence.history(stored)
    raise ValueError(f"there is no figure {figure!r}; choose from {', '.join(RUN_FIGURES)}")
