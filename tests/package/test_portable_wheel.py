"""The wheel of `./run wheel`. These need conda-forge, so only `./run wheel-test` runs them."""

import csv
import os
import re
import sys
import zipfile
from pathlib import Path

import pytest
from harness import ROOT
from installs import PORTABLE_WHEEL, README_EXAMPLE, assert_solves_the_crane, run

pytestmark = pytest.mark.skipif(not PORTABLE_WHEEL, reason="needs ./run wheel-test")

WORK = ROOT / "build-wheel"
MAPS = "print(open('/proc/self/maps').read())"


def from_conda(name, *packages):
    script = ROOT / "python/wheel/conda_environment.py"
    run(ROOT / ".venv-wheel/bin/python", script, WORK / name, *packages)
    return WORK / name


def with_the_wheel(name, *packages):
    run(from_conda(name, *packages) / "bin/python", "-m", "venv", "environment")
    python = Path("environment/bin/python").absolute()
    run(python, "-m", "pip", "install", "--quiet", "--no-compile", PORTABLE_WHEEL)
    return python


@pytest.fixture
def contents():
    with zipfile.ZipFile(PORTABLE_WHEEL) as archive:
        archive.extractall("contents")
    return Path("contents")


def test_each_library_has_its_notice_and_only_gcc_s_runtime_is_under_the_gpl(contents):
    (notices,) = contents.glob("*.dist-info/licenses/bundled")
    rows = list(csv.DictReader((notices / "CONTENTS").read_text().splitlines(), delimiter="\t"))
    libraries = {path.name for path in (contents / "rachford.libs").iterdir()}
    assert {row["file"] for row in rows} == libraries | {"_core"}
    assert {"eigen", "nlohmann_json", "nanobind", "superlu"} <= {row["notice"] for row in rows}
    (declared,) = re.findall(
        "^License-Expression: (.*)", (notices / "../../METADATA").read_text(), re.M
    )
    for row in rows:
        assert "copyright" in (notices / row["notice"]).read_text().lower(), row
        assert row["licence"] in declared
        assert not re.search(r"\bA?GPL(?!\S+ WITH GCC-exception)", row["licence"]), row


def test_it_holds_no_network_code_and_no_mc64(contents):
    binaries = list(contents.rglob("*.so*"))
    assert len(binaries) > 5
    for binary in binaries:
        imported = set(re.findall(r" U (\w+)", run("nm", "--dynamic", binary)))
        assert not imported & {"socket", "connect", "getaddrinfo", "curl_easy_init"}, binary
        assert b"mc64" not in binary.read_bytes().lower(), binary


def test_the_oldest_python_solves_the_readme_s_example_on_glibc_2_28():
    """With the C++ runtime of GCC 8, as Red Hat Enterprise Linux 8 has."""
    python = with_the_wheel("oldest", "python 3.10.*")
    runtime = from_conda("runtime", "libstdcxx-ng 8.*", "libgcc-ng 8.*") / "lib"
    glibc = WORK / "conda/x86_64-conda-linux-gnu/sysroot/lib64"
    preload = f"LD_PRELOAD={runtime}/libstdc++.so.6 {runtime}/libgcc_s.so.1"
    packages = f"PYTHONPATH={next(Path('environment').glob('lib/*/site-packages'))}"
    loader = glibc / "ld-linux-x86-64.so.2", "--library-path", glibc
    script = f"""{README_EXAMPLE}
try:
    rachford.Problem(tf=-1, A=0, B=1)
except rachford.InputError:
    print("refused")
import os
print(os.confstr("CS_GNU_LIBC_VERSION"))
{MAPS}"""
    output = run("env", preload, packages, *loader, python.resolve(), "-c", script)
    assert_solves_the_crane(output)
    assert "refused\nglibc 2.28\n" in output
    assert not re.findall(r" (?:/usr)?/lib\S*\.so\S*", output)


def test_the_newest_python_solves_the_readme_s_example_and_reads_every_format():
    python = with_the_wheel("newest", "python >=3.15")
    assert_solves_the_crane(run(python, "-c", README_EXAMPLE))
    run(python, "-m", "pip", "install", "--quiet", "pytest", "hdf5storage", "pandas", "scipy")
    run(
        python,
        "-m",
        "pytest",
        "-q",
        *(ROOT / f"python/tests/test_{name}.py" for name in ("files", "host")),
    )


@pytest.mark.skipif(not os.environ.get("RACHFORD_TEST_DEBIAN"), reason="needs root and debootstrap")
def test_the_wheel_works_in_a_minimal_debian_system(tmp_path):
    mirror, system = os.environ["RACHFORD_TEST_DEBIAN"], tmp_path / "debian"
    run("debootstrap", "--variant=minbase", "--include=python3-venv", "bookworm", system, mirror)
    run(sys.executable, "-m", "pip", "download", "--quiet", "-d", system / "wheels", PORTABLE_WHEEL)
    run("chroot", system, "/usr/bin/python3", "-m", "venv", "/venv")
    run("chroot", system, "/venv/bin/pip", "install", "--no-index", "-f", "/wheels", "rachford")
    assert not list(system.glob("usr/bin/*cc")) + list(system.glob("usr/lib/*/libmpi*"))
    assert_solves_the_crane(run("chroot", system, "/venv/bin/python", "-c", README_EXAMPLE), system)
