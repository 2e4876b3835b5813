"""Kills and failed writes. RACHFORD_KILLS sets how many times the job is killed."""

import os
import random
import shutil
import subprocess
import time
from pathlib import Path

import pytest
from harness import (
    AMPLE_TIME,
    INTEGRATOR,
    NO_TIME,
    Job,
    assert_same_bits,
    attribute,
    files_in,
    rachford,
    settings,
)

KILLS = int(os.environ.get("RACHFORD_KILLS", "6"))
# The iterate takes 8 MB, and the samples before it 0.8 MB.
SOLVE = ["solve", INTEGRATOR, "--quiet", *settings("solver.grid=1e6", "output.samples=10001")]


def drafts(folder):
    return list(Path(folder).glob(".rachford-*.tmp"))


def version_of(path):
    return path.stat().st_mtime_ns if path.exists() else None


@pytest.mark.parametrize("ranks", [1, 2])
def test_a_killed_job_always_resumes_to_the_same_answer(ranks):
    rachford(*SOLVE, "-o", "whole.h5", ranks=ranks)
    Path("job").mkdir()
    run = Path("job/run.h5")
    requeued = [*SOLVE, *settings("checkpoint.every=1"), "-o", run]
    chance = random.Random(ranks)
    kills_during_writes = 0
    for kill in range(max(KILLS // 2, 1)):
        earlier = version_of(run)
        with Job(*requeued, ranks=ranks) as job:
            job.await_condition(lambda earlier=earlier: version_of(run) != earlier)
            time.sleep(chance.uniform(0, 0.05))
            if kill % 2 == 0:
                job.await_condition(lambda: drafts("job") or job.process.poll() == 0)
                time.sleep(chance.uniform(0, 0.004))
        kills_during_writes += len(drafts("job"))
        # The file, its draft and its lock, and one lock file of MPI-IO for each rank.
        assert len(files_in("job")) <= 3 + (ranks if ranks > 1 else 0)
        shutil.copy(run, "copy.h5")
        rachford("resume", "copy.h5", *settings("checkpoint.every=1000"), ranks=ranks)
        assert_same_bits("copy.h5", "whole.h5")
    print(f"{kills_during_writes} kills came during a write")
    rachford(*SOLVE, "-o", run, ranks=ranks)
    assert_same_bits(run, "whole.h5")
    assert files_in("job") == ["run.h5"]


def test_a_requeued_job_outwaits_the_ranks_of_a_killed_launcher():
    requeued = [*SOLVE, *settings("checkpoint.every=1"), "-o", "run.h5"]
    with Job(*requeued, ranks=2) as job:
        job.await_condition(Path("run.h5").exists)
        job.process.kill()
        rachford(*SOLVE, "-o", "run.h5")
        job.outcome()
    rachford("verify", "run.h5")
    assert files_in() == ["run.h5"]


def assert_failed_write_keeps_checkpoint(run, part, **how):
    before = run.read_bytes()
    others = files_in(run.parent)
    message = rachford("resume", run, *AMPLE_TIME, code=1, **how).error
    assert message.startswith(f"rachford: {run}: can't be written")
    assert part in message
    assert run.read_bytes() == before
    assert files_in(run.parent) == others


@pytest.mark.parametrize("kibibytes", [0, 1, 16, 300, 700, 4000])
def test_a_write_may_fail_at_any_point(kibibytes):
    rachford(*SOLVE, *NO_TIME, "-o", "run.h5", code=5)
    limited = f'ulimit -f {kibibytes}; exec "$@"'
    assert_failed_write_keeps_checkpoint(Path("run.h5"), "File too large", shell=limited)


@pytest.mark.parametrize(("rank", "part"), [(0, "File too large"), (1, "on rank 1")])
def test_a_write_may_fail_on_one_rank(rank, part):
    rachford(*SOLVE, *NO_TIME, "-o", "run.h5", code=5)
    # Open MPI's shared memory is a file of 4 MiB, which must still fit.
    limited = f'[ "${{OMPI_COMM_WORLD_RANK:-$PMI_RANK}}" = {rank} ] && ulimit -f 6000; exec "$@"'
    assert_failed_write_keeps_checkpoint(Path("run.h5"), part, ranks=2, shell=limited)
    rachford("resume", "run.h5", *AMPLE_TIME, ranks=2)
    assert attribute("run.h5", "status") == "optimal"


@pytest.fixture
def small_disk(tmp_path):
    disk = tmp_path / "disk"
    disk.mkdir()
    mount = ["mount", "-t", "tmpfs", "-o", "size=20m", "tmpfs", disk]
    if not shutil.which("mount") or subprocess.run(mount, capture_output=True).returncode != 0:
        pytest.skip("mounting a small file system is not allowed here")
    yield disk
    subprocess.run(["umount", disk], check=True)


@pytest.mark.parametrize(
    ("free_bytes", "ranks", "part"),
    [(8_400_000, 1, "No space left"), (8_400_000, 2, "No space left"), (0, 1, "MB free")],
)
def test_a_full_disk_keeps_the_checkpoint(small_disk, free_bytes, ranks, part):
    run = small_disk / "run.h5"
    rachford(*SOLVE, *NO_TIME, "-o", run, code=5)
    (small_disk / "filler").write_bytes(bytes(shutil.disk_usage(small_disk).free - free_bytes))
    assert_failed_write_keeps_checkpoint(run, part, ranks=ranks)
