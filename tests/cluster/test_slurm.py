"""The manual's job script on a real Slurm. `./run cluster` runs these."""

import json
import os
import re
import signal
import subprocess
from pathlib import Path

import pytest
from cluster import HOSTS, BatchJob, Cluster, await_condition, shell
from harness import INTEGRATOR, PROGRAM, ROOT, attribute, rachford, report, settings, stored

# Each takes some seconds, in hundreds of iterations.
PROBLEMS = {
    "bounded controls": (INTEGRATOR, "1e7", "gamma = 0.97\ntolerance = 1e-9"),
    "state bounds": (
        ROOT / "configs/lq/crane.toml",
        "1e6",
        "tolerance = 1e-12\nmax_iterations = 400",
    ),
}


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    built = Cluster(tmp_path_factory.mktemp("cluster"))
    yield built
    built.stop()


@pytest.fixture(params=PROBLEMS)
def uninterrupted(request):
    """Writes lander.toml, and the manual's script with its sizes and times replaced."""
    source, grid, solver = PROBLEMS[request.param]
    problem = source.read_text().partition("[solver]")[0]
    Path("lander.toml").write_text(f"{problem}\n[solver]\n{solver}\n")
    script = re.search(r"```bash\n(.*?)```", (ROOT / "docs/clusters.md").read_text(), re.S)[1]
    for key, value in (("solver.grid", grid), ("checkpoint.seconds", 0.25)):
        script, count = re.subn(rf"(?<={key}=)\S+", str(value), script)
        assert count == 1
    Path("job.sh").write_text(script)
    return report("solve", "lander.toml", "-o", "whole.h5", *settings(f"solver.grid={grid}"))


def submit(nodes, *options):
    return BatchJob("job.sh", f"--nodes={nodes}", "--ntasks-per-node=1", *options)


def log():
    return Path("job.log").read_text()


def freeze_after_a_checkpoint(cluster, job):
    """So that the run is unfinished when the next thing happens, however quick the machine is."""
    earlier = iterations_stored()
    job.await_while_alive(lambda: iterations_stored() > earlier, "a checkpoint")
    ranks = cluster.ranks()
    for pid in ranks:
        os.kill(pid, signal.SIGSTOP)
    assert attribute("lander.h5", "status") == "interrupted"
    return ranks


def iterations_stored():
    return attribute("lander.h5", "iterations") if Path("lander.h5").exists() else 0


def thaw_once_signalled(ranks):
    def is_signalled(pid):
        status = Path(f"/proc/{pid}/status")
        text = status.read_text() if status.exists() else ""
        pending = re.search(r"ShdPnd:\s*(\w+)", text)
        return "T (stopped)" not in text or int(pending[1], 16) >> (signal.SIGTERM - 1) & 1

    await_condition(lambda: all(map(is_signalled, ranks)), "Slurm's signal")
    for pid in ranks:
        if Path(f"/proc/{pid}").exists():
            os.kill(pid, signal.SIGCONT)


def assert_ends_like(job, uninterrupted, ranks):
    assert job.await_end() == "COMPLETED", log()
    assert (attribute("lander.h5", "status"), attribute("lander.h5", "ranks")) == ("optimal", ranks)
    assert attribute("lander.h5", "iterations") == uninterrupted["iterations"]
    assert attribute("lander.h5", "objective") == pytest.approx(
        uninterrupted["objective"], rel=1e-12
    )
    iterate, whole = (stored(path, "checkpoint/iterate") for path in ("lander.h5", "whole.h5"))
    assert abs(iterate - whole).max() <= 1e-9 * abs(whole).max()
    rachford("verify", "lander.h5")
    assert not list(Path().glob(".rachford-*"))


def test_the_hosts_have_their_own_names_and_no_way_out(cluster):
    assert sorted(shell("srun -N3 hostname").split()) == HOSTS
    assert "default" not in shell("ip route; srun -N3 ip route")


