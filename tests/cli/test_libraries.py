"""Launchers, libraries and file systems that behave otherwise than Debian's on a local disk."""

import subprocess
from pathlib import Path

import pytest
from harness import (
    ENVIRONMENT,
    INTEGRATOR,
    MANIPULATOR,
    MPIRUN,
    NO_TIME,
    PATIENCE_SECONDS,
    PROGRAM,
    ROOT,
    Job,
    attribute,
    files_in,
    needs_petsc,
    rachford,
    reference,
    report,
    settings,
    stored,
)

FAULTS = Path(PROGRAM).parents[1] / "lib/librachford_faults.so"


def with_fault(name, *arguments, **how):
    outcome = rachford(
        *arguments, shell=f'RACHFORD_FAULT="{name}" LD_PRELOAD={FAULTS} exec "$@"', **how
    )
    assert f"fault: {name}" in outcome.stderr
    return outcome


def test_the_program_links_nothing_of_suitesparse_that_is_under_the_gpl():
    needed = subprocess.check_output(["readelf", "--dynamic", PROGRAM], text=True)
    assert "libklu" in needed
    assert not [name for name in ("umfpack", "cholmod", "spqr") if name in needed]


def test_a_failed_mpi_call_stops_the_job():
    outcome = with_fault("allreduce", "solve", INTEGRATOR, ranks=2, code=1)
    assert "MPI_Allreduce failed" in outcome.error
    assert not Path("double_integrator.h5").exists()


@pytest.mark.parametrize("problem", [INTEGRATOR, MANIPULATOR])
def test_verify_copes_with_a_cvodes_that_returns_at_the_stop_time(problem):
    rachford("solve", problem, "-o", "run.h5")
    assert "optimal: " in with_fault("stop time", "verify", "run.h5").stdout


def test_solve_copes_with_a_cvodes_that_returns_at_the_stop_time():
    problem = ROOT / "configs/time_varying.toml"
    rachford("solve", problem, "-o", "sound.h5")
    with_fault("stop time", "solve", problem, "-o", "early.h5")
    assert attribute("early.h5", "objective") == pytest.approx(
        reference(problem)["objective"], rel=1e-10
    )
    assert stored("early.h5", "solution/x") == pytest.approx(
        stored("sound.h5", "solution/x"), abs=1e-12
    )


def test_writes_where_space_cannot_be_reserved():
    with_fault("no fallocate", "solve", INTEGRATOR, "-o", "run.h5")
    rachford("verify", "run.h5")


def test_blocks_kept_for_root_are_not_counted_as_free():
    assert "0 MB free" in with_fault("reserved blocks", "solve", INTEGRATOR, code=1).error


@needs_petsc
def test_a_missing_options_file_ends_every_rank_with_2():
    outcome = rachford(
        "solve", INTEGRATOR, "--", "-options_file", "nope", ranks=3, shell='"$@"; echo "code $?"'
    )
    assert outcome.stdout.count("code 2") == 3
    assert "-options_file nope" in outcome.error


@needs_petsc
@pytest.mark.parametrize("ranks", [1, 2])
@pytest.mark.parametrize("options", ["-options_file nope", "-malloc_debug perhaps"])
def test_any_other_failure_of_petsc_to_start_ends_the_job_with_2(options, ranks):
    outcome = rachford(
        "solve", INTEGRATOR, ranks=ranks, code=2, shell=f'PETSC_OPTIONS="{options}" exec "$@"'
    )
    assert "PETSc failed to start" in outcome.error
    assert files_in() == []


def test_a_number_may_begin_with_a_sign_and_a_point():
    words = ["threshold", INTEGRATOR, "--parameter", "bounds.lower", *settings("bounds.upper=100")]
    assert report(*words, "--between", "-3", "-.5") == report(*words, "--between", "-3", "-0.5")


def as_copy(rank, launch=7):
    """What a launcher whose variables MPI doesn't read leaves a process with."""
    variables = f"PALS_APID={launch} MV2_COMM_WORLD_RANK={rank} MV2_COMM_WORLD_SIZE=2"
    return {"shell": f'{variables} exec "$@"'}


