import json
import os
import subprocess
from pathlib import Path

import pytest

from rachford import Answer

ROOT = Path(__file__).resolve().parents[2]
PROGRAM = Path(os.environ.get("RACHFORD", ROOT / "build/bin/rachford")).resolve()


@pytest.fixture(autouse=True)
def _bound_of_every_optimum_is_near(monkeypatch):
    """It is within the tolerance of the cost's own terms."""
    answers, build = [], Answer.__init__

    def keep(answer, *arguments):
        build(answer, *arguments)
        if answer.status == "optimal":
            answers.append(answer)

    monkeypatch.setattr(Answer, "__init__", keep)
    yield
    for answer in answers:
        figures = answer.certificate
        assert answer.objective - answer.dual_objective <= figures.tolerance * figures.cost_scale


@pytest.fixture
def make(tmp_path):
    """Runs a command on a shipped problem or on TOML text; returns its file and its JSON."""

    def run(verb, problem, *settings, options=()):
        source = ROOT / "configs" / f"{problem}.toml"
        if "\n" in problem:
            source = tmp_path / "problem.toml"
            source.write_text(problem, encoding="utf-8")
        output = tmp_path / f"{verb}.h5"
        overrides = [word for setting in settings for word in ("--set", setting)]
        command = [PROGRAM, verb, source, "-o", output, "--json", "--quiet", *overrides, *options]
        done = subprocess.run(command, capture_output=True, text=True, timeout=300)
        assert output.exists(), done.stderr
        return output, json.loads(done.stdout)

    return run


@pytest.fixture
def verified(tmp_path):
    """Saves an answer, and returns what the command line's `verify` says of the file."""

    def verify(answer):
        path = tmp_path / "saved.h5"
        answer.save(path)
        done = subprocess.run([PROGRAM, "verify", path, "--json", "-q"], capture_output=True)
        assert done.returncode == 0, done.stdout + done.stderr
        return json.loads(done.stdout)

    return verify
