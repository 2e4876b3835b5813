"""The objective and the iteration count against the value that a sweep varies."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter

from rachford.figures.style import BLUE, GREY, ORANGE, YELLOW, legend_above, literal, panels
from rachford.stored import Array
from rachford.tables import Sweep

_MOST_JOINED_ROWS = 200
_RATIO_FOR_LOGARITHM = 30
_FLAT = 1e-9


def sweep(table: Sweep) -> Figure:
    figure, (top, bottom) = panels(2, literal(table.key))
    numeric = bool(np.isfinite(table.values).all())
    x = table.values if numeric else np.arange(len(table), dtype=np.float64)
    statuses = np.array(table.statuses)
    many = len(table) > _MOST_JOINED_ROWS
    order = np.argsort(x, kind="stable")
    optimal = statuses == "optimal"
    uncertified = np.isin(statuses, ["inaccurate", "iteration_limit"])
    for panel, y in ((top, table.objective), (bottom, table.iterations.astype(np.float64))):
        panel.plot(
            x[order],
            np.where(optimal, y, np.nan)[order],
            color=BLUE,
            marker="o",
            markersize=1.2 if many else 4,
            linestyle="-" if numeric and not many else "",
            rasterized=many,
            label="optimal",
        )
        if uncertified.any():
            panel.plot(x[uncertified], y[uncertified], "s", color=YELLOW, label="not certified")
        if _spans_widely(y[optimal | uncertified]):
            panel.set_yscale("log")
            low, high = panel.get_ylim()
            panel.yaxis.set_major_locator(LogLocator(subs=(1, 3) if high < 1e3 * low else (1,)))
            panel.yaxis.set_major_formatter("{x:g}")
            panel.yaxis.set_minor_formatter(NullFormatter())
    for status, colour, shape in (("infeasible", ORANGE, "x"), ("error", GREY, "+")):
        if (at := x[statuses == status]).size > 0:
            # On the axis itself, since these rows have no objective.
            axis = top.get_xaxis_transform()
            top.plot(at, 0 * at, shape, color=colour, transform=axis, clip_on=False, label=status)
            top.vlines(at, 0, 1, transform=axis, color=colour, linewidth=0.6, alpha=0.3)
    top.set_ylabel("objective $J$")
    if top.get_yscale() == "linear":
        top.ticklabel_format(axis="y", useOffset=False)
    bottom.set_ylabel("DR iterations")
    _show_flat_as_flat(top, table.objective[optimal | uncertified])
    if bottom.get_yscale() == "linear":
        bottom.yaxis.set_major_locator(MaxNLocator(5, integer=True, min_n_ticks=1))
    if not numeric:
        bottom.set_xticks(x, [literal(label) for label in table.labels])
        bottom.set_xlim(-0.5, len(table) - 0.5)
    elif _spans_widely(x) and np.median(x) < 0.25 * x.max():
        bottom.set_xscale("log")
    if not optimal.all():
        legend_above([top])
    return figure


def _spans_widely(values: Array) -> bool:
    return bool(values.size > 0 and 0 < values.min() * _RATIO_FOR_LOGARITHM <= values.max())


def _show_flat_as_flat(panel: Axes, values: Array) -> None:
    """Keeps rounding noise in a constant objective from filling the panel."""
    values = values[np.isfinite(values)]
    if values.size > 0 and np.ptp(values) < _FLAT * abs(values[0]):
        panel.set_ylim(0.99 * values[0], 1.01 * values[0])
