import subprocess
import sys
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import qspc
from qspc.backends.backend_options import BackendOptions
from qspc.backends.targets.resolution import resolve_target
from qspc.driver.composition import choose_backend
from qspc.ir.gate_set import Kind
from qspc.ir.gates import Gates
from qspc.ir.nodes import Program
from qspc.linalg.arrays import reorder_qubits
from qspc.sim.swap_removal import without_swaps
from qspc.synthesis.entanglers import expand_entanglers
from support import matrix_of, random_gates, random_state, state_of

TREE = [(0, 1), (1, 2), (1, 3), (3, 4)]


def backend_for(gates, width, goal="state", **options):
    program = Program(width, gates, 1e-10, goal)
    return choose_backend(BackendOptions(**options), program, 1), program


def lowered(gates, width, goal="state", **options):
    backend, program = backend_for(gates, width, goal, **options)
    return backend.lower(program, gates)


def entangled_by(pairs, width, kind=Kind.CX):
    """The pairs in order, with a turn of every qubit before each."""
    turns = Gates.of_kind(Kind.RY, range(width), angles=np.arange(width) + 0.3)
    return Gates.join([run for a, b in pairs for run in (turns, Gates.of_kind(kind, a, b))])


def placed(vector, positions, width):
    order = [*positions, *sorted(set(range(width)) - set(positions))]
    return reorder_qubits(np.pad(vector, (0, 2**width - len(vector))), np.argsort(order).tolist())


def assert_prepares(circuit, gates):
    wanted = placed(state_of(gates, len(circuit.positions)), circuit.positions, circuit.width)
    assert np.abs(state_of(circuit.gates, circuit.width) - wanted).max() < 1e-11


@settings(derandomize=True, max_examples=80, deadline=None)
@given(
    st.sampled_from(["line", "ring", "grid:2x3", TREE]),
    st.sampled_from([None, "rz,sx,ecr", "rx,rz,iswap", "u3,cz,rzz"]),
    st.sampled_from([list(Kind), [Kind.CZ, Kind.RZ, Kind.CZ, Kind.H], [Kind.CX, Kind.RY]]),
    st.sampled_from([None, (3, 0, 4, 2)]),
    st.integers(0, 25),
    st.integers(0, 999),
)
def test_routed_circuits_keep_state_and_phase_on_the_edges(coupling, basis, kinds, layout, count, seed):
    gates = random_gates(4, count, kinds, seed)
    circuit = lowered(gates, 4, coupling=coupling, basis=basis, layout=layout)
    edges = resolve_target(BackendOptions(coupling=coupling)).sized(circuit.width).edges
    assert set(map(tuple, circuit.gates.operands[circuit.gates.is_two_qubit].tolist())) <= set(edges)
    assert circuit.positions == (layout or circuit.positions)
    assert_prepares(circuit, gates)


@pytest.mark.parametrize("layout", [None, (4, 0, 1, 3)])
@pytest.mark.parametrize("basis", [None, "rx,rz,iswap"])
def test_an_operator_is_kept_for_every_input(layout, basis):
    gates = random_gates(4, 25)
    program = Program(4, gates, 1e-10, "operator")
    compiled = qspc.compile(program, coupling="line", layout=layout, basis=basis)
    circuit, vector = compiled.circuit, random_state(4)
    assert compiled.report.input_qubits == list(layout or range(4))
    assert (compiled.report.verified, compiled.report.warnings) == (True, [])
    result = matrix_of(circuit.gates, circuit.width) @ placed(vector, circuit.starts, circuit.width)
    assert np.abs(result - placed(matrix_of(gates, 4) @ vector, circuit.positions, circuit.width)).max() < 1e-11


@pytest.mark.parametrize(
    ("pairs", "coupling", "count"),
    [
        ([(3, 0), (0, 4), (4, 1), (1, 2)] * 2, "line", 8),
        ([(0, 1), (0, 2), (0, 3), (3, 4)] * 2, TREE, 8),
        ([(0, 1), (1, 2), (2, 0)], "line", 4),
        ([(0, 1), (0, 2), (0, 3), (0, 4)], "line", 6),
    ],
)
def test_counts(pairs, coupling, count):
    gates = entangled_by(pairs, 5)
    circuit = lowered(gates, 5, coupling=coupling)
    assert (
        circuit.gates.two_qubit_count
        == count
        == backend_for(gates, 5, coupling=coupling)[0].cost(gates).two_qubit_gates
    )
    assert_prepares(circuit, gates)


