"""Views of a gate list as two-qubit gates with runs of one-qubit gates between them."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from qspc.ir.gate_set import Kind, gate_matrices, is_t_gate
from qspc.ir.gates import Gates
from qspc.linalg import one_qubit
from qspc.linalg.arrays import Array
from qspc.threads import even_slices

CHUNK = 1 << 16
"""Gates handled at once: enough to hide NumPy's overhead, few enough to stay in cache."""


@dataclass(frozen=True, eq=False)
class OneQubitRuns:
    """The one-qubit runs: the gates of each wire before, between and after its two-qubit gates. A run may be empty.

    They are numbered by qubit and then by time.
    """

    entanglers: Gates
    """The two-qubit gates, with the phase of the whole list."""
    qubit: Array
    """The wire of each run."""
    before: Array
    """[entangler, operand]: the run that ends at that operand. The next run starts there."""
    is_last: Array
    """True for the run that ends its wire."""
    singles: Gates
    """The one-qubit gates, ordered by run and then by time."""
    run_of_single: Array

    def __len__(self) -> int:
        return len(self.qubit)

    @property
    def opens_wire(self) -> Array:
        """Marks the first run of each wire."""
        return np.roll(self.is_last, 1)

    def products(self) -> Array:
        """[run, 2, 2]: the one-qubit gates of each run multiplied together, the latest on the left. A new array."""
        matrices, runs = gate_matrices(self.singles.kinds, self.singles.angles, 2), self.run_of_single
        # Neighbours are multiplied in pairs, so a run of any length takes logarithmically many rounds.
        while (continues := np.flatnonzero(runs[1:] == runs[:-1]) + 1).size:
            later = continues[_odd_in_streak(continues)]
            matrices[later - 1] = one_qubit.multiply(matrices.take(later, 0), matrices.take(later - 1, 0))
            kept = np.ones(len(runs), bool)
            kept[later] = False
            matrices, runs = matrices.compress(kept, 0), runs[kept]
        products = np.tile(one_qubit.IDENTITY, (len(self), 1, 1))
        products[runs] = matrices
        return products

    def products_with_hadamards(self, kind: Kind) -> Array:
        """`products`, with a Hadamard on each side of the second operand of every entangler of this kind.

        The circuit stays the same if each such CX is then read as a CZ, or each such CZ as a CX.
        """
        matrices, before = self.products(), self.before[self.entanglers.kinds == kind, 1]
        matrices[before] = one_qubit.multiply(one_qubit.HADAMARD, matrices[before])
        matrices[before + 1] = one_qubit.multiply(matrices[before + 1], one_qubit.HADAMARD)
        return matrices

    def weave(self, singles: Gates, run_of_single: Array) -> Gates:
        """The entanglers, with other one-qubit gates for the runs. Each run keeps the order of its gates."""
        position = np.full(len(self), 2 * len(self.entanglers))
        position[self.before] = 2 * np.arange(len(self.entanglers))[:, None]
        keys = np.concatenate([position[run_of_single], 2 * np.arange(len(self.entanglers)) + 1])
        return Gates.join([singles, self.entanglers]).take(np.argsort(keys, kind="stable"))


def _odd_in_streak(rising: Array) -> Array:
    """Marks the first, third, … member of each streak of consecutive integers."""
    starts = rising.copy()
    starts[1:][rising[1:] - rising[:-1] == 1] = 0
    return np.asarray(((rising - np.maximum.accumulate(starts)) & 1) == 0)


def disjoint_pairs(candidates: Array) -> Array:
    """A largest subset of the rising integers i such that no two pairs (i, i + 1) overlap."""
    return np.asarray(candidates[_odd_in_streak(candidates)])


def find_runs(gates: Gates) -> OneQubitRuns:
    """A wire with k two-qubit gates has k + 1 consecutive runs, and an untouched wire has none."""
    is_two = gates.is_two_qubit
    wires = gates.operands.ravel()
    uses = np.flatnonzero(wires >= 0)
    # NumPy sorts 16-bit keys by radix, in linear time.
    keys = wires[uses].astype(np.int16) if wires.max(initial=0) < (1 << 15) else wires[uses]
    uses = uses[np.argsort(keys, kind="stable")]
    rows, wire = uses >> 1, wires[uses]  # Each row has two operands.
    closes = is_two[rows]
    opens_wire = np.ones(len(wire), bool)
    opens_wire[1:] = wire[1:] != wire[:-1]
    # A new run starts after each two-qubit gate, and with each wire.
    run = np.add(closes, opens_wire, dtype=np.int64).cumsum() - closes - 1

    is_last = np.zeros(np.count_nonzero(closes) + np.count_nonzero(opens_wire), bool)
    is_last[run[opens_wire] - 1] = True
    qubit = wire[opens_wire][is_last.cumsum() - is_last]
    run_of_use = np.empty(len(wires), np.int64)
    run_of_use[uses] = run
    before = run_of_use.reshape(-1, 2).compress(is_two, 0)
    return OneQubitRuns(gates.take(is_two), qubit, before, is_last, gates.take(rows[~closes]), run[~closes])


def chunks(gates: Gates, size: int = CHUNK) -> Iterator[Gates]:
    """The same circuit in pieces of about `size` gates that split no run. The last piece carries the phase."""
    waiting = Gates.empty()
    for rows in even_slices(len(gates), size) or [slice(0)]:
        piece = Gates.join([waiting, gates.take(rows)])
        if rows.stop == len(gates):
            yield piece
            return
        piece = piece.with_added_phase(-piece.phase)
        entanglers = np.flatnonzero(piece.is_two_qubit)
        last_use = np.full(piece.operands.max() + 1, -1)
        np.maximum.at(last_use, piece.operands.take(entanglers, 0).ravel(), np.repeat(entanglers, 2))
        trailing = np.arange(len(piece)) > last_use[piece.operands[:, 0]]
        waiting = piece.take(trailing)
        yield piece.take(~trailing)


def depths(gates: Gates) -> tuple[int, int]:
    """The depth counting every gate, and counting only the two-qubit ones."""
    width = int(gates.operands.max(initial=0)) + 1
    full, entangling = [0] * width, [0] * width
    for start in range(0, len(gates), CHUNK):
        runs = find_runs(gates.take(slice(start, start + CHUNK)))
        lengths = np.bincount(runs.run_of_single, minlength=len(runs))
        columns = (*runs.entanglers.operands.T.tolist(), *lengths[runs.before].T.tolist())
        for a, b, wait_a, wait_b in zip(*columns, strict=True):
            # Conditional expressions take a third of the time of max() in this loop over every entangler.
            x, y = full[a] + wait_a, full[b] + wait_b
            full[a] = full[b] = (x if x > y else y) + 1
            x, y = entangling[a], entangling[b]
            entangling[a] = entangling[b] = (x if x > y else y) + 1
        for qubit, length in zip(runs.qubit[runs.is_last].tolist(), lengths[runs.is_last].tolist(), strict=True):
            full[qubit] += length
    return max(full), max(entangling)


def t_depth(gates: Gates) -> int:
    """The most T gates on any path through the circuit."""
    is_t = is_t_gate(gates.kinds)
    if not is_t.any():
        return 0
    depth = [0] * (int(gates.operands.max()) + 1)
    for first, second in gates.operands[is_t | gates.is_two_qubit].tolist():
        if second < 0:
            depth[first] += 1
        else:
            depth[first] = depth[second] = max(depth[first], depth[second])
    return max(depth)
