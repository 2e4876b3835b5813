"""Convergence with the iteration, and with the grid."""

import math
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from rachford.figures.style import BLUE, GREEN, GREY, ORANGE, legend_above, panels
from rachford.run import Run
from rachford.stored import Array
from rachford.tables import Study

# The control's and the dual's errors often coincide, so the dual's lets the other show through.
_ERROR_STYLES: dict[str, dict[str, Any]] = {
    "objective": {"color": BLUE, "marker": "o"},
    "control": {"color": ORANGE, "marker": "s", "markersize": 5.5},
    "state": {"color": GREEN, "marker": "^"},
    "dual": {"color": "black", "marker": "D", "markersize": 2.2, "linestyle": ":", "linewidth": 1},
}


def _positive(values: Array) -> Array:
    """With gaps where a logarithmic axis has no place."""
    return np.where(values > 0, values, np.nan)


def history(run: Run) -> Figure:
    """The step norm, and the certificate's figures at the kept iterates."""
    if not (run.step_norm > 0).any():
        raise ValueError("the run took no Douglas-Rachford steps, so it has no history to draw")
    figure, (panel,) = panels(1, "iteration $k$")
    steps = np.arange(1, run.step_norm.size + 1)
    norm = r"step $\Vert u_k - u_{k-1} \Vert_\infty$"
    marker = "." if steps.size <= 40 else ""
    panel.semilogy(steps, _positive(run.step_norm), color=BLUE, marker=marker, label=norm)
    panel.xaxis.set_major_locator(MaxNLocator(integer=True))
    panel.set_xlim(left=0)
    if not run.iterates:
        panel.set_ylabel(norm)
        return figure
    kept = [iterate.iterations for iterate in run.iterates]
    for name, colour, shape in (("boundary_residual", ORANGE, "s"), ("duality_gap", GREEN, "^")):
        values = np.abs([getattr(iterate.certificate, name) for iterate in run.iterates])
        label = name.replace("_", " ")
        panel.plot(kept, _positive(values), shape, color=colour, markersize=3.5, label=label)
    legend_above([panel])
    return figure


def errors(study: Study) -> Figure:
    """Error against N. Hollow marks are errors that don't tell the order."""
    figure, (panel,) = panels(1, "grid intervals $N$")
    panel.set(xscale="log", yscale="log", ylabel="relative error")
    grids = study.grids.astype(np.float64)
    lowest, any_hollow = math.inf, False
    for name, style in _ERROR_STYLES.items():
        error = _positive(study.relative_errors[name])
        fitted = np.array(study.limited_by[name]) == "grid"
        order = study.observed_order[name]
        label = name if math.isnan(order) else f"{name}, order {order:.2f}"
        panel.plot(grids[fitted], error[fitted], label=label, **style)
        hollow = {**style, "linestyle": "", "markerfacecolor": "none"}
        panel.plot(grids[~fitted], error[~fitted], **hollow)
        lowest = min(lowest, (error * grids**2)[fitted].min(initial=math.inf))
        any_hollow = any_hollow or not fitted.all()
    if math.isfinite(lowest) and len(study) > 1:
        bottom, top = panel.get_ylim()
        guide = lowest / 4 / grids**2
        panel.plot(grids, guide, color=GREY, linestyle="--", linewidth=0.8, label="$N^{-2}$")
        panel.set_ylim(bottom, top)
    if any_hollow:
        label = "left out of the orders"
        panel.plot([], [], "o", color=GREY, markerfacecolor="none", label=label)
    legend_above([panel])
    return figure
