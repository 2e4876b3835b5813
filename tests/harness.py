"""Runs the program named by RACHFORD as a user would, in the current folder."""

import contextlib
import json
import os
import signal
import subprocess
import time
from dataclasses import dataclass
from pathlib import Path

import h5py
import pytest

ROOT = Path(__file__).resolve().parents[1]
PROGRAM = str(Path(os.environ.get("RACHFORD", ROOT / "build/bin/rachford")).resolve())
INTEGRATOR = ROOT / "configs/double_integrator.toml"
MANIPULATOR = ROOT / "configs/machine_tool.toml"
TWIN_CARTS = ROOT / "configs/twin_carts.toml"
RENDEZVOUS = ROOT / "configs/rendezvous.toml"
STAGED = ROOT / "configs/staged.toml"

MPIRUN = os.environ.get("RACHFORD_MPIRUN", "mpirun")

needs_petsc = pytest.mark.skipif(
    b"PetscInitialize" not in Path(PROGRAM).read_bytes(), reason="this build has no PETSc"
)

# Only a hang takes this long.
PATIENCE_SECONDS = 300

ENVIRONMENT = {
    **os.environ,
    "OMPI_ALLOW_RUN_AS_ROOT": "1",
    "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1",
    "OMPI_MCA_rmaps_base_oversubscribe": "1",
    "PRTE_MCA_rmaps_default_mapping_policy": ":oversubscribe",
    "OMPI_MCA_hwloc_base_binding_policy": "none",
    "OMPI_MCA_mpi_yield_when_idle": "1",
    "OMPI_MCA_pml": "ob1",
    "OMPI_MCA_odls_base_sigkill_timeout": "0",
    # MPICH must not keep its shared memory in files, since the tests limit those and fill the disk.
    "UCX_TLS": "^posix",
    "OPENBLAS_NUM_THREADS": "1",
    "ASAN_OPTIONS": "detect_leaks=0:verify_asan_link_order=0",
}


def reference(problem):
    return json.loads((ROOT / "configs/reference.json").read_text())[problem.stem]


def settings(*assignments):
    return [word for assignment in assignments for word in ("--set", assignment)]


# Interrupts a run after its first iteration.
NO_TIME = settings("solver.time_limit=1e-9")
AMPLE_TIME = settings("solver.time_limit=1e6")


def command(*arguments, ranks=1, shell=None):
    """`shell` is a script that each rank runs in place of the program, which it gets as "$@"."""
    launcher = [MPIRUN, "-n", str(ranks)] if ranks > 1 else []
    wrapper = ["bash", "-c", shell, "bash"] if shell else []
    return [*launcher, *wrapper, PROGRAM, *map(str, arguments)]


@dataclass
class Outcome:
    code: int
    stdout: str
    stderr: str

    @property
    def json(self):
        def refuse(constant):
            raise ValueError(f"{constant} is not JSON")

        return json.loads(self.stdout, parse_constant=refuse)

    @property
    def error(self):
        """The one error message."""
        (message,) = (line for line in self.stderr.splitlines() if line.startswith("rachford: "))
        return message


def descendants(pid):
    children = []
    for listing in Path(f"/proc/{pid}/task").glob("*/children"):
        with contextlib.suppress(OSError):
            children += map(int, listing.read_text().split())
    return [found for child in children for found in (child, *descendants(child))]


class Job:
    """A command in the background. Leaving the `with` block kills whatever remains of it."""

    def __init__(self, *arguments, **how):
        self.process = subprocess.Popen(
            command(*arguments, **how),
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            env=ENVIRONMENT,
            encoding="utf-8",
            errors="replace",
        )

    def __enter__(self):
        return self

    def __exit__(self, *_):
        if self.process.poll() is None:
            self.kill()

    def kill(self):
        for pid in [*descendants(self.process.pid), self.process.pid]:
            with contextlib.suppress(ProcessLookupError):
                os.kill(pid, signal.SIGKILL)
        self.process.communicate()

    def ranks(self):
        """The process ids of the program itself."""
        family = [self.process.pid, *descendants(self.process.pid)]
        return [pid for pid in family if os.path.realpath(f"/proc/{pid}/exe") == PROGRAM]

    def await_line(self, part):
        assert any(part in line for line in self.process.stdout), f"the log never said {part!r}"

    def await_condition(self, condition):
        deadline = time.monotonic() + PATIENCE_SECONDS
        while not condition():
            assert self.process.poll() is None, self.process.stderr.read()
            assert time.monotonic() < deadline
            time.sleep(0.002)

    def outcome(self):
        stdout, stderr = self.process.communicate(timeout=PATIENCE_SECONDS)
        return Outcome(self.process.returncode, stdout, stderr)


def run_files():
    return {(path, path.stat().st_mtime_ns) for path in Path().glob("*.h5") if path.is_file()}


def assert_bound_is_near(path):
    """An optimum's lower bound is within the tolerance of its cost's own terms."""
    with h5py.File(path, "r", locking=False) as file:
        if file.attrs["status"] in ("optimal", b"optimal"):
            figures = file["certificate"].attrs
            gap = file.attrs["objective"] - file.attrs["dual_objective"]
            assert gap <= figures["tolerance"] * figures["cost_scale"]


def rachford(*arguments, code=0, **how):
    before = run_files()
    with Job(*arguments, **how) as job:
        outcome = job.outcome()
    assert outcome.code == code, outcome.stdout[-2000:] + outcome.stderr
    for path, _ in run_files() - before if code == 0 else ():
        assert_bound_is_near(path)
    return outcome


def report(*arguments, **how):
    return rachford(*arguments, "--json", "--quiet", **how).json


def refusal(*arguments, **how):
    return rachford(*arguments, code=2, **how).error


def stored(path, name):
    with h5py.File(path, "r", locking=False) as file:
        return file[name][...]


def attribute(path, name):
    with h5py.File(path, "r", locking=False) as file:
        value = file.attrs[name]
    return value.decode() if isinstance(value, bytes) else value


def assert_same_bits(path, other):
    assert attribute(path, "objective") == attribute(other, "objective")
    for name in ("checkpoint/iterate", "history/step_norm", "solution/u", "solution/x"):
        assert stored(path, name).tobytes() == stored(other, name).tobytes(), name


def files_in(folder="."):
    return sorted(path.name for path in Path(folder).iterdir())
