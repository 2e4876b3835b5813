"""Races the peers that collocate to an error in J, each on the cheapest mesh that reaches it."""

import itertools
import math
from collections.abc import Iterator
from dataclasses import asdict, replace
from functools import partial
from pathlib import Path

import numpy as np

from .collocation import Collocation
from .continuous import Continuous
from .peers import ENTRANTS, with_clarabel, with_piqp, with_qoco
from .program import Array
from .programs import Record
from .race import PATIENCE, Lap, fastest, timed

DEGREES = (5, 8, 3)
MOST_ROUNDS = 12
# For all solves of one refinement, or for one on a uniform mesh.
MESH_LIMIT = 2.0


class MeshRace:
    def __init__(self, problem: Path, optimum: float, error: float) -> None:
        self.name, self.optimum, self.error = problem.stem, optimum, error
        self.problem = Continuous(problem)
        # The peer that searches the meshes, at its tolerance; and those that follow it.
        self._scout = "PIQP", partial(with_piqp, tolerance=1e-11)
        self._entrants = [(peer, run) for peer, form, run in ENTRANTS if form == "stagewise"]
        self._has_norms = bool(self.problem.norms or self.problem.point_norms)
        if self._has_norms:
            self._scout = "Clarabel", partial(with_clarabel, tolerance=error / 100)
            self._entrants = [("Clarabel", with_clarabel), ("QOCO", with_qoco)]
        self.laps: list[Lap] = []
        self.winner: Lap | None = None
        self._meshes: list[Collocation] = []  # The winner's.

    def _limit(self) -> float:
        return min(MESH_LIMIT, self.winner.seconds) if self.winner else MESH_LIMIT

    def _note(self, lap: Lap, meshes: list[Collocation]) -> bool:
        """Whether it reached the error."""
        lap = replace(lap, error=abs(lap.objective / self.optimum - 1))
        self.laps.append(lap)
        if lap.error <= self.error and (not self.winner or lap.seconds < self.winner.seconds):
            self.winner, self._meshes = lap, meshes
        return lap.error <= self.error

    def _uniform(self, count: int) -> Array:
        breaks = self.problem.breaks
        parts = [
            np.linspace(begin, end, 1 + math.ceil(count * (end - begin) / breaks[-1]))
            for begin, end in itertools.pairwise(breaks)
        ]
        return np.unique(np.concatenate(parts))

    def _solves(self, degree: int, knots: Array) -> Iterator[tuple[Collocation, float, Array]]:
        """On `knots`, and then on each refinement of them."""
        while True:
            mesh = Collocation(self.problem, knots, degree)
            seconds, z = min(timed(self._scout[1](mesh.program), 0.01), key=lambda run: run[0])
            yield mesh, seconds, z
            knots = mesh.refined(z)
            if len(knots) == len(mesh.knots):
                return

    def _refine(self, degree: int, count: int) -> tuple[float, bool]:
        """Returns the time on the first, uniform mesh, and whether that one sufficed."""
        meshes, times = [], []
        for mesh, seconds, z in itertools.islice(
            self._solves(degree, self._uniform(count)), MOST_ROUNDS
        ):
            meshes.append(mesh)
            times.append(seconds)
            kind = f"Radau {degree}, {'refined' if len(meshes) > 1 else 'uniform'}"
            lap = Lap(
                self._scout[0], kind, len(mesh.times), sum(times), mesh.program.objective(z), 0
            )
            if self._note(replace(lap, violation=mesh.violation(z)), meshes.copy()):
                return times[0], len(meshes) == 1
            if sum(times) + 1.5 * seconds > self._limit():
                break
        return times[0], False

    def _other_solvers(self) -> None:
        """Each solves the winner's programs, at the loosest tolerance that reaches the error."""
        found, meshes = self.winner, self._meshes
        if found is None:
            return
        for peer, prepare in self._entrants:
            for tolerance in (10 * self.error, self.error, self.error / 100):
                limit = PATIENCE * self._limit()
                runs = [fastest(prepare, meshes[-1].program, tolerance, limit)]
                if runs[0] and abs(runs[0][1] / self.optimum - 1) <= self.error:
                    runs += [
                        fastest(prepare, mesh.program, tolerance, limit) for mesh in meshes[:-1]
                    ]
                done = [run for run in runs if run]
                if len(done) < len(runs):
                    break
                lap = replace(
                    found, peer=peer, seconds=sum(run[0] for run in done), objective=done[0][1]
                )
                if self._note(lap, meshes):
                    break

    def run(self) -> Record:
        open_degrees = list(DEGREES)
        for count in (round(2 * 1.8**k) for k in range(16)):
            for degree in open_degrees.copy():
                seconds, sufficed = self._refine(degree, count)
                if sufficed or 1.8 * seconds > self._limit():
                    open_degrees.remove(degree)
        self._other_solvers()
        print(f"  {self.name}: {self.winner}", flush=True)
        return {
            "laps": [asdict(lap) for lap in self.laps],
            "winner": asdict(self.winner) if self.winner else None,
        }
