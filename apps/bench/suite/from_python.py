"""The Python package: many transitions beside nctpy, and what a call costs over the C++ one."""

import multiprocessing
import resource
import statistics
import time
from concurrent.futures import ProcessPoolExecutor

import numpy as np

import rachford

from .program import Array
from .programs import Record, example, solve_exactly

NODES, CASES = 200, 1000


def _transitions() -> tuple[Array, Array, Array]:
    random = np.random.default_rng(0)
    w = np.triu(random.random((NODES, NODES)) * (random.random((NODES, NODES)) < 0.5), 1)
    x0, xf = random.random((2, CASES, NODES))
    return w + w.T, x0, xf


def _peak_bytes() -> float:
    return 1024.0 * resource.getrusage(resource.RUSAGE_SELF).ru_maxrss


def _by_rachford() -> Record:
    w, x0, xf = _transitions()
    start = time.perf_counter()
    a = w / (1 + np.abs(np.linalg.eigvalsh(w)).max()) - np.eye(NODES)
    answers = rachford.solve_many(rachford.Problem(tf=1, A=a, B="identity", Q=1), x0=x0, xf=xf)
    energies = [2000 * answer.energy_per_control.sum() for answer in answers]
    seconds = time.perf_counter() - start
    certified = sum(answer.status == "optimal" for answer in answers)
    return {
        "seconds": seconds,
        "bytes": _peak_bytes(),
        "certified": certified,
        "energies": energies,
    }


def _by_nctpy() -> Record:
    from nctpy.pipelines import ComputeControlEnergy

    w, x0, xf = _transitions()
    eye = np.eye(NODES)
    tasks = [{"x0": a, "xf": b, "B": eye, "S": eye, "rho": 1} for a, b in zip(x0, xf, strict=True)]
    start = time.perf_counter()
    pipeline = ComputeControlEnergy(w, tasks, system="continuous")
    pipeline.run()
    seconds = time.perf_counter() - start
    return {
        "seconds": seconds,
        "bytes": _peak_bytes(),
        "certified": 0,
        "energies": list(pipeline.E),
    }


def _call_seconds() -> float:
    """The fastest in half a second, as for the C++ call."""
    problem = rachford.Problem.from_file(example("double_integrator"))
    times: list[float] = []
    while sum(times) < 0.5:
        start = time.perf_counter()
        answer = rachford.solve(problem, method="newton", samples=101)
        times.append(time.perf_counter() - start)
        if answer.status != "optimal":
            raise RuntimeError(answer.message)
    return min(times)


def python() -> Record:
    many = {}
    for name, work in (("`solve_many`", _by_rachford), ("nctpy", _by_nctpy)):
        # A process of its own, so that its peak memory is too.
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
            many[name] = pool.submit(work).result()
    ours, theirs = (np.array(record.pop("energies")) for record in many.values())
    problem = example("double_integrator")
    pairs = [(_call_seconds(), solve_exactly(problem)["seconds"]) for _ in range(5)]
    call, native = (statistics.median(times) for times in zip(*pairs, strict=True))
    difference = float(np.abs(ours / theirs - 1).max())
    return {"many": many, "cases": CASES, "difference": difference, "call": call, "native": native}