def test_copies_that_mpi_did_not_join_are_told_so_and_may_farm():
    for rank in (0, 1):
        for _ in range(2):
            outcome = rachford("solve", INTEGRATOR, "-q", "-o", f"{rank}.h5", **as_copy(rank))
            assert "MPI did not join them" in outcome.stderr
            assert "use the mpirun of the MPI" in outcome.stderr
    rachford("solve", INTEGRATOR, "-o", "0.h5", **as_copy(1, launch=8))
    assert "did not join" not in rachford("solve", INTEGRATOR, ranks=2).stderr


def test_such_copies_may_not_share_an_output():
    rachford("solve", INTEGRATOR, *NO_TIME, "-o", "run.h5", code=5, **as_copy(0))
    before = Path("run.h5").read_bytes()
    outcome = rachford("solve", INTEGRATOR, "-o", "run.h5", "--force", code=2, **as_copy(1))
    assert "also the output of another copy" in outcome.error
    assert Path("run.h5").read_bytes() == before
    endless = settings(
        "solver.tolerance=1e-300", "solver.max_iterations=1e12", "checkpoint.seconds=1e9"
    )
    with Job("solve", INTEGRATOR, *endless, "-o", "busy.h5", **as_copy(0)) as job:
        job.await_line("iteration")
        outcome = rachford("solve", INTEGRATOR, "-o", "busy.h5", code=2, **as_copy(1))
    assert "also the output of another copy" in outcome.error


def test_a_step_of_srun_without_a_process_manager_runs_alone():
    step = "SLURM_JOBID=3 SLURM_NODELIST=a SLURM_STEP_ID=0 SLURM_PROCID=1 SLURM_STEP_NUM_TASKS=2"
    outcome = rachford("solve", INTEGRATOR, "-o", "run.h5", shell=f'{step} exec "$@"')
    assert "use srun --mpi=pmix" in outcome.stderr
    assert attribute("run.h5", "status") == "optimal"


def test_every_copy_of_a_farm_prints_its_own_errors():
    step = "SLURM_JOBID=3 SLURM_NODELIST=a SLURM_STEP_ID=0 SLURM_PROCID=1 SLURM_STEP_NUM_TASKS=2"
    for how in ({"shell": f'{step} exec "$@"'}, as_copy(1)):
        for words in (["check", "nope.toml"], ["solve", "nope.toml"], ["solve", "a", "--nope"]):
            assert "nope" in rachford(*words, code=2, **how).error


def test_a_shell_on_one_rank_may_run_several_commands():
    script = f'"$0" solve {INTEGRATOR} -q -o run.h5 && "$0" verify run.h5'
    output = subprocess.check_output(
        [MPIRUN, "-n", "1", "bash", "-c", script, PROGRAM],
        env=ENVIRONMENT,
        text=True,
        timeout=PATIENCE_SECONDS,
    )
    assert "optimal: " in output


@pytest.mark.skipif(b"__asan_init" in Path(PROGRAM).read_bytes(), reason="ASan maps terabytes")
@pytest.mark.parametrize("flag", ["-v", "-d"])
def test_a_limit_on_memory_ends_in_an_answer_or_an_error(flag):
    plant = [[-1 / (1 + abs(i - j)) for i in range(40)] for j in range(40)]
    Path("dense.toml").write_text(
        f"horizon.tf = 1\nsolver.grid = 100\nboundary = {{ x0 = 0, xf = 1 }}\n"
        f"dynamics = {{ A = {plant}, B = 'identity' }}"
    )
    outcomes = []
    for megabytes in range(100, 1000, 50):
        shell = f'ulimit {flag} {megabytes << 10}; OPENBLAS_NUM_THREADS=2 exec "$@"'
        with Job("solve", "dense.toml", "--no-output", shell=shell) as job:
            outcomes.append(job.outcome())
    assert any("no room for OpenBLAS" in outcome.stderr for outcome in outcomes)
    assert outcomes[-1].code == 0
