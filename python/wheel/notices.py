"""Gives an unpacked wheel the notice of each library in it: notices.py WORK-FOLDER WHEEL-FOLDER.

It also completes the metadata, since the build backend knows of Rachford's own code alone.
"""

import json
import re
import shutil
import subprocess
import sys
from dataclasses import dataclass, replace
from pathlib import Path

# What python/wheel/libraries provides, with its licence, and its name if it is a shared library.
DEBIAN = {
    "cctz": ("Apache-2.0", "libcctz"),
    "fmtlib": ("MIT", ""),
    "hdf5": ("BSD-3-Clause", "libhdf5"),
    "highway": ("Apache-2.0", ""),
    "libzip": ("BSD-3-Clause", ""),
    "matio": ("BSD-2-Clause", "libmatio"),
    "muparser": ("BSD-2-Clause", ""),
}
CONDA_COMPILED_IN = ("eigen", "gcc_impl_linux-64", "nlohmann_json", "superlu", "tomlplusplus")
# The notices refer to these without holding them.
LICENCE_TEXTS = ("Apache-2.0", "GPL-3", "LGPL-2.1", "MPL-2.0")
COMPILED_IN = "_core"


@dataclass(frozen=True)
class Notice:
    package: str
    version: str
    licence: str
    origin: str
    text: str


def _read(path: Path) -> str:
    return path.read_text(encoding="utf-8", errors="replace")


class Packages:
    def __init__(self, work: Path) -> None:
        self.work = work
        records = (json.loads(_read(path)) for path in work.glob("conda/conda-meta/*.json"))
        self.conda = {record["name"]: record for record in records}
        self.versions = dict(line.split() for line in _read(work / "prefix/versions").splitlines())

    def of_debian(self, name: str) -> Notice:
        text = _read(self.work / "prefix/notices" / name)
        return Notice(name, self.versions[name], DEBIAN[name][0], "Debian", text)

    def of_conda(self, name: str) -> Notice:
        record = self.conda[name]
        folder = Path(record["extracted_package_dir"])
        files = sorted(path for path in folder.glob("*/licenses/**/*") if path.is_file())
        if not files:
            sys.exit(f"conda-forge's {name} has no licence file; pick another version in conda.txt")
        text = "\n\n".join(map(_read, files))
        return Notice(name, record["version"], record["license"], "conda-forge", text)

    def of_library(self, file: str) -> Notice:
        # auditwheel puts a hash before the first dot of each name.
        original = re.sub(r"(-[0-9a-f]{8})+\.", ".", file, count=1)
        for name, (_, library) in DEBIAN.items():
            if original.startswith(f"{library}.so"):
                return self.of_debian(name)
        for name, record in self.conda.items():
            if f"lib/{original}" not in record["files"]:
                continue
            if original.startswith("libquadmath"):  # Its package names only the rest's licence.
                text = "GCC's libquadmath. Copyright Free Software Foundation, Inc. See LGPL-2.1.\n"
                changes = {"package": "libquadmath", "licence": "LGPL-2.1-or-later", "text": text}
                return replace(self.of_conda(name), **changes)
            return self.of_conda(name)
        sys.exit(f"{file} is from no known package; see how it came into the wheel")

    def of_nanobind(self) -> Notice:
        script = "import nanobind; print(nanobind.__version__, nanobind.__path__[0], sep='\\n')"
        output = subprocess.check_output([self.work / "conda/bin/python", "-c", script], text=True)
        version, folder = output.splitlines()
        (licence,) = Path(f"{folder}-{version}.dist-info").rglob("LICENSE")
        return Notice("nanobind", version, "BSD-3-Clause", "PyPI", _read(licence))

    def compiled_in(self) -> list[Notice]:
        static = [self.of_debian(name) for name, (_, library) in DEBIAN.items() if not library]
        return [*static, *map(self.of_conda, CONDA_COMPILED_IN), self.of_nanobind()]


def write_notices(folder: Path, rows: list[tuple[str, Notice]]) -> None:
    folder.mkdir()
    lines = ["file\tnotice\tversion\tlicence\tsource at"]
    for file, notice in rows:
        (folder / notice.package).write_text(notice.text, encoding="utf-8")
        lines.append(
            "\t".join((file, notice.package, notice.version, notice.licence, notice.origin))
        )
    (folder / "CONTENTS").write_text("\n".join(lines) + "\n")
    for name in LICENCE_TEXTS:
        shutil.copy(Path("/usr/share/common-licenses") / name, folder)


def complete_metadata(information: Path, licences: set[str]) -> None:
    files = sorted((information / "licenses/bundled").iterdir())
    terms = sorted(f"({term})" if " OR " in term else term for term in licences | {"MIT"})
    fields = [
        f"License-Expression: {' AND '.join(terms)}",
        *(f"License-File: bundled/{file.name}" for file in files),
        "Requires-Dist: nanobind-backend>=1.0",  # See python/bindings/CMakeLists.txt.
    ]
    path = information / "METADATA"
    before, found, after = _read(path).partition("License-Expression: MIT\n")
    if not found:
        sys.exit(f"{path} names no MIT licence; make pyproject.toml and {__file__} agree")
    path.write_text(before + "\n".join(fields) + "\n" + after, encoding="utf-8")


def main(work: Path, wheel: Path) -> None:
    packages = Packages(work)
    libraries = sorted(path.name for path in (wheel / "rachford.libs").iterdir())
    rows = [(file, packages.of_library(file)) for file in libraries]
    rows += [(COMPILED_IN, notice) for notice in packages.compiled_in()]
    (information,) = wheel.glob("*.dist-info")
    write_notices(information / "licenses/bundled", rows)
    complete_metadata(information, {notice.licence for _, notice in rows})


if __name__ == "__main__":
    main(Path(sys.argv[1]), Path(sys.argv[2]))
