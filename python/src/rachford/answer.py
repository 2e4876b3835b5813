"""What a solve returns."""

import html
import os
from collections import deque
from typing import TYPE_CHECKING, Any

import numpy as np

from rachford.errors import InputError
from rachford.memory import Group
from rachford.native import core
from rachford.problem import Problem, override
from rachford.run import Run, Samples
from rachford.stored import Array

if TYPE_CHECKING:
    from rachford._core import Model, Outcome

# The samples of a batch's cases are kept for the latest few only, so that a loop stays small.
_latest_samples: deque[tuple["Outcome", Samples]] = deque(maxlen=4)


def labelled(contents: Group, model: "Model") -> Group:
    """`contents` with what a file has beside a result."""
    contents["problem"] = core.labels(model)
    contents["problem"]["text"] = [model.text]
    contents.attrs |= {"name": model.name, "command_line": "Python"}
    return contents


class Answer(Run):
    """A result that reads and plots like a loaded `Run`. Its arrays are read-only."""

    def __init__(
        self, outcome: "Outcome", problem: Problem, changes: dict[str, dict[str, Any]]
    ) -> None:
        """`changes` are the sections' keys that the solve set beside the problem's."""
        self._outcome, self._problem, self._changes = outcome, problem, changes
        self.status = outcome.status
        self.objective = outcome.objective

    def __getattr__(self, name: str) -> Any:
        """Unpacks the rest on first use, which keeps a solve of microseconds quick."""
        if name == "solution" and not self._outcome.is_sampled:
            return self._samples()
        if name.startswith("__") or "file" in self.__dict__ or "status" not in self.__dict__:
            raise AttributeError(f"'Answer' object has no attribute {name!r}")
        contents = self._outcome.contents()
        contents["iterates"] = Group()
        Run.__init__(self, labelled(contents, self._problem._fitted()))
        if not self._outcome.is_sampled:
            del self.solution
        return getattr(self, name)

    def __dir__(self) -> list[str]:
        return sorted({"solution", *(super().__dir__() if self.name else ())})

    def __reduce__(self) -> tuple[Any, ...]:
        return Answer, (self._outcome, self._problem, self._changes)

    def _model(self) -> "Model":
        """The problem as it was solved, with its case and its options."""
        keys = [
            (f"{name}.{key}", value)
            for name, section in self._changes.items()
            for key, value in section.items()
        ]
        return self._problem._fitted().changed([override(key, value) for key, value in keys])

    def _own_model(self) -> "Model":
        """As much of that as sampling needs."""
        return self._problem._fitted() if self._outcome.is_sampled else self._model()

    def _samples(self) -> Samples:
        for outcome, samples in list(_latest_samples):
            if outcome is self._outcome:
                return samples
        samples = Samples(self._outcome.on_grid(self._own_model()))
        _latest_samples.append((self._outcome, samples))
        return samples

    @property
    def problem(self) -> str:
        """The problem and the options as TOML, in which large arrays are named files."""
        return self._model().text

    @property
    def targets(self) -> Any:
        return core.labels(self._own_model())["targets"].reshape(-1, 4)

    @property
    def conditions(self) -> list[str]:
        return list(core.labels(self._own_model())["conditions"])

    @conditions.setter
    def conditions(self, _: list[str]) -> None:
        """A case of a batch has its own, which are found when they are asked for."""

    def _evaluate(self, times: Array) -> dict[str, Any]:
        return self._outcome.at(self._own_model(), times)

    def save(self, path: str | os.PathLike[str], *, force: bool = False) -> None:
        """Write a run file. Without `force` it replaces nothing but a finished run."""
        try:
            self._outcome.save(self._model(), os.fspath(path), force)
        except InputError as error:
            text = str(error).replace("output with -o", "path").replace("--force", "force=True")
            raise InputError(text, "path") from None
        except RuntimeError as error:
            raise OSError(str(error)) from None

    def _chosen_start(self) -> list[str]:
        """The states that x0 leaves open, which is easily done by mistake."""
        fixed = {name.removeprefix("x0: ") for name in self.conditions if name.startswith("x0: ")}
        free = [(k, name) for k, name in enumerate(self.states) if name not in fixed]
        return [f"{name} = {self.solution.x[0, k]:.6g}" for k, name in free]

    def _facts(self) -> list[tuple[str, str]]:
        facts = [("objective", f"{self.objective:.12g}")] if np.isfinite(self.objective) else []
        proof = self.infeasibility
        if self.status == "optimal" and (chosen := self._chosen_start()):
            facts.append(("chosen start", _few(chosen)))
        for report in (self.constraints if proof is None else proof.conflict)[:12]:
            spans = [f"{a:.6g}" if a == b else f"{a:.6g} to {b:.6g}" for a, b in report.active]
            if spans:
                facts.append((f"{report.name} ({report.side})", "t = " + _few(spans)))
        for name, times in list(zip(self.controls, self.switching_times, strict=False))[:12]:
            if len(times):
                facts.append((f"{name} switches", "t = " + _few([f"{t:.6g}" for t in times])))
        return facts

    def __str__(self) -> str:
        lines = [f"  {label:<21} {value}" for label, value in self._facts()]
        return "\n".join([f"{self.status}: {self.message}", *lines])

    def __repr__(self) -> str:
        value = f", J = {self.objective:.12g}" if np.isfinite(self.objective) else ""
        return f"<Answer {self.name!r}: {self.status}{value}>"

    def _repr_html_(self) -> str:
        rows = "".join(
            f'<tr><th style="text-align:left">{html.escape(label)}</th>'
            f'<td style="text-align:left">{html.escape(value)}</td></tr>'
            for label, value in [(self.status, self.message), *self._facts()]
        )
        return f"<table><caption>{html.escape(self.name)}</caption>{rows}</table>"


def _few(words: list[str]) -> str:
    return ", ".join(words[:6]) + (f", and {len(words) - 6} more" if len(words) > 6 else "")
