"""A plan that was made for certain qubits of a target says so, and the backend keeps to it."""

from dataclasses import replace

import numpy as np
import pytest

import qspc
from qspc.grammar.program import parse_program
from qspc.ir.nodes import combined
from qspc.ir.state import SparseState
from qspc.ir.text import format_program
from support import unit

WIDTH = 60
GHZ = SparseState(np.array([[False] * WIDTH, [True] * WIDTH]), unit([1.0, 1.0]))


def renumbered(plan):
    """The same plan on qubits in the opposite order, so that no numbering can give its place away."""
    names = np.arange(WIDTH)[::-1]
    placement = {int(names[qubit]): site for qubit, site in plan.placement.items()}
    return replace(plan, body=plan.body.on(names), placement=placement)


@pytest.mark.parametrize("options", [{}, {"passes": "spanning-tree"}], ids=str)
def test_a_placement_survives_the_text_and_spares_the_swaps(options):
    plan = renumbered(qspc.lower(GHZ, target="ibm_fez", **options))
    assert parse_program(format_program(plan)).placement == plan.placement and len(plan.placement) == WIDTH
    report = qspc.compile(parse_program(format_program(plan)), target="ibm_fez").report
    assert report.verified and report.two_qubit_gates == WIDTH - 1


def test_a_control_lies_beside_the_root_of_a_placed_tree():
    report = qspc.compile(GHZ, target="ibm_fez", controlled=True).report
    assert report.verified and report.two_qubit_gates == WIDTH


@pytest.mark.parametrize("options", [{}, {"coupling": "line"}, {"target": "ibm_torino"}], ids=str)
def test_a_placement_for_another_target_is_ignored(options):
    ghz = SparseState(GHZ.bits[:, :8], GHZ.amplitudes)
    plan = qspc.plan(ghz, target="ibm_fez")
    assert plan.placement and qspc.verify(qspc.compile(plan, **options).qasm, ghz)


@pytest.mark.parametrize("line", ["0, 1 -> 5", "0, 1 -> 5, 5", "0, 0 -> 5, 6", "0, 2 -> 5, 6"])
def test_a_bad_placement_is_refused_where_it_stands(line):
    with pytest.raises(qspc.InputError, match="line 3"):
        parse_program(f"qspc-ir 1\nqubits 2\nplacement {line}\ngates {{ h 0 }}\n")


def test_the_larger_of_two_parts_keeps_a_qubit_that_both_want():
    assert combined([{0: 7}, {1: 7, 2: 8}, {3: 9}]) == {1: 7, 2: 8, 3: 9}
