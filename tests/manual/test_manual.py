"""Follows the README, the tutorial and the recipes as a reader would, and checks their output."""

import re
import subprocess
import sys
from inspect import signature
from pathlib import Path

import pytest
from harness import ENVIRONMENT, ROOT

import rachford
from rachford.solving import _OPTIONS

NUMBER = r"-?\d+\.?\d*(?:e[-+]?\d+)?"


def is_shown_by(line, output):
    """Figures at the level of rounding may differ between machines."""
    pattern = f"({NUMBER})".join(map(re.escape, re.split(NUMBER, line)))
    shown = [float(number) for number in re.findall(NUMBER, line)]
    return any(
        [float(number) for number in match.groups()] == pytest.approx(shown, rel=1e-5, abs=1e-9)
        for match in re.finditer(pattern, output)
    )


def run_lines(block, exports):
    output = ""
    for line in block.splitlines():
        if line.startswith("export "):
            exports.append(line)
        elif line != "./run test":  # That is what runs this test.
            script = "\n".join([*exports, line])
            done = subprocess.run(
                ["bash", "-c", script], env=ENVIRONMENT, capture_output=True, text=True
            )
            expected = re.search(r"# exits with (\d)", line)
            assert done.returncode == (int(expected[1]) if expected else 0), (
                done.stdout + done.stderr
            )
            output += done.stdout
    return output


@pytest.mark.parametrize("page", ["README.md", "docs/tutorial.md", "docs/recipes.md"])
def test_the_page_does_what_it_says(page):
    for name in ("build", "configs", ".venv"):
        Path(name).symlink_to(ROOT / name)
    Path("run").write_text(f'#!/bin/sh\nexec "{ROOT}/run" "$@"\n')
    Path("run").chmod(0o755)
    exports, output, checked = [], "", 0
    for prose, language, block in re.findall(
        r"(.*?)```(\w+)\n(.*?)```", (ROOT / page).read_text(), re.S
    ):
        if language == "sh":
            output = run_lines(block, exports)
        elif language == "python":
            output = subprocess.check_output([sys.executable, "-c", block], text=True)
        elif language == "text":
            for line in block.splitlines():
                assert is_shown_by(line, output), output
                checked += 1
        else:  # It belongs in the file that the text before it names last.
            with Path(re.findall(rf"`(\w+\.{language})`", prose)[-1]).open("a") as file:
                file.write(block)
    assert checked >= 5
    assert list(Path().glob("*.png"))


@pytest.mark.parametrize(
    ("page", "lines", "figure"),
    [("python.md", 4, "position.pdf"), ("closed-loop.md", 2, "closed_loop.png")],
)
def test_a_page_that_is_one_script_does_what_it_says(page, lines, figure):
    blocks = re.findall(r"```(\w+)\n(.*?)```", (ROOT / "docs" / page).read_text(), re.S)
    script = "\n".join(block for language, block in blocks if language == "python")
    output = subprocess.check_output([sys.executable, "-c", script], text=True)
    shown = [line for kind, block in blocks if kind == "text" for line in block.splitlines()]
    assert len(shown) >= lines
    assert all(is_shown_by(line, output) for line in shown), output
    assert Path(figure).exists()


def test_the_python_page_has_a_table_of_all_arguments():
    tables = {}
    for table in (ROOT / "docs/python.md").read_text().split("\n\n"):
        if cells := re.findall(r"^\| (.*?) \|", table, re.M):
            tables[cells[0]] = set(re.findall(r"`(\w+)`", " ".join(cells[1:])))
    assert tables["Argument"] == set(signature(rachford.Problem).parameters) - {"unknown"}
    assert tables["Of `Constraint`"] == set(signature(rachford.Constraint).parameters)
    assert tables["Of `Norm`"] == set(signature(rachford.Norm).parameters)
    assert tables["Of `Waypoint`"] == set(signature(rachford.Waypoint).parameters)
    assert tables["Of `solve`"] == {"comm", *_OPTIONS}


def test_links_lead_to_pages_and_headings():
    for page in [ROOT / "README.md", *(ROOT / "docs").glob("*.md")]:
        for target, anchor in re.findall(
            r'(?:\]\(|src=")(?!http)([\w./-]*)#?([\w-]*)[)"]', page.read_text()
        ):
            linked = page.parent / target if target else page
            assert linked.exists(), f"{page}: {target}"
            if anchor:
                headings = re.findall(r"^#+ (.*)", linked.read_text(), re.M)
                assert anchor in [
                    re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings
                ]
