"""Controls and states against time."""

import textwrap
from collections.abc import Sequence
from functools import partial

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import ListedColormap, LogNorm
from matplotlib.figure import Figure

from rachford.figures.demands import draw_bounds, draw_contacts, draw_reference, draw_targets
from rachford.figures.style import BLUE, ORANGE, YELLOW, legend_above, literal, panels
from rachford.run import Infeasibility, Run, Samples
from rachford.stored import Array

_TIME = "$t$"
_FAILED = "failed attempt"
_DRAWN_ROWS = 10001
_MAP_ROWS = 2001
_MOST_CONTROL_PANELS = 6
_MOST_STATE_PANELS = 12
_MOST_NAMED_TICKS = 24
_MOST_DRAWN_ITERATES = 40


def solution(run: Run, only: Sequence[str] | None) -> Figure:
    """The paper's figure: u, w and phi between the bounds. Many controls become a map of u."""
    if run.infeasibility is not None and run.infeasibility.kind == "unreachable":
        return _unreachable(run.states, run.infeasibility)
    if misplaced := set(only or []) & set(run.states) - set(run.controls):
        raise ValueError(f"{min(misplaced)!r} is a state; add --figure states, or both")
    picked = _pick(run.controls, only, "control")
    if len(picked) > _MOST_CONTROL_PANELS:
        samples = _samples(run, _MAP_ROWS)
        return _map(samples.t, samples.u, run.controls, picked, "control", "$u$")
    samples = _samples(run, _DRAWN_ROWS)
    figure, axes = _named_panels(run.controls, picked, samples.t)
    has_dual = run.infeasibility is None and not run.sampling
    for panel, index in zip(axes, picked, strict=True):
        _draw_control(panel, run, samples, index, with_dual=has_dual)
    legend_above(axes)
    return figure


def states(run: Run, only: Sequence[str] | None) -> Figure:
    """Each state, and each other constrained row, with all that the problem asks of it."""
    names = run.states + [name for name in run.rows if name not in run.states]
    picked = _pick(names, only, "state")
    if len(picked) > _MOST_STATE_PANELS:
        picked = [index for index in picked if index < len(run.states)] or picked[
            :_MOST_STATE_PANELS
        ]
    if len(picked) > _MOST_STATE_PANELS:
        samples = _samples(run, _MAP_ROWS)
        peaks = np.abs(samples.x).max(axis=0)
        scaled = samples.x / np.where(peaks > 0, peaks, 1)
        return _map(samples.t, scaled, run.states, picked, "state", "$x$ over its own peak")
    samples = _samples(run, _DRAWN_ROWS)
    figure, axes = _named_panels(names, picked, samples.t, 1 if len(picked) <= 3 else 2)
    for panel, index in zip(axes, picked, strict=True):
        _draw_state(panel, run, samples, names[index])
    legend_above(axes)
    return figure


def both(run: Run, only: Sequence[str] | None) -> Figure:
    """The controls, and then the states and the other constrained rows."""
    names = list(dict.fromkeys(run.controls + run.states + run.rows))
    picked = _pick(names, only, "control or state")
    if len(picked) > _MOST_STATE_PANELS:
        raise ValueError(f"pick at most {_MOST_STATE_PANELS} controls and states with --only")
    samples = _samples(run, _DRAWN_ROWS)
    figure, axes = _named_panels(names, picked, samples.t, 1 if len(picked) <= 5 else 2)
    for panel, index in zip(axes, picked, strict=True):
        if index < len(run.controls):
            _draw_control(panel, run, samples, index, with_dual=False)
        else:
            _draw_state(panel, run, samples, names[index])
    legend_above(axes)
    return figure


def iterates(run: Run, only: Sequence[str] | None) -> Figure:
    """The kept iterates' controls, coloured by iteration, under the final one."""
    if not run.iterates:
        raise ValueError("the run kept no iterates; solve with --set output.iterates_every=10")
    picked = _pick(run.controls, only, "control")
    if len(picked) > _MOST_CONTROL_PANELS:
        raise ValueError(f"pick at most {_MOST_CONTROL_PANELS} controls with --only")
    samples = _samples(run, _DRAWN_ROWS)
    figure, axes = _named_panels(run.controls, picked, samples.t)
    # Late iterates hardly differ, so the early ones get most of the lines and of the colours.
    places = np.geomspace(1, len(run.iterates), _MOST_DRAWN_ITERATES).round().astype(int)
    shown = [run.iterates[place - 1] for place in np.unique(places)]
    first, last = shown[0].iterations, shown[-1].iterations
    palette = ListedColormap(colormaps["viridis"](np.linspace(0.85, 0, 256)))
    colours = ScalarMappable(LogNorm(first, max(last, first + 1)), palette)
    for panel, index in zip(axes, picked, strict=True):
        for kept in shown:
            colour = colours.to_rgba(np.array([kept.iterations]))[0]
            panel.plot(kept.solution.t, kept.solution.u[:, index], color=colour, linewidth=0.9)
        panel.plot(samples.t, samples.u[:, index], "k--", linewidth=1, label="final $u$")
        draw_bounds(panel, samples.t, samples.lower[:, index], samples.upper[:, index])
    ticks = np.unique(np.geomspace(first, last, 5).round())
    bar = figure.colorbar(colours, ax=axes, label="iteration", aspect=30, ticks=ticks, format="%d")
    bar.minorticks_off()
    legend_above(axes)
    return figure


def _attempt(run: Run) -> str | None:
    if run.infeasibility is None:
        return None
    return "nearest control within the bounds" if run.infeasibility.kind == "bounds" else _FAILED


