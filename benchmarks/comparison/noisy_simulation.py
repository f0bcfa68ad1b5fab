"""The fidelity of a circuit under a device's noise, by Qiskit's scheduler and Aer's density matrices."""

import numpy as np
from qiskit import QuantumCircuit
from qiskit.transpiler import PassManager
from qiskit.transpiler.passes import ALAPScheduleAnalysis, PadDelay
from qiskit_aer import AerSimulator
from qiskit_aer.noise import depolarizing_error, thermal_relaxation_error


def simulated_fidelity(circuit, qubits, vector, target):
    """Before readout. `qubits[k]` holds bit k of the unit vector's index, and `target` is Qiskit's.

    Gates start as late as they can and depolarise by their calibrated errors. Each delay relaxes by T1 and T2.
    """
    touched = {circuit.find_bit(qubit).index for step in circuit.data for qubit in step.qubits}
    places = {qubit: place for place, qubit in enumerate([*qubits, *sorted(touched.difference(qubits))])}
    physical = QuantumCircuit(target.num_qubits).compose(circuit)
    scheduled = PassManager([ALAPScheduleAnalysis(target=target), PadDelay(target=target)]).run(physical)
    noisy = QuantumCircuit(len(places))
    for step in scheduled.data:
        operands = tuple(scheduled.find_bit(qubit).index for qubit in step.qubits)
        if operands[0] in places:
            for operation in _with_noise(step.operation, operands, target):
                noisy.append(operation, [places[qubit] for qubit in operands])
    noisy.save_density_matrix(range(len(qubits)))
    simulator = AerSimulator(method="density_matrix", max_parallel_threads=1)
    density = np.asarray(simulator.run(noisy).result().data()["density_matrix"])
    return np.vdot(vector, density @ vector).real


def _with_noise(operation, operands, target):
    if operation.name == "delay":
        times = target.qubit_properties[operands[0]]
        return [thermal_relaxation_error(times.t1, min(times.t2, 2 * times.t1), operation.duration * target.dt)]
    error, levels = target[operation.name][operands].error, 2 ** len(operands)
    if not error:
        return [operation]
    return [operation, depolarizing_error(min(error * levels / (levels - 1), 1), len(operands))]
