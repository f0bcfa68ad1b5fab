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
SAMPLE = re.compile(r"^```sh\n(qspc [^\n]*)\n```\n\n```text\n(.*?)^```", re.M | re.S)
FIGURE = re.compile(r"\d+(?:[,.]\d+)*")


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
    for name in ("training", "testing"):
        np.save(tmp_path / f"{name}.npy", np.arange(24).reshape(3, 8))
    (tmp_path / "table.csv").write_text("0.6,0\n0,0.8\n")
    (tmp_path / "states").mkdir()
    (tmp_path / "states" / "bell.csv").write_text("1\n0\n0\n1\n")
    (tmp_path / "example.ir").write_text(blocks(ROOT / "docs" / "ir.md", "text")[0])
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    return tmp_path


def run_commands(lines, folder):
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    script = ["bash", "-exo", "pipefail", "-c", "\n".join(lines)]
    done = subprocess.run(script, cwd=folder, env=os.environ | {"PATH": path}, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stderr


def figures_by_wording(summary):
    """Rounding errors such as 8.2e-11 vary between machines, and are left out."""
    lines = re.sub(r"[\d.]+e-\d+", "tiny", summary).splitlines()
    return {FIGURE.sub("N", line): [float(text.replace(",", "")) for text in FIGURE.findall(line)] for line in lines}


@pytest.mark.parametrize("page", [page for page in PAGES if commands(page)], ids=lambda page: page.name)
def test_commands_run(page, folder):
    run_commands(commands(page), folder)


@pytest.mark.parametrize(
    ("command", "shown"),
    [pytest.param(*sample, id=page.name) for page in PAGES for sample in SAMPLE.findall(page.read_text())],
)
def test_sample_output_is_what_its_command_prints(command, shown, folder):
    printed = run_commands([command], folder)
    found = figures_by_wording(printed)
    for wording, figures in figures_by_wording(shown).items():
        # Another processor may break a tie in the search another way.
        assert found.get(wording) == pytest.approx(figures, rel=0.05), printed


@pytest.mark.parametrize("name", ["hardware", "distributions", "data-sets", "chemistry", "clifford-t"])
def test_a_task_opens_with_a_command_that_needs_only_the_checkout(name, tmp_path):
    opening = re.match(r"# .*\n\n```sh\n(qspc .*)\n```", (ROOT / "docs" / f"{name}.md").read_text())
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    run_commands([opening[1]], tmp_path)
    assert list(tmp_path.rglob("*.qasm"))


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


def test_the_readme_links_every_page():
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name}" not in PAGES[0].read_text()] == []


def test_the_source_names_only_pages_that_exist():
    folders = [ROOT / name for name in ("qspc", "grammar", "passes", "backends")]
    source = "".join(path.read_text() for folder in folders for path in folder.rglob("*.py"))
    named = set(re.findall(r"docs/([\w-]+\.md)", source))
    assert named and named <= {page.name for page in PAGES}


def test_generated_pages_are_current():
    for name, page in runpy.run_path(str(ROOT / "docs" / "write_reference.py"))["PAGES"].items():
        assert (ROOT / "docs" / name).read_text() == page(), "run `make reference`"


def test_every_report_field_is_documented():
    text = (ROOT / "docs" / "output.md").read_text()
    assert [field.name for field in fields(qspc.Report) if f"`{field.name}`" not in text] == []
