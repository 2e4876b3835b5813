"""Turns each benchmark's results into its Markdown."""

import math
import statistics
from collections.abc import Iterable

from .mesh_race import MESH_LIMIT
from .programs import Record
from .race import TIME_LIMIT


def _table(header: str, rows: Iterable[Iterable[object]]) -> str:
    rule = " | ".join("---" for _ in header.split("|"))
    lines = [header, rule, *(" | ".join(map(str, row)) for row in rows)]
    return "\n".join(f"| {line} |" for line in lines)


def _time(seconds: float) -> str:
    return f"{seconds:.3g} s" if seconds >= 0.9995 else f"{1e3 * seconds:.3g} ms"


def _ratio(value: float) -> str:
    return f"{value:.0f}" if value >= 9.5 else f"{value:.2g}"


def _peer(winner: Record | None) -> list[str]:
    if winner is None:
        return ["none", f"over {TIME_LIMIT:.0f} s"]
    return [f"{winner['peer']}, {winner['formulation']}", _time(winner["seconds"])]


def _lead(winner: Record | None, ours: Record) -> float:
    return float((winner["seconds"] if winner else TIME_LIMIT) / ours["seconds"])


def _versus(record: Record) -> list[object]:
    winner = record["winner"]
    cells: list[object] = [f"{(winner or record)['grid']:,}", *_peer(winner)]
    for ours in (record["newton"], record["default"]):
        cells += [_time(ours["seconds"]), f"{'' if winner else 'over '}{_lead(winner, ours):.0f}"]
    return cells


_VERSUS = "Peer's N | Best peer | Its time | `newton` | Ratio | Defaults | Ratio"


def _mesh_lead(record: Record, key: str) -> float:
    winner = record["winner"]
    return float((winner["seconds"] if winner else MESH_LIMIT) / record[key]["seconds"])


def _mesh_row(record: Record) -> list[object]:
    winner = record["winner"]
    cells: list[object] = ["none", "", f"over {MESH_LIMIT:.0f} s"]
    if winner:
        peer, seconds = _peer(winner)
        cells = [peer, f"{winner['grid']:,}", seconds]
    for key in ("newton", "default"):
        cells += [_time(record[key]["seconds"]), _ratio(_mesh_lead(record, key))]
    return cells


def _violations(results: Record) -> str:
    found = {
        name: record["winner"]["violation"]
        for name, record in results.items()
        if record["winner"] and record["winner"]["violation"] is not None
    }
    if not found:
        return ""
    listing = ", ".join(f"{name} {violation:.0e}" for name, violation in found.items())
    return (
        f"\n\nOn {sum(violation > 1e-4 for violation in found.values())} of the {len(found)} "
        "problems with state constraints that a peer solved, the best one violates such a row\n"
        f"between its nodes by over 1e-4 of the row's size: {listing}."
    )


def accuracy(results: Record) -> str:
    rows = [[name, *_mesh_row(record)] for name, record in results.items()]
    newton, default = (
        _ratio(statistics.geometric_mean(_mesh_lead(record, key) for record in results.values()))
        for key in ("newton", "default")
    )
    rows.append(["**Geometric mean**", *[""] * 4, f"**{newton}**", "", f"**{default}**"])
    worst = max(
        record[key]["error"] for record in results.values() for key in ("newton", "default")
    )
    header = "Problem | Best peer | Its nodes | Its time | `newton` | Ratio | Defaults | Ratio"
    error = f"\n\nRachford's largest error here is {worst:.0e}."
    return _table(header, rows) + error + _violations(results)


def same_grid(results: Record) -> str:
    rows = []
    for key, record in results.items():
        name, grid = key.split()
        ours, winner = record["ours"], record["winner"]
        rows.append(
            [
                name,
                f"{int(grid):,}",
                f"{ours['error']:.0e}",
                _time(ours["seconds"]),
                *_peer(winner),
                f"{_lead(winner, ours):.1f}",
            ]
        )
    return _table("Problem | N | DR's error | DR's time | Best peer | Its time | Ratio", rows)


def large(results: Record) -> str:
    rows = [
        [
            name,
            record["newton"]["switches"],
            *_versus(record),
            " / ".join(f"{record[key]['bytes'] / 1e6:.0f}" for key in ("newton", "default")),
        ]
        for name, record in results.items()
    ]
    return _table(f"System | Switches | {_VERSUS} | Peak MB", rows)


