"""Installs packages of conda-forge into a folder: conda_environment.py FOLDER PACKAGE..."""

import asyncio
import sys
from pathlib import Path

import rattler
from rattler import BuildString, GenericVirtualPackage, PackageName, Version


async def install(folder: Path, packages: list[str]) -> None:
    # What is installed must run on the oldest system that the wheel serves.
    system = [("__glibc", "2.28"), ("__linux", "4.18"), ("__unix", "0")]
    records = await rattler.solve(
        ["conda-forge"],
        packages,
        virtual_packages=[
            GenericVirtualPackage(PackageName(name), Version(version), BuildString("0"))
            for name, version in system
        ],
    )
    await rattler.install(records, folder, cache_dir=folder.parent / "cache", show_progress=False)


if __name__ == "__main__":
    asyncio.run(install(Path(sys.argv[1]).resolve(), sys.argv[2:]))
