"""Measures an OpenQASM 2 file with Qiskit's parser and a plain simulator that shares no code with any compiler."""

import re
import tomllib
from pathlib import Path

import numba
import numpy as np
from qiskit import qasm2

WIDEST_SIMULATION = 20


class Circuit:
    def __init__(self, text: str) -> None:
        parsed = qasm2.loads(text, custom_instructions=qasm2.LEGACY_CUSTOM_INSTRUCTIONS)
        numbers = {qubit: number for number, qubit in enumerate(parsed.qubits)}
        self._steps = list(parsed.data)
        self._qubits = [[numbers[qubit] for qubit in step.qubits] for step in self._steps]
        layout = re.search(r"^// layout: (.*)$", text, re.MULTILINE)
        self._layout = [int(qubit) for qubit in layout[1].split()] if layout else list(numbers.values())
        # Counts compare only if every entangling gate is worth one CNOT.
        if others := {step.name for step in self._steps if len(step.qubits) > 1} - {"cx", "cz"}:
            raise ValueError(f"gates other than cx and cz join qubits: {', '.join(sorted(others))}")

    def two_qubit_gates(self) -> int:
        return sum(len(qubits) == 2 for qubits in self._qubits)

    def two_qubit_depth(self) -> int:
        reached: dict[int, int] = {}
        for a, b in (qubits for qubits in self._qubits if len(qubits) == 2):
            reached[a] = reached[b] = 1 + max(reached.get(a, 0), reached.get(b, 0))
        return max(reached.values(), default=0)

    def runs_on(self, device: Path) -> bool:
        table = tomllib.loads(device.read_text())
        couplers = {frozenset(edge[:2]) for edge in table["edges"]}
        native = all(step.name in table["gates"] for step in self._steps)
        return native and all(len(qubits) == 1 or frozenset(qubits) in couplers for qubits in self._qubits)

    def error(self, vector: np.ndarray, most_work: float) -> float | None:
        """‖prepared − vector‖₂ up to a phase, with every other qubit at zero. None if gates × amplitudes is too big."""
        used = dict.fromkeys([*self._layout, *(qubit for qubits in self._qubits for qubit in qubits)])
        if len(used) > WIDEST_SIMULATION or len(self._steps) << len(used) > most_work:
            return None
        state = self._simulate({qubit: bit for bit, qubit in enumerate(used)})
        size = max(len(state), len(vector))
        state, wanted = (np.pad(array, (0, size - len(array))) for array in (state, vector))
        return float(np.linalg.norm(state - np.exp(1j * np.angle(np.vdot(wanted, state))) * wanted))

    def _simulate(self, bits: dict[int, int]) -> np.ndarray:
        state = np.zeros(1 << len(bits), complex)
        state[0] = 1
        for step, (*controls, target) in zip(self._steps, self._qubits, strict=True):
            matrix = step.matrix[1::2, 1::2] if controls else step.matrix
            _apply(state, *matrix.ravel().tolist(), 1 << bits[target], sum(1 << bits[qubit] for qubit in controls))
        return state


@numba.njit
def _apply(state, a, b, c, d, target, controls):
    """Apply [[a, b], [c, d]] to the bit `target` wherever the bits `controls` are set."""
    for start in range(0, len(state), 2 * target):
        for index in range(start, start + target):
            if index & controls == controls:
                zero, one = state[index], state[index + target]
                state[index], state[index + target] = a * zero + b * one, c * zero + d * one
