"""What a user gets outside the checkout."""

import json
import os
import re
import shutil
import subprocess
from pathlib import Path

import pytest
from harness import ENVIRONMENT, INTEGRATOR, MANIPULATOR, PROGRAM, ROOT, reference

BUILD = Path(PROGRAM).parents[1]


def call(*words):
    done = subprocess.run(list(map(str, words)), env=ENVIRONMENT, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def build_consumer(*options):
    shutil.copytree(ROOT / "tests/package/consumer", "consumer")
    call("cmake", "-S", "consumer", "-B", "built", *options)
    call("cmake", "--build", "built", "--parallel", os.cpu_count())


def check_host():
    line = f"optimal {reference(INTEGRATOR)['objective']:.12f} ranks=2 verified=1 refused=cost.r"
    lines = call("mpirun", "-n", 3, "built/host").splitlines()
    assert sorted(lines) == 2 * [f"{line} petsc=0"] + 2 * [f"{line} petsc=1"]


def check_program(prefix):
    problem = prefix / "share/rachford/configs/machine_tool.toml"
    result = json.loads(call(prefix / "bin/rachford", "solve", problem, "--json"))
    assert result["objective"] == pytest.approx(reference(MANIPULATOR)["objective"], rel=1e-10)


def test_the_installed_package_serves_another_project(tmp_path):
    prefix = tmp_path / "prefix"
    call("cmake", "--install", BUILD, "--prefix", prefix)
    check_program(prefix)
    example = tmp_path / "example.cpp"
    example.write_text(re.search(r"```cpp\n(.*?)```", (ROOT / "docs/api.md").read_text(), re.S)[1])
    build_consumer(f"-DCMAKE_PREFIX_PATH={prefix}", f"-DEXAMPLE_SOURCE={example}")
    check_host()
    assert call("built/example").startswith("optimal: J = ")


@pytest.mark.skipif(not shutil.which("dpkg-deb"), reason="needs Debian's tools")
def test_the_debian_package_holds_a_working_program(tmp_path):
    call("cpack", "--config", BUILD / "CPackConfig.cmake", "-B", tmp_path)
    (package,) = tmp_path.glob("rachford_*.deb")
    assert "libpetsc" in call("dpkg-deb", "--field", package, "Depends")
    call("dpkg-deb", "--extract", package, "root")
    check_program(tmp_path / "root/usr")
    notices = tmp_path / "root/usr/share/doc/rachford/notices"
    assert "MPL" in (notices / "libeigen3-dev").read_text()
    assert len(list(notices.iterdir())) == 6


def test_the_library_links_nothing_under_the_gpl_itself():
    """What Debian's PETSc links in turn is not ours to choose."""
    needed = re.findall(r"NEEDED.*\[lib(\w+)", call("readelf", "-d", BUILD / "lib/librachford.so"))
    assert "klu" in needed
    assert not {"umfpack", "cholmod", "spqr", "fftw3"} & set(needed)


@pytest.mark.skipif("RACHFORD_TEST_GIT" not in os.environ, reason="builds the library again")
def test_fetchcontent_builds_the_library_from_git():
    commit = call("git", "-C", ROOT, "rev-parse", "HEAD").strip()
    build_consumer(f"-DRACHFORD_GIT_URL={ROOT.as_uri()}", f"-DRACHFORD_GIT_TAG={commit}")
    check_host()
