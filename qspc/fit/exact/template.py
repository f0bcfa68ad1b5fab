"""Where a fitted circuit puts its CZ gates.

    ─U──●─U──────
    ─U──●─U──●─U─  …     n + 2k one-qubit gates for k CZ gates
    ─U───────●─U─

Each U has two free parameters, or one if the circuit is real: a Z rotation before it commutes back through the CZ
into the gate before, and at the input it only changes the diagonal.
"""

import random
from collections.abc import Iterable
from functools import lru_cache
from itertools import combinations

import numpy as np

from qspc.ir.gate_set import Kind
from qspc.ir.gates import NO_QUBIT, Gates
from qspc.linalg.arrays import Array, qubit_count
from qspc.linalg.graph import Edge, Graph
from qspc.linalg.one_qubit import from_first_column
from qspc.synthesis.stacks import Placed, in_slot_order


@lru_cache(maxsize=256)
def template_steps(qubits: int, columns: int, edges: tuple[Edge, ...] | None, count: int, variant: int) -> Array:
    """Steps as in `circuit_kernels`: a gate on each qubit, then `count` times a CZ and a gate on both its qubits.

    The result is int64, [qubits + 2·count, 2], and cached: never write to it. `edges` is None for all pairs. Each
    `variant` orders the pairs in another way, and the even ones are mirrored.
    """
    pairs = _choose_pairs(qubits, columns, edges, count, variant)
    if variant % 2 == 0:
        pairs = _mirrored(pairs, qubits)
    return steps_on_pairs(qubits, pairs)


def steps_on_pairs(qubits: int, pairs: Iterable[Edge]) -> Array:
    """The steps with a CZ on each of these pairs in turn."""
    steps = [(qubit, NO_QUBIT) for qubit in range(qubits)]
    for first, second in pairs:
        steps += [(first, second), (second, NO_QUBIT)]
    return np.array(steps, np.int64)


def _choose_pairs(qubits: int, columns: int, edges: tuple[Edge, ...] | None, count: int, variant: int) -> list[Edge]:
    """Layers of disjoint pairs, the least recently used first. On a line these are brick layers.

    A pair used twice running wastes parameters. So does a CZ on two untouched qubits, which is why the gates spread
    outwards from the input qubits.
    """
    queue = list(combinations(range(qubits), 2) if edges is None else edges)
    if variant:
        random.Random(variant).shuffle(queue)
    reached = set(range(qubit_count(columns))) or {_centre(qubits, queue)}
    chosen: list[Edge] = []
    latest: dict[int, Edge] = {}
    while len(chosen) < count:
        layer: list[Edge] = []
        busy: set[int] = set()
        for pair in sorted(queue, key=reached.issuperset):
            repeats = qubits > 2 and latest.get(pair[0]) == latest.get(pair[1]) == pair
            if busy.isdisjoint(pair) and not reached.isdisjoint(pair) and not repeats:
                latest.update(dict.fromkeys(pair, pair))
                layer.append(pair)
                busy.update(pair)
        reached |= busy
        chosen += layer
        queue = [pair for pair in queue if pair not in layer] + layer
    return chosen[:count]


def _mirrored(pairs: list[Edge], qubits: int) -> list[Edge]:
    """As many pairs, ending as they begin but in reverse: a target near a product state is like |0…0⟩ at that end."""
    half = (len(pairs) + 1) // 2
    cuts = range(half, min(half + qubits, len(pairs)) + 1)
    return min((pairs[:cut] + pairs[: len(pairs) - cut][::-1] for cut in cuts), key=_repeats)


def _repeats(pairs: list[Edge]) -> int:
    """How often a pair follows itself with no other gate on its qubits."""
    latest: dict[int, Edge] = {}
    count = 0
    for pair in pairs:
        if latest.get(pair[0]) == latest.get(pair[1]) == pair:
            count += 1
        latest[pair[0]] = latest[pair[1]] = pair
    return count


def _centre(qubits: int, edges: list[Edge]) -> int:
    """The qubit with the least total distance to the others."""
    distances = Graph(qubits, edges).distances
    return min(range(qubits), key=lambda qubit: sum(distances[qubit]))


def template_gates(steps: Array, turns: Array) -> Gates:
    """The circuit as CZ gates with RY gates if it is real, else with U3 gates."""
    qubits = steps[:, 0]
    if turns[:, 1::2].any():
        singles = Gates.from_matrices(qubits, from_first_column(*turns.view(complex).T))
    else:
        singles = Gates.of_kind(Kind.RY, qubits, angles=2 * np.arctan2(turns[:, 2], turns[:, 0]))
    entangling = np.flatnonzero(steps[:, 1] != NO_QUBIT)
    entanglers = Gates.of_kind(Kind.CZ, *steps[entangling].T)
    return in_slot_order([Placed(entanglers, entangling), Placed(singles, np.arange(len(steps)))])
