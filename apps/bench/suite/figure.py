"""Error against time, for the peers and for Rachford."""

from pathlib import Path

from matplotlib.figure import Figure

from .programs import Record

STYLES = {"zero-order hold": "#E69F00", "Radau": "#0072B2"}
FLOOR = 1e-15


def _family(lap: Record) -> str:
    return "Radau" if lap["formulation"].startswith("Radau") else "zero-order hold"


def _frontier(laps: list[Record]) -> list[tuple[float, float]]:
    """The runs that no faster one beats."""
    points: list[tuple[float, float]] = []
    for seconds, error in sorted((lap["seconds"], lap["error"]) for lap in laps):
        if error < (points[-1][1] / 1.5 if points else 1):
            points.append((seconds, max(error, FLOOR)))
    return points


def draw(results: Record, path: Path) -> None:
    figure = Figure(figsize=(10, 7), layout="constrained")
    panels = figure.subplots(3, 4, sharex=True, sharey=True)
    for axes, (name, record) in zip(panels.flat, results.items(), strict=False):
        for peer, colour in STYLES.items():
            points = _frontier([lap for lap in record["laps"] if _family(lap) == peer])
            axes.loglog(
                [p[0] for p in points], [p[1] for p in points], "o-", ms=3, color=colour, label=peer
            )
        for key, marker, label in (
            ("newton", "k*", "Rachford, newton"),
            ("default", "kD", "Rachford, defaults"),
        ):
            run = record[key]
            axes.loglog(
                run["seconds"],
                max(run["error"], FLOOR),
                marker,
                ms=9 if key == "newton" else 4,
                label=label,
            )
        axes.axhline(1e-9, color="0.6", lw=0.8, ls=":")
        axes.set_title(name, fontsize=10)
    figure.supxlabel("time in seconds", fontsize=11)
    figure.supylabel("relative error of the objective", fontsize=11)
    figure.legend(
        *panels.flat[0].get_legend_handles_labels(),
        loc="outside upper center",
        ncols=6,
        frameon=False,
    )
    figure.savefig(path, dpi=110)