def sweep(results: Record) -> str:
    rows = []
    for name, record in results.items():
        best, pair = record["best"], record["two ranks"]
        rows.append(
            [
                name,
                best["states"],
                best["controls"],
                _time(best["scale"]),
                _time(best["sweep"]),
                f"{best['ratio']:.2f}",
                f"{record['avx2']['ratio']:.2f}",
                f"{best['sweep'] / pair['sweep']:.2f}",
                f"{best['ratio'] / pair['ratio']:.0%}",
            ]
        )
    simd = next(iter(results.values()))["best"]["simd"]
    return _table(
        f"Problem | n | m | `VecScale` | Iteration | Ratio, {simd} | Ratio, AVX2 | "
        "Gain on 2 ranks | Of `VecScale`'s gain",
        rows,
    )


def fine_grids(results: Record) -> str:
    rows = [
        [
            f"{int(grid):,}",
            run["iterations"],
            _time(run["seconds"]),
            f"{1e9 * run['iterate'] / run['iterations'] / int(grid):.2f}",
            f"{run['bytes'] / 1e6:.0f}",
            f"{(run['bytes'] - 8 * int(grid)) / 2e6:.0f}",
        ]
        for grid, run in results.items()
    ]
    return _table(
        "N | Iterations | Whole solve | ns per node and iteration | "
        "Peak MB, both ranks | MB per rank beyond 8 bytes a node",
        rows,
    )


def growth(results: Record) -> str:
    rows = []
    for name in ("chain", "network"):
        sizes = [int(n) for n in results[name]]
        seconds = [run["seconds"] for run in results[name].values()]
        exponent = math.log(seconds[-1] / seconds[0]) / math.log(sizes[-1] / sizes[0])
        rows.append(
            [
                f"The {name} with n = {', '.join(map(str, sizes))}",
                ", ".join(map(_time, seconds)),
                f"n^{exponent:.1f}",
            ]
        )
    one, two = (run["setup"] for run in results["ranks"])
    rows.append(
        [
            "Set-up of a time-varying chain (n = 60) on 1 and 2 ranks",
            f"{_time(one)}, {_time(two)}",
            f"{one / two:.2f} times faster",
        ]
    )
    for key, label in (("stiff default", "defaults"), ("stiff newton", "`newton`")):
        slow, fast = (run["seconds"] for run in results[key])
        rows.append(
            [
                f"stiff_actuator, and with its actuator 1,000 times faster; {label}",
                f"{_time(slow)}, {_time(fast)}",
                f"{fast / slow:.2f} times the time",
            ]
        )
    return _table("Case | Times | Growth", rows)


def general_sweep(race: Record) -> str:
    one, two = race["ranks"]
    return (
        f"At N = 1e8, an iteration on springs takes {race['ratio']:.2f} times a "
        f"`VecScale` with {race['simd']}.\n"
        f"Its 3e8 values take {race['bytes'] / 1e6:,.0f} MB in all.\n"
        f"At N = 1e6, its {one['iterations']} iterations and the certificate take "
        f"{_time(one['seconds'])} on one rank, and are "
        f"{one['seconds'] / two['seconds']:.2f} times as fast on two."
    )


def models(results: Record) -> str:
    def outcome(run: Record) -> str:
        return f"{run['status']}, {_time(run['seconds'])}, {run['bytes'] / 1e6:,.0f} MB"

    def bounded(run: Record) -> str:
        return f"{outcome(run)}, {run['switches']:,} switch{'' if run['switches'] == 1 else 'es'}"

    rows = [
        [
            name,
            case["yardstick"],
            _time(case["seconds"]),
            outcome(case["free"]),
            _ratio(case["free"]["seconds"] / case["seconds"]),
            f"{case['error']:.0e}" if "error" in case else "",
            bounded(case["bound"]) if "bound" in case else "",
        ]
        for name, case in results["cases"].items()
    ]
    header = "Model | Yardstick | Its time | Rachford | Ratio | J off by | With bounds that bind"
    return _table(header, rows) + "\n\n" + "\n".join(f"- {line}" for line in results["findings"])


