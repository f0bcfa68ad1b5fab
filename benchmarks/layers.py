"""Shallow circuits for gapped spin chains, beside qiskit-addon-aqc-tensor.

Run `python benchmarks/layers.py [--sites N] [--layers L] [--seconds S]` with `qspc` on the PATH. It needs
`pip install "qiskit-addon-aqc-tensor[quimb-jax]"`. The peer trains a brick wall of general two-qubit gates, and qspc
gets the depth of that wall as its limit. Qiskit reads both circuits, and quimb measures them. Times are CPU seconds.
"""

import argparse
import resource
import subprocess
import tempfile
import time
from functools import partial
from pathlib import Path

import jax
import numpy as np
import quimb.tensor as qtn
from qiskit import QuantumCircuit, qasm2, transpile
from qiskit.circuit.library import StatePreparation
from qiskit.quantum_info import Statevector
from qiskit_addon_aqc_tensor import generate_ansatz_from_circuit
from qiskit_addon_aqc_tensor.objective import MaximizeStateFidelity
from qiskit_addon_aqc_tensor.simulation import compute_overlap, tensornetwork_from_circuit
from qiskit_addon_aqc_tensor.simulation.quimb import QuimbSimulator
from scipy.optimize import OptimizeResult, minimize

BOND = 16
CHAINS = {"XXZ": (2.5, 1.0), "Dimerised": (1.0, 0.5)}
"""The anisotropy, and the strength of every second bond."""
SIMULATOR = QuimbSimulator(partial(qtn.CircuitMPS, cutoff=1e-12), autodiff_backend="jax")


def ground_state(sites: int, anisotropy: float, weak: float) -> qtn.MatrixProductState:
    """By DMRG. With an anisotropy, a field on the ends picks one of the two Néel orders."""
    model = qtn.SpinHam1D(S=1 / 2)
    for bond in range(sites - 1):
        strength = weak if bond % 2 else 1.0
        model[bond, bond + 1] = [(strength / 2, "+", "-"), (strength / 2, "-", "+"), (strength * anisotropy, "Z", "Z")]
    if anisotropy > 1:
        model[0], model[sites - 1] = [(-0.5, "Z")], [(0.5, "Z")]
    start = qtn.MPS_rand_state(sites, BOND, seed=0)
    dmrg = qtn.DMRG2(model.build_mpo(sites), bond_dims=BOND, cutoffs=1e-12, p0=start)
    dmrg.solve(tol=1e-8, max_sweeps=10)
    state = dmrg.state
    state.normalize()
    state.permute_arrays("lpr")
    return state


def first_guess(sites: int, layers: int, anisotropy: float) -> QuantumCircuit:
    """The Néel state or the product of singlets, whichever is the chain's limit, under bricks near the identity."""
    circuit, rng = QuantumCircuit(sites), np.random.default_rng(0)
    circuit.x(range(1, sites, 2))
    for layer in range(layers):
        for low in range(layer % 2, sites - 1, 2):
            if layer == 0 and anisotropy == 1:
                circuit.ry(-np.pi / 2, low)
                circuit.cx(low, low + 1)
            for turn in (circuit.rxx, circuit.ryy, circuit.rzz):
                turn(rng.normal(0, 0.05), low, low + 1)
    return circuit


def by_aqc(state: qtn.MatrixProductState, guess: QuantumCircuit, seconds: float) -> tuple[QuantumCircuit, str]:
    """L-BFGS until it converges, or for that long after JAX has compiled the gradient."""
    ansatz, start = generate_ansatz_from_circuit(guess, qubits_initially_zero=True)
    objective = MaximizeStateFidelity(qtn.CircuitMPS(psi0=state.astype("complex128")), ansatz, SIMULATOR)
    objective.loss_function(np.array(start))
    deadline = time.process_time() + seconds

    def stop_in_time(intermediate_result: OptimizeResult) -> None:
        if time.process_time() > deadline:
            raise StopIteration

    options = {"maxiter": 10**5, "maxfun": 10**5, "maxcor": 30, "ftol": 1e-12}
    found = minimize(
        objective.loss_function, start, method="L-BFGS-B", jac=True, callback=stop_in_time, options=options
    )
    return with_short_first_layer(ansatz.assign_parameters(found.x)), f"AQC-Tensor, {found.nit:,} steps"


def with_short_first_layer(circuit: QuantumCircuit) -> QuantumCircuit:
    """A brick on two fresh qubits only prepares a pair, which takes one CNOT in place of three."""
    width = circuit.num_qubits
    pairs, rest, joined = [QuantumCircuit(2) for _ in range(width // 2)], QuantumCircuit(width), set()
    for step in circuit.data:
        qubits = [circuit.find_bit(qubit).index for qubit in step.qubits]
        if joined.isdisjoint(qubits) and qubits[0] // 2 == qubits[-1] // 2:
            pairs[qubits[0] // 2].append(step.operation, [qubit % 2 for qubit in qubits])
        else:
            rest.append(step.operation, qubits)
            joined.update(qubits)
    shorter = QuantumCircuit(width)
    for index, pair in enumerate(pairs):
        shorter.append(StatePreparation(Statevector(pair)), [2 * index, 2 * index + 1])
    return transpile(shorter.compose(rest), basis_gates=["u3", "cx"], optimization_level=2, seed_transpiler=0)


def by_qspc(state: qtn.MatrixProductState, depth: int) -> tuple[QuantumCircuit, float]:
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    with tempfile.TemporaryDirectory() as folder:
        np.savez(source := Path(folder) / "chain.npz", *state.arrays)
        flags = f"--mps lpr --max-depth {depth} --coupling line --basis u3,cx --qasm 2 --quiet".split()
        text = subprocess.run(["qspc", "compile", source, *flags], check=True, capture_output=True, text=True).stdout
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return qasm2.loads(text), after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def depth_of(circuit: QuantumCircuit) -> int:
    return circuit.depth(lambda step: len(step.qubits) == 2)


def print_row(chain: str, tool: str, circuit: QuantumCircuit, state: qtn.MatrixProductState, seconds: float) -> None:
    overlap = compute_overlap(qtn.CircuitMPS(psi0=state), tensornetwork_from_circuit(circuit, SIMULATOR))
    cells = chain, tool, circuit.count_ops()["cx"], depth_of(circuit), f"{abs(overlap) ** 2:.4f}", f"{seconds:.0f} s"
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sites", type=int, default=24, help="an even number")
    parser.add_argument("--layers", type=int, default=4, help="of bricks in the peer's wall")
    parser.add_argument("--seconds", type=float, default=30, help="for the peer's training")
    arguments = parser.parse_args()
    jax.config.update("jax_enable_x64", True)
    print("| Chain | Tool | CNOTs | Depth | Fidelity | CPU |\n|---|---|--:|--:|--:|--:|")
    for chain, (anisotropy, weak) in CHAINS.items():
        state, start = ground_state(arguments.sites, anisotropy, weak), time.process_time()
        theirs, tool = by_aqc(state, first_guess(arguments.sites, arguments.layers, anisotropy), arguments.seconds)
        print_row(chain, tool, theirs, state, time.process_time() - start)
        ours, seconds = by_qspc(state, depth_of(theirs))
        print_row(chain, "qspc", ours, state, seconds)


if __name__ == "__main__":
    main()
