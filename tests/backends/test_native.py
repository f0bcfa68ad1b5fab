from itertools import cycle, product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import qspc
from qspc.backends.native.adjoint import native_adjoint
from qspc.backends.native.translation import entangler_count, to_basis
from qspc.backends.targets.basis import ENTANGLERS, ROTATIONS, TURNED_AXES, AngleLimit, Basis, parse_basis
from qspc.ir.gate_set import Kind
from qspc.ir.gates import GateBuilder, Gates
from qspc.ir.layers import chunks, find_runs
from qspc.sim.dense_vector import simulate
from support import matrix_of, random_gates, random_state, state_of

ONE_QUBIT = [
    "u3",
    "ry,rz",
    "rx,rz",
    "rx,ry",
    "rz,sx",
    "rz,sx,x",
    "rz,rx90",
    "rz,h",
    "p,sx",
    "r",
    "r,rz",
    "gpi,gpi2",
    "gpi2",
]
BASES = [*map(",".join, product(ONE_QUBIT, ENTANGLERS)), "rx,rz,cz,rzz", "rz,sx,ecr,rxx"]
BASES += [",".join((*pair, entangler)) for pair, entangler in zip(cycle(TURNED_AXES), ENTANGLERS)]


def labels(gates):
    return {Kind(kind).label for kind in gates.kinds}


@pytest.mark.parametrize("names", BASES)
def test_operator_and_state_are_kept_with_their_phase(names):
    gates, basis = random_gates(3, 24, seed=len(names)), parse_basis(names)
    native = to_basis(gates, basis, from_zero=False)
    assert labels(native) <= set(names.replace("rx90", "rx").split(","))
    assert native.two_qubit_count == entangler_count(gates, basis, wires_may_cross=False)
    assert np.abs(matrix_of(native, 3) - matrix_of(gates, 3)).max() < 1e-12
    assert np.abs(state_of(to_basis(gates, basis, from_zero=True), 3) - state_of(gates, 3)).max() < 1e-12
    undone, start = native_adjoint(native, basis), random_state(3)
    assert labels(undone) <= set(names.replace("rx90", "rx").split(","))
    assert undone.two_qubit_count == native.two_qubit_count
    assert np.abs(simulate(undone, simulate(native, start)) - start).max() < 1e-12


@settings(derandomize=True, max_examples=250, deadline=None)
@given(st.sampled_from(BASES), st.integers(0, 999), st.integers(0, 30), st.sampled_from([0, 1e-15, 3e-14, 1e-9]))
def test_special_and_nearly_special_angles(names, seed, count, noise):
    gates = random_gates(2 + seed % 2, count, seed=seed)
    gates.angles[:] = np.rint(gates.angles) * np.pi / 2 + noise * gates.angles
    from_zero = seed % 3 == 0
    start = np.eye(8)[0] if from_zero else random_state(3)
    native = to_basis(gates, parse_basis(names), from_zero)
    assert np.abs(simulate(native, start) - simulate(gates, start)).max() < 2e-12


@pytest.mark.parametrize("names", ["rx,rz,iswap", "rz,sx,ecr"])
def test_chunks_join_up(names, monkeypatch):
    monkeypatch.setattr("qspc.backends.native.translation.chunks", lambda gates: chunks(gates, 9))
    gates = random_gates(4, 80)
    assert np.abs(state_of(to_basis(gates, parse_basis(names), True), 4) - state_of(gates, 4)).max() < 1e-12


@pytest.mark.parametrize(
    ("names", "kinds", "most", "mean"),
    [
        ("u3,cx", [Kind.U3], 1, 1),
        ("rz,sx,x,cz", [Kind.SX, Kind.X], 2, 2),
        ("rz,sx,x,ecr", [Kind.SX, Kind.X], 2, 1.6),
        ("rx,rz,cz", [Kind.RX], 1, 1),
        ("rx,rz,rxx", [Kind.RX, Kind.RZ], 3, 2.1),
        ("r,cz", [Kind.R], 1, 1),
        ("r,rz,rzz", [Kind.R, Kind.RZ], 1, 1),
        ("gpi,gpi2,ms", [Kind.GPI, Kind.GPI2], 2, 1.2),
        ("rx,h,cz", [Kind.RX], 3, 2.1),
    ],
)
def test_pulses_in_a_gap(names, kinds, most, mean):
    compiled = qspc.compile(random_state(6), basis=names)
    gaps = find_runs(compiled.circuit.gates)
    pulses = np.bincount(gaps.run_of_single[np.isin(gaps.singles.kinds, kinds)], minlength=len(gaps))
    assert compiled.report.warnings == []
    assert pulses.max() <= most
    assert pulses.mean() <= mean


def test_identities_get_no_gate():
    chain = Gates.join([Gates.of_kind(Kind.H, 0), Gates.of_kind(Kind.CX, [0, 1, 2], [1, 2, 3])])
    assert to_basis(chain, parse_basis("u3,cx"), True).kinds.tolist() == [Kind.U3, Kind.CX, Kind.CX, Kind.CX]