def test_a_job_is_signalled_requeued_and_resubmitted_on_more_hosts(cluster, uninterrupted):
    job = submit(2, "--time=10", "--signal=TERM@520")
    ranks = freeze_after_a_checkpoint(cluster, job)
    assert len(set(ranks.values())) == 2
    thaw_once_signalled(ranks)
    job.await_while_alive(lambda: "continuing lander.h5" in log(), "the requeued job")
    assert "continue with: rachford resume" in log()
    assert job["Restarts"] == "1"
    ranks = freeze_after_a_checkpoint(cluster, job)
    shell(f"scancel {job.number}")
    thaw_once_signalled(ranks)
    assert job.await_end() == "CANCELLED"
    await_condition(lambda: not cluster.ranks(), "the ranks to leave")
    reached = iterations_stored()
    assert_ends_like(submit(3), uninterrupted, ranks=3)
    assert f"continuing lander.h5 from iteration {reached}" in log()


@pytest.mark.parametrize("which", [0, 1])
def test_losing_a_host_loses_only_the_work_since_the_last_checkpoint(cluster, uninterrupted, which):
    job = submit(2)
    ranks = freeze_after_a_checkpoint(cluster, job)
    lost, reached = sorted(ranks.values())[which], iterations_stored()
    cluster.lose(lost)
    try:
        for pid in (pid for pid, host in ranks.items() if host != lost):
            os.kill(pid, signal.SIGCONT)
        assert_ends_like(job, uninterrupted, ranks=2)
        assert int(re.search(r"continuing lander.h5 from iteration (\d+)", log())[1]) >= reached > 0
        assert job["Restarts"] == "1"
    finally:
        shell(f"scancel {job.number}")
        cluster.start(lost)


def srun(*words):
    return subprocess.run(["srun", *map(str, words)], capture_output=True, text=True, timeout=300)


def test_without_pmix_the_copies_are_told_and_may_only_farm(cluster):
    shared = srun("-N2", "rachford", "solve", INTEGRATOR, "-o", "one.h5")
    assert shared.returncode == 2, shared.stderr
    assert "also the output of another copy" in shared.stderr
    assert "srun --mpi=pmix" in shared.stderr
    farm = srun("-N3", "bash", "-c", f"rachford solve {INTEGRATOR} -o $SLURM_PROCID.h5")
    assert farm.returncode == 0, farm.stderr
    assert [attribute(f"{k}.h5", "ranks") for k in range(3)] == [1, 1, 1]


def test_measure_the_cost_model(cluster, capsys):
    """Prints the table of docs/clusters.md. Only the sizes of the messages are asserted."""

    def measure(problem, grid, hosts):
        done = srun(
            f"-N{hosts}",
            "--mpi=pmix",
            f"{PROGRAM}-bench",
            "iteration",
            problem,
            "-",
            f"solver.grid={grid}",
        )
        assert done.returncode == 0, done.stderr
        return json.loads(done.stdout)

    lines = [
        "| Problem | N | Numbers | L | Allreduce | `VecScale` | One rank | Model | Two ranks |"
    ]
    for problem in (INTEGRATOR, ROOT / "configs/lq/springs.toml"):
        fine = measure(problem, 1e8, 1)
        for grid in (1e4, 1e6, 1e8):
            alone, pair = measure(problem, grid, 1), measure(problem, grid, 2)
            assert 4 < pair["numbers"] < 100
            swept = min(fine["iteration"] * grid / 1e8, alone["iteration"])
            solved = alone["iteration"] - swept
            modelled = solved / 2 + max(swept / 2, pair["scale"]) + pair["allreduce"]
            times = (
                pair["latency"],
                pair["allreduce"],
                pair["scale"],
                alone["iteration"],
                modelled,
                pair["iteration"],
            )
            cells = [
                problem.stem,
                f"{grid:.0e}",
                f"{pair['numbers']:,}",
                *(f"{1e3 * t:.3g} ms" for t in times),
            ]
            lines.append(f"| {' | '.join(cells)} |")
    with capsys.disabled():
        print("\n" + "\n".join(lines))
