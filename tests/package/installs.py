"""What the tests of the Python package's installs share."""

import json
import os
import re
import subprocess
from pathlib import Path

import pytest
from harness import ENVIRONMENT, PROGRAM, ROOT

PORTABLE_WHEEL = os.environ.get("RACHFORD_WHEEL")
"""`./run wheel-test` sets it."""
README_EXAMPLE = re.search(r"```python\n(.*?)```", (ROOT / "README.md").read_text(), re.S)[1]
CRANE = json.loads((ROOT / "configs/lq/reference.json").read_text())["crane"]["objective"]


def run(*command, **how):
    environment = ENVIRONMENT | {"RACHFORD": PROGRAM}
    done = subprocess.run(command, env=environment, capture_output=True, text=True, **how)
    assert done.returncode == 0, done.stdout[-6000:] + done.stderr[-3000:]
    return done.stdout


def assert_solves_the_crane(output, folder=Path()):
    assert output.startswith("optimal")
    assert float(re.search(r"objective +(\S+)", output)[1]) == pytest.approx(CRANE, rel=1e-9)
    assert (folder / "crane.png").stat().st_size > 10000
