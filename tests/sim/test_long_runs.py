"""The sparse simulator's ways with many rows, against the full vector."""

import numpy as np
import pytest

from qspc.ir.gate_set import Kind
from qspc.ir.gates import GateBuilder
from qspc.linalg.one_qubit import IDENTITY, PAULI_Z, from_first_column
from qspc.progress import SILENT
from qspc.sim.dense_vector import simulate, zero_state
from qspc.sim.reflection_groups import Reflection, group_of
from qspc.sim.sparse_vector import simulate_sparse
from support import unit


def test_long_runs_and_permutations_on_thousands_of_rows():
    rng, builder, width = np.random.default_rng(0), GateBuilder(), 13
    for qubit in range(width - 1):
        builder.add(Kind.RY, qubit, angle=rng.uniform(1, 2))
        builder.add(Kind.CZ, qubit, width - 1)
    for _ in range(3):
        for _ in range(23):
            control, target = rng.choice(width, 2, replace=False)
            builder.add(Kind.RZ, target, angle=rng.normal())
            builder.add(Kind.CX if rng.random() < 0.7 else Kind.CZ, control, target)
        for control in rng.integers(width - 1, size=40):
            builder.add(Kind.RY, width - 1, angle=rng.normal())
            builder.cx(control, width - 1)
    gates = builder.build()
    found, lost = simulate_sparse(gates, width, 1 << width, SILENT)
    assert lost < 1e-12
    assert np.abs(found.dense() - simulate(gates, zero_state(width))).max() < 1e-12


@pytest.mark.parametrize(
    ("length", "controls", "rows"),
    [(0, 1, 3), (1, 1, 1), (3, 2, 2), (7, 3, 40), (21, 9, 600), (300, 4, 100), (300, 12, 90), (150, 9, 600)],
)
def test_a_run_is_the_product_of_its_reflections(length, controls, rows):
    rng = np.random.default_rng(length)
    bits, wanted, reflections = rng.random((controls, rows)) < 0.5, np.tile(IDENTITY, (rows, 1, 1)), []
    for _ in range(length):
        control, value, column = rng.integers(controls), rng.random() < 0.5, unit(rng.normal(size=4).view(complex))
        reflections.append(Reflection(control, value, *column))
        frame, chosen = from_first_column(*column), bits[control] == value
        wanted[chosen] = frame.conj().T @ PAULI_Z @ frame @ wanted[chosen]
    run = group_of(reflections, bits.__getitem__, rows)
    found = from_first_column(*run.columns) * run.phases[:, None, None]
    assert np.abs(found[run.patterns] - wanted).max() < 1e-13