def test_a_swap_with_a_qubit_at_zero_costs_two():
    gates = entangled_by([(0, 1)], 2)
    circuit = lowered(gates, 2, coupling="line", layout=(0, 2))
    assert circuit.gates.two_qubit_count == 3
    assert_prepares(circuit, gates)


def test_commuting_gates_are_reordered():
    star = Gates.of_kind(Kind.CZ, 0, [3, 1, 2])
    free, ordered = (
        lowered(g, 4, "operator", coupling="line") for g in (star, entangled_by([(0, 3), (0, 1), (0, 2)], 4))
    )
    assert free.gates.two_qubit_count == 5 < ordered.gates.two_qubit_count


def test_a_fitting_placement_is_kept_and_passed_on():
    gates = entangled_by(pairwise(range(5)), 5)
    backend, program = backend_for(gates, 5, target="ibm_torino")
    assert backend.edges == tuple(pairwise(range(5)))
    assert backend.lower(program, gates).gates.two_qubit_count == backend.cost(gates).two_qubit_gates == 4


@pytest.mark.parametrize("layout", [None, (11, 12)])
def test_a_widened_program_is_placed_again(layout):
    gates = entangled_by([(0, 1), (0, 2), (1, 3), (2, 3)], 4)
    backend, _ = backend_for(Gates.empty(), 2, target="ibm_torino", layout=layout)
    circuit = backend.lower(Program(4, gates, 0, "entangled", (3, 1)), gates)
    names = np.zeros(133, int)
    names[list(circuit.positions)] = range(4)
    assert set(circuit.gates.qubits) == set(circuit.positions)
    assert circuit.layout == (layout or circuit.layout)
    assert np.abs(state_of(circuit.gates.on(names), 4) - state_of(gates, 4)).max() < 1e-12


def test_dense_states_on_a_line():
    for width, most in ((6, 75), (8, 340)):
        report = qspc.compile(random_state(width), coupling="line").report
        assert (report.verified, report.warnings) == (True, [])
        assert report.two_qubit_gates <= most


def test_only_what_is_asked_for_is_imported():
    script = """
import sys, numpy, qspc
vector = numpy.random.default_rng(0).normal(size=64)
qspc.compile(vector)
assert not {"tomllib", "qspc.backends.device", "qspc.backends.routing.beam_search"} & set(sys.modules)
assert not {"qspc.backends.wrapper", "qspc.backends.native.adjoint", "qspc.sim.programs"} & set(sys.modules)
qspc.compile(vector, target="ibm_fez")
assert not {"numba", "qiskit"} & set(sys.modules)
"""
    subprocess.run([sys.executable, "-c", script], check=True)


@pytest.mark.parametrize("options", [{"coupling": "line"}, {"target": "ibm_brisbane"}, {"target": "ionq"}])
def test_wide_sparse_states_are_routed_and_checked(options):
    rows = np.random.default_rng(0).integers(0, 2, (5, 40))
    ket = qspc.Ket("+".join(f"{k + 1}|{''.join(map(str, row))}>" for k, row in enumerate(rows)))
    compiled = qspc.compile(ket, **options)
    assert (compiled.report.verified, compiled.report.warnings) == (True, [])
    assert qspc.verify(compiled.qasm, ket)


@pytest.mark.parametrize("seed", range(6))
def test_taking_swaps_out_keeps_the_state(seed):
    gates = random_gates(4, 40, [Kind.SWAP, Kind.CX, Kind.U3, Kind.H, Kind.ISWAP], seed)
    plain = without_swaps(gates)
    assert plain.two_qubit_count < expand_entanglers(gates).two_qubit_count / 2
    assert np.abs(state_of(plain, 4) - state_of(gates, 4)).max() < 1e-12
