"""The fidelity that gate errors and idle decay leave of a circuit's state, before any readout.

Each gate depolarises its qubits by its calibrated error. Gates run as late as they can, and a qubit that waits decays
by T1 and T2. A loss is what one such event takes from the logarithm of the fidelity.
"""

import math
from collections.abc import Iterable, Sequence

import numpy as np

from qspc.backends.targets.exposure import Exposure, exposure_from_zero, typical_exposure
from qspc.backends.targets.noise import entangler_errors, is_pulse
from qspc.backends.targets.target import Target, loss
from qspc.fit.noise_rates import NoiseRates
from qspc.ir.gates import Gates
from qspc.ir.layers import find_runs
from qspc.linalg.arrays import Array

PAIR_HARM, PULSE_HARM, IDLE_HARM = 1.15, 1.3, 0.8
"""For a state that is not known. A gate on a pure state costs its error, and on fully entangled qubits 5/4 of it, or
3/2 on one qubit. Waiting costs a pure qubit on average 2/3 of what it costs a fully entangled one."""

PULSES_PER_GATE = 3
"""On the two qubits together, before a typical two-qubit gate."""


def typical_rates(target: Target, qubits: Sequence[int]) -> NoiseRates:
    inside = set(qubits)
    errors = [error for edge, error in target.live_edges().items() if inside.issuperset(edge)]
    pulse = PULSE_HARM * _median(loss(target.one_qubit_error(qubit)) for qubit in qubits)
    gate = PAIR_HARM * loss(_median(errors) if errors else target.uniform.two_qubit or 0.0) + PULSES_PER_GATE * pulse
    seconds = target.durations.two_qubit + PULSES_PER_GATE / 2 * target.durations.one_qubit
    return NoiseRates(gate, IDLE_HARM * seconds * _median(map(target.idle_rate, qubits)))


def _median(values: Iterable[float]) -> float:
    """The upper one. `statistics` takes longer to import than this module to run."""
    ordered = sorted(values)
    return ordered[len(ordered) // 2]


def waits_after(gates: Gates, target: Target) -> Array:
    """[two-qubit gate, operand]: the seconds for which each qubit then waits. No qubit waits after any other gate."""
    durations = target.durations
    waits = np.zeros((gates.two_qubit_count, 2))
    if not (len(waits) and target.decays):
        return waits
    before_end = [0.0] * (int(gates.operands.max()) + 1)
    found = []
    for first, second in gates.operands[gates.is_two_qubit | is_pulse(gates)][::-1].tolist():
        if second < 0:
            before_end[first] += durations.one_qubit
            continue
        end = max(before_end[first], before_end[second])
        found.append((end - before_end[first], end - before_end[second]))
        before_end[first] = before_end[second] = end + durations.two_qubit
    return np.array(found[::-1])


def survival(gates: Gates, target: Target, from_zero: Gates | None) -> float | None:
    """The fidelity of the noisy circuit with the noiseless one. None if a two-qubit gate in it has no calibration.

    `gates` are as written. `from_zero` is the same circuit as it can be simulated, if all its qubits start at zero.
    The losses are then exact to first order. Their sum decays towards the fidelity of a fully mixed state.
    """
    errors = entangler_errors(gates, target)
    if errors is None:
        return None
    exposure = typical_exposure(len(errors)) if from_zero is None else exposure_from_zero(from_zero)
    # A channel on d levels with average error r depolarises with chance r·d/(d − 1), and then leaves purity/d.
    total = float(errors @ (4 - exposure.pair_purity)) / 3
    total += _pulse_loss(gates, exposure, target) + _idle_loss(gates, exposure, target)
    mixed = 0.5 ** max(len(gates.qubits), 1)
    return mixed + (1 - mixed) * math.exp(-total / (1 - mixed))


def _pulse_loss(gates: Gates, exposure: Exposure, target: Target) -> float:
    if not len(gates):
        return 0.0
    runs = find_runs(gates)
    purity = np.ones(len(runs))
    purity[runs.before + 1] = exposure.purity
    errors = np.array([target.one_qubit_error(qubit) for qubit in range(int(runs.qubit.max()) + 1)])
    return float((errors[runs.qubit] * (2 - purity))[runs.run_of_single[is_pulse(runs.singles)]].sum())


def _idle_loss(gates: Gates, exposure: Exposure, target: Target) -> float:
    pairs = gates.operands[gates.is_two_qubit]
    rates = np.array([target.decay_rates(qubit) for qubit in range(int(pairs.max(initial=0)) + 1)])
    relaxation, dephasing = rates[pairs, 0], rates[pairs, 1]
    by_relaxation = relaxation * ((1 - exposure.z) / 2 - exposure.transverse_squared / 4)
    by_dephasing = (dephasing - relaxation / 2) * (1 - exposure.z_squared) / 2
    return float((waits_after(gates, target) * (by_relaxation + by_dephasing)).sum())
