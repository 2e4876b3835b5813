"""What a problem asks of a signal, drawn on that signal's panel."""

import math

import numpy as np
from matplotlib.axes import Axes

from rachford.figures.style import GREEN, GREY, ORANGE, YELLOW
from rachford.run import Run
from rachford.stored import Array


def draw_bounds(panel: Axes, t: Array, lower: Array, upper: Array) -> None:
    """Bounds that lie near the curves; far ones would flatten them."""
    low, high = panel.get_ylim()
    span = high - low
    limits = [low, high]
    for bound in (lower, upper):
        near = bound[(bound > low - span / 2) & (bound < high + span / 2)]
        if near.size == 0:
            continue
        limits += [near.min() - 0.04 * span, near.max() + 0.04 * span]
        drawn = np.where(np.isfinite(bound), bound.clip(low - 9 * span, high + 9 * span), np.nan)
        panel.plot(t, drawn, color=GREY, linewidth=0.7, label="bounds", zorder=1.8)
    panel.set_ylim(min(limits), max(limits))


def draw_reference(panel: Axes, t: Array, references: Array, index: int) -> None:
    if references.size > 0 and references[:, index].any():
        panel.plot(t, references[:, index], color=GREEN, linestyle="--", lw=1, label="reference")


def draw_targets(panel: Axes, targets: Array) -> None:
    """A ring for a fixed value, and an arrowhead for each near side of a window."""
    low, high = panel.get_ylim()
    t, _, lower, upper = targets.T
    fixed = lower == upper
    for values, shown, marker, label in (
        (lower, fixed, "o", "target"),
        (lower, ~fixed & (lower > 2 * low - high), "^", "window"),
        (upper, ~fixed & (upper < 2 * high - low), "v", "window"),
    ):
        if shown.any():
            panel.plot(
                t[shown],
                values[shown],
                marker,
                color="black",
                fillstyle="none",
                label=label,
                clip_on=False,
                zorder=5,
            )


def draw_contacts(panel: Axes, run: Run, name: str) -> None:
    """Where a bound is active or, in a proof of infeasibility, in conflict."""
    proof = run.infeasibility
    reports = run.constraints if proof is None else proof.conflict
    colour, label = (YELLOW, "active") if proof is None else (ORANGE, "in conflict")
    for report in reports:
        for begin, end in report.active if report.name == name else ():
            if math.isnan(begin) and math.isnan(end):
                continue
            begin, end = (end if math.isnan(begin) else begin), (begin if math.isnan(end) else end)
            panel.axvspan(begin, end, color=colour, alpha=0.3, lw=1.2, label=label, zorder=1)
