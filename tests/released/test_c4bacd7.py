"""What commit c4bacd7 added keeps working. That commit wrote or ran all of `c4bacd7/`, so never regenerate it."""

import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
from qiskit.quantum_info import Statevector

import qspc
from qspc.grammar.program import parse_program
from qspc.ir.text import format_program

FILES = Path(__file__).with_name("c4bacd7")


def test_a_plan_keeps_its_form_and_meaning():
    text = (FILES / "plan.ir").read_text()
    assert format_program(parse_program(text)) == text
    assert qspc.verify(qspc.compile(FILES / "plan.ir").qasm, np.loadtxt(FILES.with_name("files") / "vector.csv"))


def test_a_plan_for_a_devices_tree_needs_no_swap_though_it_names_no_placement():
    report = qspc.compile(FILES / "ghz_on_fez.ir", target="ibm_fez").report
    assert report.two_qubit_gates == 59 and report.verified


def test_new_rows_fit_a_stored_template():
    row = np.arange(8.0)[::-1] - 2
    template = qspc.template([row], template_from=FILES / "template")
    assert template.two_qubit_gates == 4 and template.angles.shape[1] == np.load(FILES / "template/angles.npy").shape[1]
    prepared = Statevector(template.to_qiskit().assign_parameters(template.angles[0])).data
    assert abs(np.vdot(prepared, row)) > (1 - 1e-12) * np.linalg.norm(row)


def test_a_template_directory_is_resumed(run, tmp_path):
    shutil.copytree(FILES, tmp_path, dirs_exist_ok=True)
    assert run("batch", "rows.csv", "--template", "-o", "template", "-j", 1).returncode == 0
    assert np.allclose(np.load(tmp_path / "template/angles.npy"), np.load(FILES / "template/angles.npy"))


def test_a_users_row_of_the_method_table_works():
    done = subprocess.run([sys.executable, FILES / "method_program.py"], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
