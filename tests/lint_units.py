"""Lists the translation units for clang-tidy, and fails if a source is in none of them."""

import json
import re
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
FOLDERS = ("src", "apps", "tests", "python/bindings")


def sources_of(unit):
    included = re.findall(r'#include "(/.*\.cpp)"', unit.read_text())
    return {Path(name).resolve() for name in included} or {unit}


own = {path for folder in FOLDERS for path in (ROOT / folder).rglob("*.cpp")}
commands = json.loads((Path(sys.argv[1]) / "compile_commands.json").read_text())
units = {unit: sources_of(unit) & own for unit in (Path(c["file"]).resolve() for c in commands)}
if missed := own.difference(*units.values()):
    sys.exit(f"no target compiles {', '.join(map(str, sorted(missed)))}")
for unit in sorted(units, key=lambda unit: -sum(path.stat().st_size for path in units[unit])):
    if units[unit]:
        print(unit)
