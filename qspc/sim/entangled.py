"""The self-check for circuits whose data stay entangled with ancillas, at any width.

Such a circuit is a product of small states followed by controlled swaps. The swaps are peeled off the final gates, the
small states are simulated, and each index is followed back through the swaps to the states that give its amplitude.
The program only suggests where the swaps are: a wrong suggestion fails the check, and cannot pass it.
Where routing has blurred the swaps, the program is checked in that way, and the gates against it by sampled amplitudes.

The phase of x[k] in x[k]·|k⟩|ψ[k]⟩ means something once that of ψ[k] is fixed. Here ψ[k] is what the swaps make of the
unused small states, each taken with a positive anchor (see `qspc.linalg.structure.amplitude_tree`).
"""

import math

import numpy as np

from qspc import limits
from qspc.ir.gates import Gates
from qspc.ir.nodes import Program, Qubits
from qspc.ir.state import DenseState, State
from qspc.linalg.arrays import Array, index_bits
from qspc.linalg.structure.amplitude_tree import node_amplitudes
from qspc.progress import SILENT, Progress
from qspc.sim.amplitudes import log_amplitudes
from qspc.sim.comparison import Comparison, compare_vectors, compare_with_state
from qspc.sim.dense_vector import simulate, zero_state
from qspc.sim.swap_network import MismatchError, Source, Step, find_steps, trace_sources
from qspc.sim.swap_peeling import peel

_SIMULATED_QUBITS = 16
"""Up to this width the final gates are simulated whole, which holds however they were rearranged."""

_SAMPLES = 64

_UNRELATED = Comparison(math.sqrt(2), 1.0, 0.0)


def compare_entangled(
    gates: Gates, positions: Qubits, program: Program, state: State, progress: Progress = SILENT
) -> Comparison | None:
    """The distance from Σ state[k]·|k⟩|ψ[k]⟩, or None if the circuit is beyond checking."""
    body = program.body
    if not isinstance(body, Gates) or len(program.data_qubits) > limits.DENSE_QUBITS:
        return None
    data, width = program.data_qubits, len({*gates.qubits, *positions})
    if width > _SIMULATED_QUBITS:
        try:
            return _compare_by_structure(gates, positions, body, data, state, progress)
        except MismatchError:
            # A router may bridge and reorder gates until the swaps cannot be told apart. Nothing else has that excuse.
            if gates.two_qubit_count <= body.two_qubit_count:
                return _UNRELATED
    try:
        plan = _compare_by_structure(body, tuple(range(program.width)), body, data, state, SILENT)
    except MismatchError:
        return _UNRELATED
    final: Comparison | None
    if width <= _SIMULATED_QUBITS:
        final = compare_with_state(gates, positions, DenseState(simulate(body, zero_state(program.width))), progress)
    else:
        with progress.task("checking"):
            final = _compare_by_sampling(gates, positions, body, data)
    if final is None:
        return None
    found = _loosened(plan._replace(phase=plan.phase + final.phase), final.error)
    return found._replace(sampled=width > _SIMULATED_QUBITS)


def _compare_by_sampling(gates: Gates, positions: Qubits, body: Gates, data: Qubits) -> Comparison | None:
    """An estimate of the distance between two circuits' states, from amplitudes at outcomes that the body gives."""
    steps = find_steps(body, data)
    outcomes, wanted = _sample(body, len(positions), steps)
    bits = np.zeros((max(*positions, *gates.qubits) + 1, _SAMPLES), int)
    bits[list(positions)] = outcomes
    probes = np.eye(2, dtype=complex)[bits]
    # Labels and spare wires have certain values. Tilting their probes shows a leak to the other value in first order.
    certain = sorted(set(range(len(bits))) - set(positions)) + [positions[s.qubits[1]] for s in steps if s.is_copy]
    turns = np.exp(2j * np.pi * np.random.default_rng(1).random((len(certain), _SAMPLES, 1)))
    probes[certain] = (probes[certain] + turns * probes[certain][..., ::-1]) / math.sqrt(2)
    wanted -= len(certain) * math.log(2) / 2
    found = log_amplitudes(gates, probes)
    if found is None:
        return None
    gap = found - wanted
    ratios = np.exp(np.minimum(gap.real, 1) + 1j * gap.imag)
    return compare_vectors(ratios / math.sqrt(_SAMPLES), np.full(_SAMPLES, 1 / math.sqrt(_SAMPLES)))