def _pick(names: list[str], only: Sequence[str] | None, noun: str) -> list[int]:
    for name in only or []:
        if name not in names:
            known = textwrap.shorten(", ".join(names), 120, placeholder=" ...")
            raise ValueError(f"there is no {noun} {name!r}; the run has {known}")
    return [names.index(name) for name in only] if only else list(range(len(names)))


def _samples(run: Run, rows: int) -> Samples:
    # Thinning would take one of the two rows at a step's edge.
    samples = run.solution.thinned(rows * (10 if run.sampling else 1))
    if samples.t.size == 0:
        raise ValueError(f"the run has no samples to draw; its status is {run.status}")
    if run.sampling != "discrete":
        return samples
    steps = {name: np.repeat(getattr(samples, name), 2, axis=0)[:-1] for name in Samples.NAMES}
    return Samples(steps | {"t": np.repeat(samples.t, 2)[1:]})


def _named_panels(
    names: list[str], picked: list[int], t: Array, columns: int = 1
) -> tuple[Figure, list[Axes]]:
    figure, axes = panels(len(picked), _TIME, columns)
    for panel, index in zip(axes, picked, strict=True):
        panel.set_ylabel(literal(textwrap.fill(names[index], 50 if len(picked) == 1 else 18)))
        panel.set_xlim(t[0], t[-1])
    return figure, axes


def _draw_control(panel: Axes, run: Run, samples: Samples, index: int, *, with_dual: bool) -> None:
    u = samples.u[:, index]
    label = _attempt(run) or ("control $u$" if with_dual else None)
    panel.plot(samples.t, u, color=BLUE, label=label, zorder=4)
    if with_dual:
        _draw_dual(panel, samples.t, u, samples.w[:, index], samples.phi[:, index])
    draw_reference(panel, samples.t, samples.u_ref, index)
    draw_bounds(panel, samples.t, samples.lower[:, index], samples.upper[:, index])
    draw_contacts(panel, run, run.controls[index])


def _draw_state(panel: Axes, run: Run, samples: Samples, name: str) -> None:
    """Or another constrained row."""
    row = run.rows.index(name) if name in run.rows else None
    if name in run.states:
        index = run.states.index(name)
        label = _FAILED if run.infeasibility is not None else None
        panel.plot(samples.t, samples.x[:, index], color=BLUE, label=label, zorder=4)
        draw_reference(panel, samples.t, samples.x_ref, index)
        draw_targets(panel, run.targets[run.targets[:, 1] == index])
    else:
        panel.plot(samples.t, samples.y[:, row], color=BLUE, zorder=4)
    if row is not None:
        draw_bounds(panel, samples.t, samples.y_lower[:, row], samples.y_upper[:, row])
    draw_contacts(panel, run, name)


def _draw_dual(panel: Axes, t: Array, u: Array, w: Array, phi: Array) -> None:
    # w has the units of r u. Where r is far from 1, it gets its own scale on the right.
    peak, w_peak = np.abs(phi).max(), np.abs(w).max()
    scale = 1.0
    if peak > 0 and w_peak > 0 and not 0.05 <= w_peak / peak <= 4:
        # With the scale r, w lies on u wherever no bound binds.
        inside = (u > u.min()) & (u < u.max()) & (u != 0)
        scale = float(np.median(w[inside] / u[inside])) if inside.any() else 0.0
        if not 0.05 * scale <= w_peak / peak <= 4 * scale:
            scale = w_peak / peak
        right = panel.secondary_yaxis(
            "right", functions=(partial(np.multiply, scale), partial(np.multiply, 1 / scale))
        )
        right.set_ylabel("$w$", color=ORANGE)
        right.tick_params(colors=ORANGE)
    panel.plot(t, w / scale, color=ORANGE, linestyle="--", label="dual $w$", zorder=5)
    panel.plot(
        t, phi, color=YELLOW, linestyle=":", linewidth=1.9, label=r"fixed point $\varphi$", zorder=3
    )
    # Near infeasibility phi dwarfs u, which is the one to see.
    reach = 6 * np.abs(u).max()
    if reach > 0:
        low, high = panel.get_ylim()
        panel.set_ylim(max(low, -reach), min(high, reach))


def _map(
    t: Array, values: Array, names: list[str], picked: list[int], noun: str, label: str
) -> Figure:
    figure, (panel,) = panels(1, _TIME)
    shown = values[:, picked].T
    peak = float(np.abs(shown).max()) or 1.0
    edges = np.concatenate([t[:1], (t[:-1] + t[1:]) / 2, t[-1:]])
    rows = np.arange(len(picked) + 1) + 0.5
    panel.grid(False)
    mesh = panel.pcolormesh(
        edges, rows, shown, cmap="RdBu_r", vmin=-peak, vmax=peak, rasterized=True
    )
    panel.invert_yaxis()
    ticks = np.arange(0, len(picked), 1 + (len(picked) - 1) // _MOST_NAMED_TICKS)
    panel.set_yticks(ticks + 1, [literal(names[picked[tick]]) for tick in ticks], fontsize=7.5)
    panel.set_ylabel(noun)
    figure.colorbar(mesh, ax=panel, label=label, aspect=30)
    return figure


def _unreachable(names: list[str], infeasibility: Infeasibility) -> Figure:
    figure, (panel,) = panels(1, "weight in the combination of states that no control moves")
    heaviest = np.argsort(-np.abs(infeasibility.direction), kind="stable")[:_MOST_NAMED_TICKS]
    shown = np.sort(heaviest)
    panel.barh(range(len(shown)), infeasibility.direction[shown], color=BLUE, height=0.6)
    panel.set_yticks(range(len(shown)), [literal(names[index]) for index in shown])
    panel.axvline(0, color="black", linewidth=0.6)
    panel.invert_yaxis()
    panel.set_title(f"The target lies {infeasibility.miss:.6g} out of reach along it")
    return figure
