"""States that any tree of qubits can spread from its root: two basis states, and one excitation."""

from typing import NamedTuple

import numpy as np

from qspc.ir.gate_set import Kind
from qspc.ir.gates import GateBuilder, Gates
from qspc.ir.state import SparseState
from qspc.linalg.arrays import Array
from qspc.linalg.broadcast import Broadcast
from qspc.linalg.one_qubit import from_entries, from_first_column


class Spreadable(NamedTuple):
    """A state as its differences from one basis state."""

    reference: Array
    """The bits of that basis state."""
    at_reference: complex
    qubits: Array
    """Those that differ from it anywhere. Node k of a tree is `qubits[k]`."""
    amplitudes: Array
    """One for all these qubits flipped together, or one for each flipped alone."""

    @property
    def is_cat(self) -> bool:
        return len(self.amplitudes) == 1

    def gates(self, tree: Broadcast, from_root_alone: bool = False) -> Gates:
        """The state from zero, phase included, with two-qubit gates on the tree's edges only.

        `from_root_alone` may take a gate more, but then a control on the whole circuit needs to reach only the root.
        """
        spread = _cat(self, tree) if self.is_cat else _one_hot(self, tree, from_root_alone)
        return Gates.join([spread.on(self.qubits), Gates.of_kind(Kind.X, np.flatnonzero(self.reference))])


def as_spreadable(state: SparseState) -> Spreadable | None:
    """None unless the state is a GHZ or a one-hot state, with any amplitudes and with any qubits flipped or idle."""
    bits, amplitudes = state.bits, state.amplitudes
    if len(bits) < 2:
        return None
    if len(bits) == 2:
        lighter = int(bits.sum(axis=1).argmin())
        return Spreadable(
            bits[lighter], amplitudes[lighter], np.flatnonzero(bits[0] ^ bits[1]), np.delete(amplitudes, lighter)
        )
    reference = 2 * np.count_nonzero(bits, axis=0) > len(bits)
    differences = bits ^ reference
    weights = np.count_nonzero(differences, axis=1)
    if weights.max() > 1:
        return None
    qubits, rows = np.nonzero(differences.T)
    return Spreadable(reference, amplitudes[weights == 0].sum(), qubits, amplitudes[rows])


def _cat(state: Spreadable, tree: Broadcast) -> Gates:
    """The root takes the two amplitudes, and a CNOT on each edge copies it."""
    root = from_first_column(np.array(state.at_reference), state.amplitudes[0])
    parents, children = np.array(tree.calls, int).reshape(-1, 2).T
    return Gates.join([Gates.from_matrices([tree.root], root), Gates.of_kind(Kind.CX, parents, children)])


def _one_hot(state: Spreadable, tree: Broadcast, from_root_alone: bool) -> Gates:
    """Each edge hands the child the share of the excitation that its subtree is to hold.

        parent ─────────●────────X─
        child  ─RY(−θ)──●─RY(θ)──●─

    The first edge starts from zero on both qubits, and its Schmidt form takes one CNOT: 2n − 3 in all.
    """
    is_real = np.isrealobj(state.amplitudes)
    shares = (state.amplitudes if is_real else np.abs(state.amplitudes)).tolist()
    calls = tree.calls if from_root_alone else tree.calls[1:]
    angles = []
    for parent, child in reversed(calls):
        angles.append(float(np.arctan2(shares[child], shares[parent])))
        shares[parent] = float(np.hypot(shares[child], shares[parent]))
    builder = GateBuilder()
    if from_root_alone:
        builder.unitary(tree.root, from_first_column(np.array(state.at_reference), np.array(shares[tree.root])))
    else:
        root, child = tree.calls[0]
        left, values, right = np.linalg.svd([[state.at_reference, shares[child]], [shares[root], 0]])
        builder.add(Kind.RY, root, angle=2 * float(np.arctan2(values[1], values[0])))
        builder.cx(root, child)
        builder.unitary(root, left)
        builder.unitary(child, right.T)
    for (parent, child), angle in zip(calls, reversed(angles), strict=True):
        builder.add(Kind.RY, child, angle=-angle)
        builder.add(Kind.CZ, parent, child)
        builder.add(Kind.RY, child, angle=angle)
        builder.cx(child, parent)
    if not is_real:
        phases = from_entries(1, 0, 0, np.exp(1j * np.angle(state.amplitudes)))
        builder.extend(Gates.from_matrices(np.arange(len(shares)), phases))
    return builder.build()
