"""Measures an OpenQASM 2 file with Qiskit's parser, and simulators that share no code with qspc."""

import re
import tomllib
from collections.abc import Callable
from functools import cache
from pathlib import Path

import numba
import numpy as np
from qiskit import QiskitError, qasm2
from qiskit.quantum_info import Pauli, StabilizerState

from .noisy_simulation import simulated_fidelity
from .peers.clifford_t import GATES as CLIFFORD_T

WIDEST_SIMULATION = 20
WIDEST_DENSITY_MATRIX = 10
MOST_WORK = 3e9
"""The most gates × amplitudes to simulate."""


class Circuit:
    def __init__(self, text: str) -> None:
        self._parsed = parsed = qasm2.loads(text, custom_instructions=qasm2.LEGACY_CUSTOM_INSTRUCTIONS)
        numbers = {qubit: number for number, qubit in enumerate(parsed.qubits)}
        self._steps = list(parsed.data)
        self._qubits = [[numbers[qubit] for qubit in step.qubits] for step in self._steps]
        layout = re.search(r"^// layout: (.*)$", text, re.MULTILINE)
        self._layout = [int(qubit) for qubit in layout[1].split()] if layout else list(numbers.values())
        # Counts compare only if every entangling gate is worth one CNOT.
        if others := {step.name for step in self._steps if len(step.qubits) > 1} - {"cx", "cz"}:
            raise ValueError(f"gates other than cx and cz join qubits: {', '.join(sorted(others))}")

    def two_qubit_cost(self) -> tuple[int, int]:
        return self._count_and_depth(lambda step: len(step.qubits) == 2)

    def t_cost(self) -> tuple[int, int]:
        return self._count_and_depth(lambda step: step.name in ("t", "tdg"))

    def _count_and_depth(self, counts: Callable) -> tuple[int, int]:
        return sum(map(counts, self._steps)), self._parsed.depth(counts)

    def is_clifford_t(self) -> bool:
        return all(step.name in CLIFFORD_T for step in self._steps)

    def runs_on(self, device: Path) -> bool:
        table = tomllib.loads(device.read_text())
        couplers = {frozenset(edge[:2]) for edge in table["edges"]}
        native = all(step.name in table["gates"] for step in self._steps)
        return native and all(len(qubits) == 1 or frozenset(qubits) in couplers for qubits in self._qubits)

    def error(self, vector: np.ndarray, most_work: float = MOST_WORK) -> float | None:
        """‖prepared − vector‖₂ up to a phase, with every other qubit at zero. None if gates × amplitudes is too big."""
        used = self._used_qubits()
        if len(used) > WIDEST_SIMULATION or len(self._steps) << len(used) > most_work:
            return None
        state = self._simulate({qubit: bit for bit, qubit in enumerate(used)})
        size = max(len(state), len(vector))
        state, wanted = (np.pad(array, (0, size - len(array))) for array in (state, vector))
        return float(np.linalg.norm(state - np.exp(1j * np.angle(np.vdot(wanted, state))) * wanted))

    def chain_error(self, tensors: list[np.ndarray]) -> float:
        """The same for a unit chain, by quimb."""
        from quimb.tensor import CircuitMPS, MatrixProductState

        simulator = CircuitMPS(len(tensors), cutoff=1e-16)
        for step, qubits in zip(self._steps, self._qubits, strict=True):
            # quimb's first operand is the top bit of a matrix's index.
            simulator.apply_gate_raw(step.matrix, [self._layout.index(qubit) for qubit in reversed(qubits)])
        overlap = MatrixProductState(tensors, shape="lpr").H @ simulator.psi
        return float(np.sqrt(max(2 - 2 * abs(overlap), 0)))

    def stabilizer_error(self, stabilizers: list[str]) -> float | None:
        """Zero for the state of these stabilizers, and else the greatest distance. None if a gate is not Clifford."""
        try:
            state = StabilizerState(self._parsed)
        except QiskitError:
            return None
        holds = all(state.expectation_value(Pauli(text), self._layout[: len(text)]) == 1 for text in stabilizers)
        return 0.0 if holds else np.sqrt(2)

    def fidelity_after_noise(self, vector: np.ndarray) -> float | None:
        """None if the circuit touches too many qubits."""
        if len(self._used_qubits()) > WIDEST_DENSITY_MATRIX:
            return None
        return simulated_fidelity(self._parsed, self._layout, vector, _snapshot())

    def _used_qubits(self) -> list[int]:
        """Those of the state, in the order of its bits, and then any others."""
        return list(dict.fromkeys([*self._layout, *(qubit for qubits in self._qubits for qubit in qubits)]))

    def _simulate(self, bits: dict[int, int]) -> np.ndarray:
        state = np.zeros(1 << len(bits), complex)
        state[0] = 1
        for step, (*controls, target) in zip(self._steps, self._qubits, strict=True):
            matrix = step.matrix[1::2, 1::2] if controls else step.matrix
            _apply(state, *matrix.ravel().tolist(), 1 << bits[target], sum(1 << bits[qubit] for qubit in controls))
        return state


@cache
def _snapshot():
    """IBM's own calibration of `cases.DEVICE`, not qspc's copy of it."""
    from qiskit_ibm_runtime.fake_provider import FakeFez

    return FakeFez().target


@numba.njit
def _apply(state, a, b, c, d, target, controls):
    """Apply [[a, b], [c, d]] to the bit `target` wherever the bits `controls` are set."""
    for start in range(0, len(state), 2 * target):
        for index in range(start, start + target):
            if index & controls == controls:
                zero, one = state[index], state[index + target]
                state[index], state[index + target] = a * zero + b * one, c * zero + d * one