@pytest.mark.parametrize("angle", [0.3, -0.3, 2.5, -4.0])
@pytest.mark.parametrize("names", ["rz,ry,rzz", "rx,rz,rxx", "rz,sx,cz,rzz"])
def test_one_partial_entangler_replaces_two_cnots(names, angle):
    builder = GateBuilder()
    builder.cx(0, 1)
    builder.add(Kind.RY, 1, angle=angle)
    builder.cx(0, 1)
    native = to_basis(builder.build(), parse_basis(names), False)
    (used,) = native.angles[native.is_two_qubit, 0]
    assert 0 < used < np.pi / 2
    assert np.abs(matrix_of(native, 2) - matrix_of(builder.build(), 2)).max() < 1e-14


def test_nested_pairs_cancel():
    gates = Gates.of_kind(Kind.CX, [0, 1, 1, 0], [1, 2, 2, 1])
    assert len(to_basis(gates, parse_basis("u3,cz"), False)) == 0


def test_one_iswap_for_each_cnot_leaves_the_layout_alone():
    plain, crossed = (qspc.compile(random_state(5), basis=names).report for names in (None, "rx,rz,iswap"))
    assert (crossed.two_qubit_gates, crossed.qubits, crossed.warnings) == (plain.two_qubit_gates, [0, 1, 2, 3, 4], [])


def test_angle_limits():
    limits = AngleLimit("rx", 0, np.pi), AngleLimit("rz", -2 * np.pi, 0), AngleLimit("rzz", 0, 1)
    gates = random_gates(3, 40)
    native = to_basis(gates, Basis(("rx", "rz", "rzz"), limits), False)
    for limit in limits:
        angles = native.angles[native.kinds == Kind[limit.gate.upper()], 0]
        assert limit.low <= angles.min() <= angles.max() <= limit.high
    assert np.abs(matrix_of(native, 3) - matrix_of(gates, 3)).max() < 1e-12


@pytest.mark.parametrize(("low", "high"), [(0, 1), (-2, 0), (-0.3, 0.5)])
@pytest.mark.parametrize("names", ["r,ms", "p,rx,cp", "u3,crz", "prx,rz,ryy"])
def test_limits_of_the_other_rotations_hold_both_ways(names, low, high):
    limited = [name for name in names.split(",") if name in ROTATIONS]
    basis = Basis(tuple(names.split(",")), tuple(AngleLimit(name, low, high) for name in limited))
    gates, start = random_gates(3, 12), random_state(3)
    native = to_basis(gates, basis, False)
    undone = native_adjoint(native, basis)
    for run in native, undone:
        angles = np.where(run.kinds == Kind.MS, run.angles[:, 2], run.angles[:, 0])[run.kinds != Kind.U3]
        assert low <= angles.min() <= angles.max() <= high
    assert undone.two_qubit_count == native.two_qubit_count
    assert np.abs(simulate(native, start) - simulate(gates, start)).max() < 1e-11
    assert np.abs(simulate(undone, simulate(gates, start)) - start).max() < 1e-11


@pytest.mark.parametrize("names", ["rz,rx90,cz", "ry,rx90,cz"])
def test_rx90_uses_only_quarter_turns(names):
    native = to_basis(random_gates(3, 60), parse_basis(names), False)
    for run in native, native_adjoint(native, parse_basis(names)):
        assert set(run.angles[run.kinds == Kind.RX, 0]) <= {np.pi / 2, np.pi}


@pytest.mark.parametrize(
    ("names", "message"),
    [
        ("h,s,cx", "not universal"),
        ("gpi,ms", "add gpi2"),
        ("rz,ry", "lacks a two-qubit gate"),
        ("rz,x,cx", "add rx, ry, sx"),
        ("sx,cx", "add rz"),
        ("ry,h,cx", "add t, rz"),
        ("rx,sx,cx", "add rz"),
        ("u3,cxx", "mean cx"),
    ],
)
def test_a_bad_basis_says_what_is_missing(names, message):
    with pytest.raises(qspc.InputError, match=message):
        qspc.compile([1, 0], basis=names)


@pytest.mark.parametrize(
    "wishes",
    [{}, {"inverse": True}, {"controlled": True, "layout": "2,0,1,3"}, {"controlled": True, "inverse": True}],
    ids=str,
)
@pytest.mark.parametrize(
    "machine",
    [
        *({"basis": names} for names in ("rz,rx90,cz", "rz,rx90,rxx", "u3,rzz", "rz,sx,cz,rzz")),
        {"target": "rigetti"},
        {"target": "ionq", "basis": "rz,rx90,rzz", "coupling": "line"},
    ],
    ids=str,
)
def test_angles_keep_the_ranges_of_the_manual(machine, wishes):
    compiled = qspc.compile(random_state(3), **machine, **wishes)
    gates = compiled.circuit.gates
    assert (compiled.report.verified, compiled.report.warnings) == (True, [])
    assert set(gates.angles[gates.kinds == Kind.RX, 0]) <= {np.pi / 2, np.pi}
    partial = gates.angles[np.isin(gates.kinds, [Kind.RZZ, Kind.RXX]), 0]
    assert ((partial > 0) & (partial <= np.pi / 2)).all()


@pytest.mark.parametrize(
    ("kinds", "most"), [([Kind.U3, Kind.CX], 3), ([Kind.RY, Kind.CAN], 3), ([Kind.RXX, Kind.RZZ], 2)]
)
def test_a_long_run_on_one_pair_becomes_short(kinds, most):
    gates = random_gates(2, 40, kinds)
    native = to_basis(gates, parse_basis("u3,cz"), False)
    assert native.two_qubit_count == most
    assert np.abs(matrix_of(native, 2) - matrix_of(gates, 2)).max() < 1e-12
