"""The manual's commands run, its links lead somewhere, and its generated pages are current."""

import os
import re
import runpy
import shutil
import subprocess
import sys
from dataclasses import fields
from pathlib import Path

import numpy as np
import pytest

import qspc
from support import random_state

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
NEEDS_A_NETWORK = ("--account", "--scheduler")


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.M | re.S)


def commands(page):
    lines = (line.removeprefix(".venv/bin/") for block in blocks(page, "sh") for line in block.splitlines())
    ours = [line for line in lines if line.startswith(("qspc ", "printf "))]
    return [line for line in ours if not any(flag in line for flag in NEEDS_A_NETWORK)]


def programs(page):
    """Whole programs assert something; the other Python blocks are fragments."""
    return [block for block in blocks(page, "python") if "assert " in block]


@pytest.fixture
def folder(tmp_path):
    np.save(tmp_path / "data.npy", random_state(4))
    np.save(tmp_path / "digits.npy", np.arange(24).reshape(3, 8))
    (tmp_path / "table.csv").write_text("0.6,0\n0,0.8\n")
    (tmp_path / "states").mkdir()
    (tmp_path / "states" / "bell.csv").write_text("1\n0\n0\n1\n")
    (tmp_path / "example.ir").write_text(blocks(ROOT / "docs" / "ir.md", "text")[0])
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    return tmp_path


@pytest.mark.parametrize("page", [page for page in PAGES if commands(page)], ids=lambda page: page.name)
def test_commands_run(page, folder):
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    script = ["bash", "-exo", "pipefail", "-c", "\n".join(commands(page))]
    done = subprocess.run(script, cwd=folder, env=os.environ | {"PATH": path}, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


@pytest.mark.parametrize(
    "program", [program for page in PAGES for program in programs(page)], ids=lambda text: len(text)
)
def test_programs_run(program, folder):
    done = subprocess.run([sys.executable, "-c", program], cwd=folder, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


def test_the_readme_shows_the_counts_that_its_example_gives():
    count = qspc.compile(ROOT / "examples" / "gaussian.csv").report.two_qubit_gates
    assert f"8 qubits: {count} two-qubit gates" in PAGES[0].read_text()


def test_links_lead_to_files_and_headings():
    links = [
        (page, *link) for page in PAGES for link in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text())
    ]
    assert len(links) > 30
    for page, path, anchor in links:
        target = page.parent / path if path else page
        assert target.exists(), f"{page.name} links to {path}"
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings]


def test_generated_pages_are_current():
    for name, page in runpy.run_path(str(ROOT / "docs" / "write_reference.py"))["PAGES"].items():
        assert (ROOT / "docs" / name).read_text() == page(), "run `make reference`"


def test_every_report_field_is_documented():
    text = (ROOT / "docs" / "report.md").read_text()
    assert [field.name for field in fields(qspc.Report) if f"`{field.name}`" not in text] == []