def certificate(results: Record) -> str:
    rows: list[list[object]] = []
    gains = []
    for name, runs in results.items():
        ours = runs["ours"]
        rows.append([name, _time(ours["certify"]), f"{ours['certify'] / ours['seconds']:.1%}"])
        if "baseline" in runs:
            gains.append(runs["baseline"]["certify"] / ours["certify"])
            rows[-1] += [_time(runs["baseline"]["certify"]), _ratio(gains[-1])]
    header = "Problem | Certificate | Of the solve"
    if gains:
        header += " | The baseline's | Ratio"
        rows.append(
            ["**Geometric mean**", "", "", "", f"**{statistics.geometric_mean(gains):.1f}**"]
        )
    return _table(header, rows)


def field(results: Record) -> str:
    rows = [
        [
            name,
            peer["peer"],
            f"{peer['steps']:,}",
            f"{peer['error']:.0e}",
            _time(peer["seconds"]),
            _time(ours["seconds"]),
            f"{ours['gap']:.0e}",
            _ratio(ours["seconds"] / peer["seconds"]),
        ]
        for name, record in results.items()
        for ours, peer in [(record["ours"], record["peer"])]
    ]
    header = (
        "Problem | Peer | Its steps | Its error | Its time | `newton` | Its gap | Over the peer"
    )
    return _table(header, rows)


def hours(results: Record) -> str:
    rows = []
    for leak, runs in results.items():
        tenth, year = runs.values()
        rows.append(
            [
                leak,
                ", ".join(f"{int(count):,}" for count in runs),
                f"{tenth['status']}, {year['status']}",
                f"{_time(tenth['seconds'])}, {_time(year['seconds'])}",
                f"{year['seconds'] / tenth['seconds'] / 10:.2f}",
                f"{tenth['bytes'] / 1e6:,.0f}, {year['bytes'] / 1e6:,.0f}",
                f"{year['bytes'] / tenth['bytes'] / 10:.2f}",
            ]
        )
    return _table(
        "Leak per hour | Hours | Status | Times | Growth per hour | Peak MB | Growth per hour",
        rows,
    )


def startup(results: Record) -> str:
    rows = [
        [f"`{name}`", _time(seconds), f"{seconds / results['empty']:.2f}"]
        for name, seconds in results.items()
    ]
    return _table("Command | Median time | Over the empty program", rows)


def python(results: Record) -> str:
    peer = results["many"]["nctpy"]["seconds"]
    rows = [
        [
            name,
            _time(run["seconds"] / results["cases"]),
            f"{run['seconds'] / peer:.2f}",
            f"{run['certified']:,}",
            f"{run['bytes'] / 1e6:,.0f}",
        ]
        for name, run in results["many"].items()
    ]
    call, native = results["call"], results["native"]
    return _table("Solver | Time per case | Over nctpy's | Certified | Peak MB", rows) + (
        f"\n\nThe energies agree to {results['difference']:.0e}. On the double integrator, "
        f"a call takes {_time(call)}\nfrom Python and {_time(native)} from C++, which is "
        f"{1e3 * (call - native):.2f} ms more."
    )


def _brief(seconds: float) -> str:
    return _time(seconds) if seconds >= 0.9995e-3 else f"{1e6 * seconds:.0f} µs"


def _laps(own: Record | None) -> str:
    if own is None:
        return "can't set it up"
    failed = f", fails {own['failed']:.0%}" if own.get("failed") else ""
    return f"{_brief(own['median'])} / {_brief(own['slowest'])}{failed}"


def loops(results: Record) -> str:
    parts = []
    for kind, records in results.items():
        header = f"{kind.capitalize()} | Re-solve | Cold over it | Python adds | `at`"
        rows, ratios = [], []
        for name, own in records.items():
            added = _brief(max(own["python"], 0))
            rows.append(
                [name, _laps(own), _ratio(own["cold"] / own["median"]), added, _brief(own["at"])]
            )
            if peers := own.get("peers"):
                ratios.append(own["median"] / peers["PIQP"]["median"])
                rows[-1] += [*map(_laps, peers.values()), _ratio(ratios[-1])]
        parts.append(_table(header + (" | PIQP | OSQP | DAQP | Over PIQP" if ratios else ""), rows))
        if ratios:
            mean = statistics.geometric_mean(ratios)
            parts.append(f"In geometric mean, a re-solve takes {_ratio(mean)} times PIQP's time.")
    return "\n\n".join(parts)
