"""Races the peers on one problem, each run in a process of its own that can be stopped."""

import multiprocessing
import resource
import time
from collections.abc import Callable, Generator, Iterator
from dataclasses import asdict, dataclass
from multiprocessing.connection import Connection
from pathlib import Path
from typing import TypeVar

from .peers import ENTRANTS, Run
from .program import Program
from .programs import Record
from .transcription import Transcription

Outcome = TypeVar("Outcome")

TIME_LIMIT = 60.0
MEMORY_LIMIT = 12 << 30
# Only the best peer counts, so one that is this many times slower is stopped, or not started.
PATIENCE = 2.0


@dataclass(frozen=True)
class Lap:
    peer: str
    formulation: str
    grid: int
    seconds: float
    objective: float
    error: float
    violation: float | None = None
    """See `Collocation.violation`."""


def timed(work: Callable[[], Outcome], budget: float) -> Iterator[tuple[float, Outcome]]:
    """As many runs as start within `budget` seconds."""
    spent = 0.0
    while spent < budget:
        start = time.perf_counter()
        outcome = work()
        seconds = time.perf_counter() - start
        spent += seconds
        yield seconds, outcome


def _child(runs: Callable[[], Iterator[tuple[float, float]]], pipe: Connection) -> None:
    resource.setrlimit(resource.RLIMIT_AS, (MEMORY_LIMIT, MEMORY_LIMIT))
    prepared = runs()
    pipe.send(None)
    for run in prepared:
        pipe.send(run)


def _in_a_child(
    runs: Callable[[], Iterator[tuple[float, float]]], limit: float
) -> Generator[tuple[float, float], None, None]:
    """Each run's seconds and objective, until one takes over `limit` or dies."""
    context = multiprocessing.get_context("fork")
    ours, theirs = context.Pipe(duplex=False)
    child = context.Process(target=_child, args=(runs, theirs))
    child.start()
    theirs.close()
    try:
        if ours.poll(TIME_LIMIT):
            ours.recv()
            while ours.poll(limit + 0.05):
                yield ours.recv()
    except EOFError:
        pass
    finally:
        child.kill()
        child.join()


def fastest(
    prepare: Callable[[Program, float], Run], program: Program, tolerance: float, limit: float
) -> tuple[float, float] | None:
    """Seconds and objective, or None for a run that was stopped or died."""

    def runs() -> Iterator[tuple[float, float]]:
        run = prepare(program, tolerance)
        return ((seconds, program.objective(z)) for seconds, z in timed(run, 0.05))

    return min(_in_a_child(runs, limit), default=None)


class Race:
    def __init__(self, problem: Path, optimum: float) -> None:
        self.problem = problem
        self.optimum = optimum
        self.laps: list[Lap] = []
        # Each entrant's seconds per interval so far. No solver does better than linear time.
        self._pace = dict.fromkeys(range(len(ENTRANTS)), 0.0)

    def _lap(
        self, entrant: int, programs: Transcription, grid: int, tolerance: float, limit: float
    ) -> Lap | None:
        peer, formulation, prepare = ENTRANTS[entrant]
        if 0.5 * self._pace[entrant] * grid > limit:
            return None
        result = fastest(prepare, getattr(programs, formulation), tolerance, limit)
        self._pace[entrant] = (result[0] if result else limit) / grid
        if result is None:
            return None
        lap = Lap(peer, formulation, grid, *result, abs(result[1] / self.optimum - 1))
        self.laps.append(lap)
        return lap

    def survey(self, grid: int, limit: float) -> float:
        """Runs every peer on a coarse grid, and returns that grid's own error."""
        programs = Transcription(self.problem, grid)
        exact = fastest(ENTRANTS[0][2], programs.condensed, 1e-12, TIME_LIMIT)
        error = abs(exact[1] / self.optimum - 1) if exact else 1.0
        for entrant in range(len(ENTRANTS)):
            self._lap(entrant, programs, grid, min(max(error / 10, 1e-10), 1e-3), limit)
        return error

    def best(self, grid: int, error: float) -> Lap | None:
        """The fastest peer to come within `error` on `grid`, at the loosest tolerance that does."""
        programs = Transcription(self.problem, grid)
        winner: Lap | None = None
        for entrant in sorted(self._pace, key=self._pace.__getitem__):
            for tolerance in (10 * error, error / 10, error / 1000):
                limit = min(TIME_LIMIT, PATIENCE * winner.seconds) if winner else TIME_LIMIT
                lap = self._lap(entrant, programs, grid, tolerance, limit)
                if lap is None or (winner and lap.seconds > winner.seconds):
                    break
                if lap.error <= error:
                    winner = lap
                    break
        return winner

    def reach(
        self, error: float, coarse_grids: list[int], limit: float, to_beat: float = TIME_LIMIT
    ) -> Record:
        """The fastest way to `error`, on the coarsest grid that its second order predicts."""
        errors = [self.survey(grid, limit) for grid in coarse_grids]
        grid = round(coarse_grids[-1] * (errors[-1] / (0.9 * error)) ** 0.5)
        hopeless = 0.5 * min(self._pace.values()) * grid > to_beat
        winner = None if hopeless else self.best(grid, error)
        finished = any(lap.grid == grid for lap in self.laps)
        if winner is None and finished:
            winner = self.best(round(1.2 * grid), error)
        return {
            "grid": grid,
            "winner": asdict(winner) if winner else None,
            "laps": [asdict(lap) for lap in self.laps],
        }
