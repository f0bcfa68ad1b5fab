"""Qiskit's high-level-synthesis plugin `qspc`. Qiskit imports this module for every transpile, so it stays light."""

from typing import Any

from qiskit import QuantumCircuit
from qiskit.transpiler.passes.synthesis.plugin import HighLevelSynthesisPlugin

import qspc
from qspc.errors import InputError, suggestion
from qspc.linalg.graph import Graph

OPTIONS = ("level", "method", "passes", "infidelity", "max_2q", "max_depth", "tolerance", "seed", "verify")
"""The keywords of `qspc.compile` that `HLSConfig` may pass on."""

_ADDED_BY_QISKIT = (
    *("input_qubits", "hls_data", "qubit_tracker", "num_clean_ancillas", "num_dirty_ancillas"),
    *("optimization_metric", "optimization_level"),
)


class StatePreparationSynthesis(HighLevelSynthesisPlugin):  # type: ignore[misc]
    """Synthesises `StatePreparation` and its inverse, phase included, for the edges of the coupling map."""

    def run(
        self, high_level_object: Any, coupling_map: Any = None, target: Any = None, qubits: Any = None, **options: Any
    ) -> Any:
        """The circuit, with bit k of the index on its qubit k. Qiskit gives `qubits` only once they are physical."""
        chosen = {name: value for name, value in options.items() if name not in _ADDED_BY_QISKIT}
        for name in chosen:
            if name not in OPTIONS:
                raise InputError(f"the qspc plugin has no option {name!r}; {suggestion(name, OPTIONS)}")
        amplitudes, width = high_level_object.params, high_level_object.num_qubits
        # A label such as "01+", or the number of a basis state, needs no two-qubit gate: Qiskit's own circuit stands.
        if len(amplitudes) != 1 << width or isinstance(amplitudes[0], str):
            return None
        inverse = high_level_object.name.endswith("_dg")
        coupling = _edges(coupling_map, qubits, width)
        layout = range(width) if coupling and qubits is not None else None
        compiled = qspc.compile(amplitudes, inverse=inverse, gate="qspc", coupling=coupling, layout=layout, **chosen)
        circuit = compiled.circuit
        if len(circuit.operands) != width:
            raise InputError("StatePreparation has no room for ancillas; choose a method other than dc")
        # All qubits start at zero, so each may simply take the name of the bit that it ends up holding.
        bits = [circuit.layout.index(qubit) for qubit in circuit.operands]
        return QuantumCircuit(width, name="qspc").compose(compiled.to_qiskit(), bits)


def _edges(coupling_map: Any, qubits: Any, width: int) -> list[tuple[int, int]] | None:
    """The edges among physical qubits, numbered from 0. Before layout, all the device's: Qiskit finds them again.

    None leaves the routing to Qiskit, where no edges connect enough qubits.
    """
    if coupling_map is None or width < 3:
        return None
    graph = Graph(coupling_map.size(), coupling_map.get_edges())
    if qubits is not None:
        graph = graph.induced(qubits)
    return graph.edges if any(len(nodes) >= width for nodes in graph.components()) else None
