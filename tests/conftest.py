import pytest

pytest.register_assert_rewrite("harness", "installs")

from harness import ENVIRONMENT  # noqa: E402


@pytest.fixture(autouse=True, scope="session")
def _keep_what_killed_jobs_leave(tmp_path_factory):
    """Open MPI's session folders and shared memory go where pytest clears them away."""
    folder = str(tmp_path_factory.mktemp("mpi"))
    ENVIRONMENT.update(TMPDIR=folder, OMPI_MCA_btl_vader_backing_directory=folder)


@pytest.fixture(autouse=True)
def _in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