def _sample(body: Gates, width: int, steps: list[Step]) -> tuple[Array, Array]:
    """Outcomes of measuring every qubit, as [qubit, sample], and the logarithms of their amplitudes."""
    peeled, rng = peel(body, tuple(range(width)), steps), np.random.default_rng(0)
    bits, logarithms = np.zeros((width, _SAMPLES), int), np.full(_SAMPLES, 1j * peeled.gates.phase)
    for wires, part in _independent_parts(peeled.gates):
        vector = _state_of(part, wires)
        drawn = rng.choice(len(vector), _SAMPLES, p=np.abs(vector) ** 2)
        bits[wires] = index_bits(drawn, len(wires)).T
        logarithms += np.log(vector[drawn])
    bits = bits[peeled.wires]
    for step in reversed(steps):
        qubits = list(step.qubits)
        columns = step.matrix[:, 2 ** np.arange(len(qubits)) @ bits[qubits]]
        bits[qubits] = index_bits(np.abs(columns).argmax(axis=0), len(qubits)).T
        logarithms += np.log(columns.sum(axis=0) + 0j)
    return bits, logarithms


def _compare_by_structure(
    gates: Gates, positions: Qubits, body: Gates, data: Qubits, state: State, progress: Progress
) -> Comparison:
    """The distance from the state, with the swaps that end `body` peeled off the gates. May raise MismatchError."""
    steps = find_steps(body, data)
    sources = trace_sources(steps, data)
    peeled = peel(gates, positions, steps)
    on_wire = {peeled.wires[qubit]: source for qubit, source in sources.items()}
    amplitudes = np.full(1 << len(data), np.exp(1j * peeled.gates.phase))
    parts = _independent_parts(peeled.gates)
    with progress.task("checking", len(parts)) as advance:
        for wires, part in parts:
            _include(amplitudes, part, wires, on_wire)
            advance(1)
    return _loosened(compare_vectors(amplitudes, state.dense()), peeled.error)


def _loosened(comparison: Comparison, error: float) -> Comparison:
    """The bounds that still hold if the prepared state moves by `error` in the 2-norm."""
    infidelity = min(1.0, (math.sqrt(comparison.infidelity) + error) ** 2)
    return Comparison(comparison.error + error, infidelity, comparison.phase)


def _independent_parts(gates: Gates) -> list[tuple[list[int], Gates]]:
    """The groups of wires that no gate joins, each with its gates and without the phase."""
    groups = {wire: [wire] for wire in gates.qubits}
    for first, second in np.unique(gates.operands[gates.is_two_qubit], axis=0).tolist():
        if groups[first] is not groups[second]:
            joined = groups[first] + groups[second]
            if len(joined) > limits.DENSE_QUBITS:
                raise MismatchError
            groups.update(dict.fromkeys(joined, joined))
    rows: dict[int, list[int]] = {}
    for row, wire in enumerate(gates.operands[:, 0].tolist()):
        rows.setdefault(groups[wire][0], []).append(row)
    bare = gates.with_added_phase(-gates.phase)
    return [(groups[leader], bare.take(np.array(chosen))) for leader, chosen in rows.items()]


def _state_of(gates: Gates, wires: list[int]) -> Array:
    """The vector that the gates make from zero. Bit k of its index is `wires[k]`."""
    compact, _ = gates.compacted(wires)
    return simulate(compact, zero_state(len(wires)))


def _include(amplitudes: Array, gates: Gates, wires: list[int], sources: dict[int, Source]) -> None:
    """Multiply, in place, the amplitudes that one small state contributes to."""
    used = sorted((wire for wire in wires if wire in sources), key=lambda wire: sources[wire].bit or 0)
    vector = _state_of(gates, used + [wire for wire in wires if wire not in sources])
    anchor = node_amplitudes(vector)[-1][0]
    if not used:
        # A spare wire, which must stay at zero.
        amplitudes *= vector[0]
        return
    indices = sources[used[0]].indices
    if any(not np.array_equal(sources[wire].indices, indices) for wire in used):
        raise MismatchError
    # The state is present in every term, as data or as an ancilla, so its own phase is a global one.
    amplitudes *= anchor
    entries = sum(sources[wire].values() << bit for bit, wire in enumerate(used))
    amplitudes[indices] *= vector[entries] / anchor
